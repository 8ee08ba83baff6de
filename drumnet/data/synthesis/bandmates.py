"""The other players' notes and chords as the listener would report them, for stages that train on symbols."""

import numpy as np
from numpy.random import Generator

from drumnet.data.performance import Performance
from drumnet.model.frontend.accompaniment import CHORD_BUMP, NOTE_BUMP
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.vocabulary import CHORD, NOTE

_CHORD_LAG_SECONDS = (CHORD_BUMP.lag - NOTE_BUMP.lag) * FRAME_SECONDS


def with_band(take: Performance, drums: bool, rng: Generator) -> Performance:
    """The take with invented parts and chords in its feel, and without its ``drums`` if that is false."""
    if len(take.beats) < 4:
        return take
    counts = np.arange(len(take.beats) + 1)
    edges = np.r_[take.beats, 2 * take.beats[-1] - take.beats[-2]]
    division = _feel(take, np.interp(take.times, edges, counts) % 1)
    parts = [_part(take, division, rng) for _ in range(rng.integers(1, 4))]
    places, strengths = (np.concatenate(column) for column in zip(*parts, strict=True))
    notes = np.interp(places, counts, edges) + rng.normal(0, rng.uniform(0.002, 0.016), len(places))
    if not drums and rng.random() < 0.3:  # a real player's rhythm, on another instrument
        led = take.on(("kick", "snare"))
        notes, strengths = np.r_[notes, take.times[led]], np.r_[strengths, take.velocities[led]]
    strays = rng.uniform(0, take.duration, rng.poisson(1.5 * rng.random() ** 2 * take.duration))
    notes, strengths = np.r_[notes, strays], np.r_[strengths, rng.uniform(0.05, 0.5, len(strays))]

    # A listener takes some plain notes for new chords, and is unsure of many true ones.
    true = np.interp(_changes(take, division, rng), counts, edges)
    false = notes[rng.random(len(notes)) < rng.uniform(0, 0.5)]
    chords = np.r_[true, false] + _CHORD_LAG_SECONDS
    sure, unsure = rng.beta(rng.uniform(0.7, 3), 1.5, len(true)), rng.beta(1, rng.uniform(2.5, 9), len(false))

    labels = np.repeat(np.array([NOTE, CHORD], object), [len(notes), len(chords)])
    velocities = np.r_[strengths * rng.uniform(0.45, 1.15), np.r_[sure, unsure] * rng.uniform(0.5, 1.3)]
    band = take.only(np.full(len(take.times), drums)).plus(np.r_[notes, chords], labels, velocities)
    return band.only((band.times >= 0) & (band.times < take.duration))


def _feel(take: Performance, phases: np.ndarray) -> int:
    """Into how many parts the drummer divides a beat."""
    quarters = take.meter.beat_quarters
    if quarters != 1:
        return 3 if quarters > 1 else 1
    return 3 if (np.abs(phases - 0.68) < 0.05).sum() > 1.5 * (np.abs(phases - 0.5) < 0.05).sum() + 2 else 4


def _part(take: Performance, division: int, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """One player's onsets in beats, and their strengths: a figure in every bar, or a melody."""
    beat, off, fine = map(rng.choice, ([0.15, 0.6, 0.9, 1], [0, 0.3, 0.6, 1], [0, 0, 0.25, 0.8]))
    by_cell = {1: [beat], 3: [beat, fine * off, off], 4: [beat, 0.7 * fine * off, off, fine * off]}[division]
    chances = np.tile(np.array(by_cell, float), (take.positions.max(), 1))
    chances[1::2, 0] *= rng.choice([0.3, 1, 1])
    chances[0, 0] = max(beat, rng.choice([0.3, 0.95, 0.95]))
    stress = rng.uniform(0.6, 1, chances.shape) * (0.2 + chances) ** rng.uniform(0, 0.4)
    stress[:, 0] *= rng.uniform(1, 1.3)

    bars = take.positions - 1
    free = rng.random((len(bars), 1)) < rng.choice([0, 0.1, 0.3, 1])
    draws = np.where(free, rng.random((len(bars), division)), rng.random(chances.shape)[bars])
    beats, cells = np.nonzero(draws < chances[bars])
    strengths = stress[bars[beats], cells] * rng.uniform(0.35, 1) * rng.uniform(0.6, 1.1, len(beats))
    return beats + cells / division, strengths


def _changes(take: Performance, division: int, rng: Generator) -> np.ndarray:
    """Where the chord changes, in beats: mostly on the downbeat, at times halfway or pushed early."""
    halfway = take.positions == take.positions.max() // 2 + 1
    chances = np.where(take.positions == 1, rng.choice([0.1, 0.5, 0.75, 0.95]), rng.choice([0, 0, 0.08]))
    chances = np.where(halfway, chances + chances.max() * rng.choice([0, 0, 0.2, 0.7]), chances)
    beats = np.flatnonzero(rng.random(len(chances)) < chances)
    return beats - (rng.random(len(beats)) < rng.choice([0, 0, 0, 0.4])) * (division // 2) / division
