import numpy as np
import pytest
import torch

from drumnet.model.beats.track import CONTINUED, FRAME, PERIOD
from drumnet.model.metrical_pass.levels import recounted
from drumnet.model.metrical_pass.network import Level

ALL = tuple(Level)


def track(*counts):
    """Of counts that are a first frame, a period and a number of beats."""
    return np.array(
        [(first + period * n, period, 1.0, n > 0) for first, period, count in counts for n in range(count)]
    )


def sure(*levels, odds=6.0):
    return (odds * torch.eye(len(Level))[list(levels)]).log_softmax(1).numpy()


@pytest.mark.parametrize(
    ("levels", "wanted"),
    [
        ([Level.HALF_TEMPO] * 8, np.arange(100, 420, 20)),
        ([Level.OFF_BEAT] * 8, np.arange(120, 420, 40)),
        ([Level.DOUBLE_TEMPO, Level.DOUBLE_TEMPO_BETWEEN] * 4, np.arange(100, 420, 80)),
        ([Level.DOUBLE_TEMPO_BETWEEN, Level.DOUBLE_TEMPO] * 4, np.arange(140, 420, 80)),
        ([Level.NO_MUSIC] * 3 + [Level.RIGHT] * 5, np.arange(220, 420, 40)),
    ],
)
def test_a_count_is_mended_as_judged(levels, wanted):
    mended = recounted(track((100, 40, 8)), sure(*levels), 1000, ALL)
    assert mended[:, FRAME].tolist() == wanted.tolist()
    assert mended[:, PERIOD].tolist() == [wanted[1] - wanted[0]] * len(wanted)
    assert mended[:, CONTINUED].tolist() == [False] + [True] * (len(wanted) - 1)


def test_a_count_stays_if_it_is_right_or_the_doubt_is_slight_or_the_fault_is_not_to_be_mended():
    given = track((100, 40, 8))
    assert recounted(given, sure(*[Level.RIGHT] * 8), 1000, ALL) is given
    assert recounted(given, sure(*[Level.HALF_TEMPO] * 8, odds=1.0), 1000, ALL) is given
    assert recounted(given, sure(*[Level.HALF_TEMPO] * 8), 1000, [Level.OFF_BEAT]) is given


def test_a_doubtful_opening_follows_the_count_after_it():
    levels = np.concatenate([sure(*[Level.HALF_TEMPO] * 4, odds=1.0), sure(*[Level.RIGHT] * 40)])
    mended = recounted(track((0, 80, 4), (320, 40, 40)), levels, 5000, ALL)
    assert mended[:, FRAME].tolist() == list(range(0, 1920, 40)) and mended[1:, CONTINUED].all()


def test_no_beat_is_added_past_the_end_or_left_in_speech():
    assert recounted(track((100, 40, 8)), sure(*[Level.HALF_TEMPO] * 8), 390, ALL)[-1, FRAME] == 380
    assert not len(recounted(track((100, 40, 8)), sure(*[Level.NO_MUSIC] * 8), 1000, ALL))
