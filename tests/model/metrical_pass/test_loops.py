import numpy as np
import pytest
import torch

from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.drums.roll import roll_from_onsets
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.model.metrical_pass.loops import loop_counts


def tempi(times, seconds):
    lagged = torch.tensor(times) + ROLL_LAG_FRAMES * FRAME_SECONDS
    roll = roll_from_onsets(lagged, torch.zeros(len(times), dtype=torch.long), torch.ones(len(times)), 4000)
    counts = loop_counts(roll[None], np.array([seconds / FRAME_SECONDS + ROLL_LAG_FRAMES]))
    return [60 / beats[0, 1] / FRAME_SECONDS for _, beats in counts]


@pytest.mark.parametrize("seed", range(6))
def test_a_loops_own_tempo_is_among_those_that_its_length_allows(seed):
    rng = np.random.default_rng(seed)
    tempo, beats, cells = rng.uniform(70, 180), rng.choice([4, 8, 16]), rng.choice([2, 3, 4])
    times = np.arange(beats * cells) / cells * 60 / tempo
    found = tempi(times, beats * 60 / tempo + rng.uniform(0, 0.05))
    assert np.abs(np.array(found) / tempo - 1).min() < 0.005


def test_a_lead_in_a_few_strokes_or_free_playing_make_no_loop():
    assert not tempi(0.3 + np.arange(16) / 4, 4.3)
    assert not tempi(np.arange(3) / 2, 2.0)
    assert not tempi(np.r_[0, np.random.default_rng(0).uniform(0, 8, 40)], 8.0)
