from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from drumnet.events import Beat


@pytest.fixture
def consensus(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "recipes")
    return import_module("consensus").consensus


def tracked(times, shift=0):
    return [Beat(time, (index + shift) % 4 + 1, 120, 1) for index, time in enumerate(times)]


def test_one_grid_also_labels_the_passage_that_was_tracked_on_the_off_beat(consensus):
    true = 0.3 + np.arange(200) / 2
    times = true + np.random.default_rng(0).normal(0, 0.008, 200) + 0.25 * (abs(true - 50) < 12)
    grid, length = consensus(tracked(times), first_sound=0.1)
    assert length == 4 and grid == pytest.approx(true, abs=0.004)


def test_the_start_of_a_piece_settles_which_half_of_the_bar_is_first(consensus):
    beats = tracked(0.3 + np.arange(200) / 2, shift=2)
    assert [consensus(beats, first_sound)[0][0] for first_sound in (0.3, 0.05)] == pytest.approx([0.3, 1.3])


def test_music_in_free_time_gets_no_labels(consensus):
    gaps = 0.5 * np.exp(np.random.default_rng(0).normal(0, 0.01, 200).cumsum())
    assert consensus(tracked(gaps.cumsum()), first_sound=0.5) is None
