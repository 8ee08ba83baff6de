import mir_eval
import numpy as np
import pytest

from drumnet.evaluation.beat_error import entropy, entropy_accuracy, error_histogram

BEATS = np.arange(0, 60, 0.5)


@pytest.mark.parametrize(
    ("found", "bins"),
    [
        (BEATS, [20]),
        (BEATS + 0.05, [24]),
        (BEATS + 0.25, [0]),
        (np.arange(0, 60, 0.25), [0, 20]),
        (BEATS[::2], [0, 20]),
    ],
)
def test_related_beats_fill_one_bin_for_each_phase(found, bins):
    histogram = error_histogram(BEATS, found)
    assert np.flatnonzero(histogram).tolist() == bins
    assert entropy(histogram) == pytest.approx(np.log2(len(bins)))
    assert entropy_accuracy(histogram) == pytest.approx(1 - len(bins) / 40)


def test_no_beats_score_nothing():
    assert entropy_accuracy(error_histogram(BEATS, BEATS[:0])) == pytest.approx(0)


@pytest.mark.parametrize("spread", [0.02, 0.05, 0.3])
def test_the_entropy_is_that_behind_mir_evals_information_gain(spread):
    played = np.arange(1, 400, 0.5)
    found = np.sort(played + np.random.default_rng(0).normal(0, spread, len(played)))
    gain = mir_eval.beat.information_gain(played, found, bins=41)
    assert entropy(error_histogram(played, found)) == pytest.approx((1 - gain) * np.log2(41), abs=0.08)
