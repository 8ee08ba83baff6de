"""Songs that go round in a bar or a few: guitar riffs, and loops under programmed drums."""

import numpy as np
from arrangement import END, START, Arrangement
from numpy.random import Generator

from drumnet.data.performance import Performance
from drumnet.data.synthesis.patterns import invent
from drumnet.data.synthesis.styles import STYLES, in_style
from drumnet.io.midi import DRUM_CHANNEL, PITCH_LABELS

HEAVY = ("double kick", "double kick", "punk", "skank", "blast")
_PROGRAMMED = ("trap", "house", "house", "boom bap", "boom bap")
_PITCHES = {label: pitch for pitch, label in enumerate(PITCH_LABELS)}
_BEATS = 96
_STEPS = (0, 0, 0, 1, 3, 3, 5, 5, 6, 7, 8, 10)


def riff(rng: Generator) -> Arrangement:
    """Power chords and muted strings on a guitar, which the bass doubles."""
    style = str(rng.choice(HEAVY)) if rng.random() < 0.5 else None
    tempo = rng.uniform(*STYLES[style].tempi) if style else rng.uniform(75, 175)
    seconds = _BEATS * 60 / tempo
    drummer = in_style(rng, seconds, style, tempo) if style else invent(rng, seconds, "4/4", tempo)
    drums, cycle = _notes(drummer), int(rng.choice([4, 8, 8, 16, 16]))
    is_swung = np.mean(np.abs(drums[:, START] % 1 - 0.66) < 0.06) > 0.1
    within = [0, 2 / 3] if is_swung else [0, 0.5] if rng.random() < tempo / 200 else [0, 0.25, 0.5, 0.75]
    cells = (np.arange(cycle)[:, None] + within).ravel()
    by_place = [0.8, rng.choice([0, 0.3, 0.7]), rng.choice([0, 0, 0.2])]
    is_new = rng.random(len(cells)) < np.select([cells % 4 == 0, cells % 2 == 0, cells % 0.5 == 0], by_place)
    figure = rng.random(len(within) * rng.choice([1, 2, 4, 4])) < rng.choice([0, 0.5, 0.7, 1, 1])
    is_new[0] = True
    is_played = is_new | np.resize(figure, len(cells))
    starts, is_new = cells[is_played], is_new[is_played]
    roots = 38 + rng.integers(4) + rng.choice(_STEPS, len(starts))[is_new.cumsum() - 1]
    guitar, bass, mutes = rng.choice([27, 29, 29, 30, 30]), rng.integers(33, 36), rng.random() < 0.5
    notes = []
    for start, end, root, rings in zip(
        starts, [*starts[1:], cycle], roots, is_new | (not mutes), strict=True
    ):
        stop, velocity = (end, 110) if rings else (min(end, start + 0.2), 85)
        notes += [(start, stop, root + step, velocity, 0, guitar) for step in (0, 7, 12)[: 1 + 2 * rings]]
        notes.append((start, end, root - 12, 100, 1, bass))
    changes = starts[roots != np.roll(roots, 1)]
    song = Arrangement(np.array(notes, float), changes, 4, cycle, tempo).looped(cycle, _BEATS)
    return song._replace(notes=np.r_[song.notes, drums])


def sampled(song: Arrangement, rng: Generator) -> Arrangement:
    """A bar or a few of a song in four, looped."""
    style, notes = str(rng.choice(_PROGRAMMED)), song.pitched
    tempo, slower = rng.uniform(*STYLES[style].tempi), 2 if style == "trap" else 1
    notes[:, [START, END]] *= slower
    loop = song._replace(notes=notes, changes=song.changes * slower, tempo=tempo)
    loop = loop.looped(int(rng.choice([4, 8, 8, 16])) * slower, _BEATS)
    return loop._replace(notes=np.r_[loop.notes, _notes(in_style(rng, _BEATS * 60 / tempo, style, tempo))])


def _notes(drummer: Performance) -> np.ndarray:
    starts, pitches = drummer.times / drummer.period, [_PITCHES[label] for label in drummer.labels]
    parts = np.full(len(starts), DRUM_CHANNEL)
    return np.c_[starts, starts, pitches, 127 * drummer.velocities, parts, 0 * parts]
