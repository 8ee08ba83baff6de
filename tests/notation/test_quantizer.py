import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from drumnet.events import Beat
from drumnet.notation.grid import Grid
from drumnet.notation.prior import bundled_prior
from drumnet.notation.quantizer import Decoder, quantize


def grid_at(tempo, beats=40):
    return Grid([Beat(n * 60 / tempo, n % 4 + 1, tempo, 1.0) for n in range(beats)])


def ticks_of(take):
    times, velocities = np.array([(hit.time, hit.velocity) for hit in take.hits]).T
    return quantize(times, [hit.drum for hit in take.hits], velocities, Grid(take.beats))


@pytest.mark.parametrize(("error", "least"), [(0, 1), (0.01, 0.98), (0.02, 0.93)])
def test_known_parts_are_found_again(notation, error, least):
    for name, part in notation.PARTS.items():
        take, ticks = notation.performance(part, part.tempi[0], error, seed=5)
        assert np.mean(ticks_of(take) == ticks) >= least, name


@pytest.mark.parametrize("lead", [-0.045, 0.045])
def test_a_drummer_who_is_always_early_or_late_plays_the_same_notes(notation, lead):
    take, ticks = notation.performance(notation.PARTS["funk"], 100, 0.008)
    moved = replace(take, hits=[replace(hit, time=hit.time + lead) for hit in take.hits])
    assert ticks_of(moved).tolist() == ticks


@pytest.mark.parametrize(
    ("share", "error", "offbeat"), [(0.5, 0.03, 480), (0.6, 0.01, 640), (0.75, 0.01, 720)]
)
def test_loose_eighths_are_straight_and_a_steady_lilt_is_swing(share, error, offbeat):
    times = (np.arange(32)[:, None] + [0, share]).flatten() * 0.6 + np.random.default_rng(0).normal(
        0, error, 64
    )
    ticks = quantize(times, ["ride"] * 64, np.ones(64), grid_at(100))
    assert np.mean(ticks[1::2] % 960 == offbeat) >= 0.9 and set(ticks[1::2] % 960) & {480, 640} <= {offbeat}


@pytest.mark.parametrize(
    ("gap", "velocity", "ticks_before"), [(0.03, 0.3, 0), (0.02, 0.8, 0), (0.075, 0.3, 120)]
)
def test_a_flam_shares_its_strokes_tick_and_a_thirty_second_does_not(gap, velocity, ticks_before):
    hits = [(beat * 0.6, "kick", 0.8) for beat in range(8)] + [
        (beat * 0.6, "snare", 0.8) for beat in (1, 3, 5, 7)
    ]
    hits += [(sixteenth * 0.15, "ride", 0.5) for sixteenth in range(16)]
    hits = sorted([*hits, (3 - gap, "snare", velocity), (2.995, "hihat", 0.5)])
    times, drums, velocities = zip(*hits, strict=True)
    ticks = quantize(np.array(times), drums, np.array(velocities), grid_at(100))
    assert ticks[np.array(drums) == "snare"].tolist() == [960, 2880, 4800 - ticks_before, 4800, 6720]
    assert ticks[drums.index("hihat")] == 4800


@pytest.mark.parametrize("seed", range(10))
def test_any_hits_get_ticks_near_their_times(seed):
    rng = np.random.default_rng(seed)
    times, grid = np.sort(rng.uniform(-3, 30, rng.choice([1, 2, 50, 1200]))), grid_at(rng.uniform(40, 300))
    ticks = quantize(times, rng.integers(4, size=len(times)).tolist(), rng.random(len(times)), grid)
    assert np.abs(ticks - grid.places(times)).max() < 640
    assert not (ticks % 40).any()


def test_training_learns_the_figure_that_is_played(notation):
    training = runpy.run_path(str(Path(__file__).parents[2] / "recipes" / "notation_prior.py"))
    times = (np.arange(200)[:, None] + [0, 0.25, 0.5]).flatten() * 0.6
    decoder = Decoder(times, ["snare"] * 600, np.ones(600), grid_at(100, 200))
    guess = training["guess"]()
    learned = training["learned"](decoder.counts(decoder.fit(guess)))
    assert guess.slots[0, 0, 0, 1] < 0.5 < 0.85 < learned.slots[0, 0, 0, 1]
    for prior in learned, bundled_prior():
        np.testing.assert_allclose(prior.changes.sum(-1), 1, atol=0.01)
        assert prior.slots.shape == guess.slots.shape and ((prior.slots > 0) == (guess.slots > 0)).all()
