import numpy as np
import pytest

from drumnet.data.datasets.dataset import Beats
from drumnet.data.datasets.passages import bar_passage, bar_spans, steady_spans
from drumnet.data.performance import Performance
from drumnet.meters import METERS


def test_beats_are_cut_at_a_gap_and_bars_at_a_change_of_meter():
    times = np.r_[np.arange(24), np.arange(30, 42)] * 0.5
    beats = Beats(times, np.array([3, 4, *[1, 2, 3, 4] * 3, *[1, 2, 3] * 3, 1, *[1, 2, 3, 4, 5, 6] * 2]))
    assert steady_spans(beats) == [slice(0, 24), slice(24, 36)]
    assert bar_spans(beats) == [slice(2, 14), slice(14, 23)]
    assert bar_spans(Beats(times, None)) == []


@pytest.mark.parametrize(("length", "parts", "meter"), [(3, 2, "3/4"), (2, 3, "6/8"), (2, 2, None)])
def test_a_passage_that_speeds_up_is_straightened_with_its_strokes(length, parts, meter):
    beats = Beats(1 + np.cumsum(np.linspace(0.6, 0.45, 12)), np.arange(12) % length + 1)
    places = np.arange(11 * parts) / parts
    times = np.interp(places, np.arange(12), beats.times)
    strokes = Performance(
        9, times, np.full(len(times), "kick", object), np.ones(len(times)), *[np.zeros(0)] * 3
    )
    passage = bar_passage(strokes, beats, slice(0, 12))
    assert (passage and METERS[passage.meters[0]].name) == meter
    if passage:
        assert (passage.times - passage.beats[0]) / 0.5182 == pytest.approx(places, abs=0.01)
