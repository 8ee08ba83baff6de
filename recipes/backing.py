"""Render music with no drums for ``data.backing``.

    python recipes/backing.py FOLDER INSTRUMENTS ARRANGEMENTS SOUNDS [SONGS]

INSTRUMENTS and ARRANGEMENTS are the folders that the recipes of those names write. It uses every core, and
goes on from the songs that are already there.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
from arrangement import END, PART, PITCH, PROGRAM, START, VELOCITY, Arrangement
from band import GUITAR, VOICE, Band
from instruments import read_instruments
from layout import write_song
from numpy.random import Generator
from recorded import FRETS, HELD_OUT, chart, passages
from riffs import HEAVY, riff, sampled

from drumnet.data.filters import gain, log_uniform
from drumnet.data.performance import Performance
from drumnet.data.synthesis.recordings import Sounds, at_model_rate, excerpt, matching, read_recordings
from drumnet.data.synthesis.styles import in_style
from drumnet.errors import DrumnetError
from drumnet.io.midi import DRUM_CHANNEL
from drumnet.model.frontend.timing import SAMPLE_RATE

_SECONDS = 26.0
_SOURCES = {"mma": 0.4, "pop": 0.14, "solo": 0.07, "games": 0.12, "riff": 0.14, "loop": 0.1, "guitar": 0.03}
_MELODY_PART, _BASS_PART, _MOST_PARTS = 16, 17, 6
_LEADS = (*[VOICE] * 12, 0, 11, 22, 26, 29, 30, 40, 52, 53, 56, 65, 66, 71, 73, 80, 81)
_ACCOMPANISTS = (*range(24, 31), *range(24, 31), GUITAR, 0, 0, 4, 5, 7, 16, 18, 48, 50, 61, 81, 89)
_SOLOISTS = (0, 0, 0, 1, 6, 19, 24, 25, 40, 42, 46, 48, 48, 49, 60, 68, 73)


def main(out: Path, instruments: Path, arrangements: Path, sounds: Path, count: int) -> None:
    missing = [index for index in range(count) if not (out / f"{index:04}.flac").exists()]
    _sounds(instruments, sounds)  # so that workers that are forked share them
    with ProcessPoolExecutor() as workers:
        list(workers.map(partial(_write, out, instruments, arrangements, sounds), missing))


@cache
def _sounds(instruments: Path, sounds: Path) -> tuple[Band, Sounds, list[tuple[np.ndarray, Performance]]]:
    """The band, speech, and passages of real guitars with their charts."""
    patterns = [f"{instruments}/speech/*.ogg", f"{sounds}/singing/*.ogg", f"{sounds}/stems/*/vocals/vox*.ogg"]
    speech, *voices = read_recordings(patterns).stems
    paths = [path for path in matching(f"{FRETS}/*/*/guitar.ogg") if path.parent.name not in HELD_OUT]
    guitars = [at_model_rate(path).astype(np.float16) for path in paths]
    charted = [
        (audio[span], played)
        for path, audio in zip(paths, guitars, strict=True)
        for span, played in passages(chart(path.parent, len(audio) / SAMPLE_RATE), _SECONDS, 3)
        if len(played.times) > 40
    ]
    return Band(read_instruments(instruments), voices, [[each] for each in guitars]), speech, charted


def _write(out: Path, instruments: Path, arrangements: Path, sounds: Path, index: int) -> None:
    (band, speech, charted), rng = _sounds(instruments, sounds), np.random.default_rng(index)
    source = rng.choice(list(_SOURCES), p=list(_SOURCES.values()))
    if source == "guitar":
        audio, played = charted[rng.integers(len(charted))]
        drummer = in_style(rng, _SECONDS, str(rng.choice(HEAVY)), 60 / played.period)
        audio, played = (
            audio.astype(np.float32),
            played.plus(drummer.times, drummer.labels, drummer.velocities),
        )
    else:
        rubato = rng.uniform(0.01, 0.08) if source == "solo" else rng.choice([0, rng.uniform(0, 0.015)])
        audio, played = band.play(_arranged(source, arrangements, rng), _SECONDS, rubato, rng)
    if rng.random() < 0.2:
        audio += excerpt(speech, len(audio), rng) * (audio.std() * gain(rng.uniform(-12, 0)))
    write_song(out / f"{index:04}", audio, played)


def _arranged(source: str, folder: Path, rng: Generator) -> Arrangement:
    if source == "solo":  # a piano, or a few players with no rhythm section
        song = _drawn(folder, str(rng.choice(["pop", "pop", "games", "mma"])), rng)
        notes, programs = song.pitched, rng.choice(_SOLOISTS, 16 if rng.random() < 0.5 else 1)
        notes[:, PROGRAM] = programs[notes[:, PART].astype(int) % len(programs)]
        return song._replace(notes=notes, tempo=min(song.tempo * log_uniform(rng, 0.75, 1.2), 170))
    if source == "riff":
        song = riff(rng)
    elif source == "loop":
        while (song := _drawn(folder, str(rng.choice(["pop", "games", "mma"])), rng)).beats_per_bar != 4:
            pass
        song = sampled(song, rng)
    else:
        song = _drawn(folder, source, rng)
        spread = {"mma": (0.75, 1.3), "pop": (0.92, 1.3), "games": (0.88, 1.12)}[source]
        song = song._replace(tempo=float(np.clip(song.tempo * log_uniform(rng, *spread), 58, 220)))
    notes = _recast(song, rng)
    if source == "pop":
        notes[notes[:, PART] == 0, PROGRAM] = rng.choice(_LEADS)
        notes = np.r_[notes, _bass_line(song, rng)]
    elif source != "games" and rng.random() < 0.7:
        notes = np.r_[notes, _melody(_drawn(folder, "pop", rng), song, rng)]
    return song._replace(notes=notes)


def _drawn(folder: Path, source: str, rng: Generator) -> Arrangement:
    paths = _listed(folder / source)
    return Arrangement.load(paths[rng.integers(len(paths))])


@cache
def _listed(folder: Path) -> list[Path]:
    return matching(f"{folder}/*.npz")


def _recast(song: Arrangement, rng: Generator) -> np.ndarray:
    """Its notes with some parts left out, and some on other instruments."""
    notes, parts = song.notes.copy(), rng.permutation(np.unique(song.pitched[:, PART]))
    kept = [part for part in parts[:_MOST_PARTS] if rng.random() < 0.85] or parts[:1]
    for part in kept:
        if rng.random() < 0.5:
            own = notes[:, PART] == part
            is_bass = np.median(notes[own, PITCH]) < 42
            notes[own, PROGRAM] = rng.integers(32, 40) if is_bass else rng.choice(_ACCOMPANISTS)
    return notes[np.isin(notes[:, PART], [*kept, DRUM_CHANNEL])]


def _melody(sung: Arrangement, song: Arrangement, rng: Generator) -> np.ndarray:
    """One song's melody, in another's meter and swing."""
    notes = sung.looped(sung.beats, 2 * song.beats).notes
    notes = notes[(notes[:, PART] == 0) & (notes[:, START] % 4 < song.beats_per_bar)]
    places = notes[:, [START, END]] - (notes[:, [START]] // 4) * (4 - song.beats_per_bar)
    if np.mean(np.abs(song.notes[:, START] % 1 - 0.66) < 0.05) > 0.06:
        places = places // 1 + np.interp(places % 1, [0, 0.5, 1], [0, 0.66, 1])
    notes[:, [START, END]] = places * (2 if song.tempo > 1.7 * sung.tempo else 1)
    notes[:, [PART, PROGRAM]] = _MELODY_PART, rng.choice(_LEADS)
    return notes


def _bass_line(song: Arrangement, rng: Generator) -> np.ndarray:
    """One figure in every bar, on the lowest note that sounds."""
    figure = np.flatnonzero(
        rng.random(8) < np.array([0.95, 0.1, 0.3, 0.4, 0.7, 0.2, 0.3, 0.25]) ** rng.choice([0, 1, 1, 1])
    )
    starts = (np.arange(0, song.beats, 4)[:, None] + figure / 2).ravel()
    sounds = (song.notes[:, START] < starts[:, None] + 0.1) & (
        song.notes[:, START] > starts[:, None] // 2 * 2 - 0.1
    )
    pitches = 31 + (np.where(sounds, song.notes[:, PITCH], 127).min(1, initial=127) - 31) % 12
    notes = np.zeros((len(starts), 6)) + np.array([0, 0, 0, 100, _BASS_PART, rng.integers(32, 40)])
    notes[:, START], notes[:, END], notes[:, PITCH] = starts, np.r_[starts, song.beats][1:], pitches
    notes[:, VELOCITY] *= rng.uniform(0.8, 1.1, len(notes))
    return notes[sounds.any(1)]


if __name__ == "__main__":
    if len(sys.argv) not in (5, 6):
        sys.exit(__doc__)
    try:
        folder, instruments, arrangements, sounds = map(Path, sys.argv[1:5])
        main(folder, instruments, arrangements, sounds, int(sys.argv[5]) if len(sys.argv) > 5 else 3500)
    except DrumnetError as error:
        sys.exit(str(error))
