"""Songs with no drums, as notes: random chords in one of MMA's styles, and a melody over them."""

import re
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import mido
import numpy as np
from numpy.random import Generator
from sampler import Note

from drumnet.data.filters import log_uniform
from drumnet.io.midi import DRUM_CHANNEL

_LIBRARY = Path("/usr/share/mma/lib")
_NAMES = ("C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B")
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
#: Semitones above the key, and the chord's kind.
_CHORDS = (
    (0, ""),
    (0, ""),
    (5, ""),
    (7, ""),
    (7, "7"),
    (9, "m"),
    (2, "m7"),
    (4, "m"),
    (10, ""),
    (0, "7"),
    (5, "M7"),
)
_BARS = 8


class Song(NamedTuple):
    """Each player's notes, and the times of the beats and the chord changes, from the first bar line."""

    seconds: float
    parts: list[list[Note]]
    beats: np.ndarray
    beats_per_bar: int
    changes: list[float]


def styles() -> list[tuple[Path, str]]:
    """Each groove in MMA's library, with its file. Intros, endings and metronomes keep no steady groove."""
    return [
        (path, name)
        for path in sorted(_LIBRARY.glob("*/*.mma"))
        for name in re.findall(r"(?im)^\s*DefGroove\s+(\S+)", path.read_text("latin-1"))
        if not re.search("(?i)intro|end|fill|metronome|click", name)
    ]


def run_mma(lines: list[str]) -> mido.MidiFile | None:
    """What MMA makes of a song, or None if it refuses."""
    with TemporaryDirectory() as folder:
        Path(folder, "song.mma").write_text("\n".join(lines) + "\n")
        if subprocess.run(["mma", "song.mma"], cwd=folder, capture_output=True).returncode:
            return None
        return mido.MidiFile(Path(folder, "song.mid"))


def compose(style: tuple[Path, str], rng: Generator) -> Song | None:
    """Eight bars, or None if the style is not in 3 or 4, or has no players but the drummer."""
    key = rng.integers(12)
    chords = [_NAMES[(key + step) % 12] + kind for step, kind in _CHORDS]
    stays, splits = rng.choice([0.1, 0.3, 0.6]), rng.choice([0, 0, 0.15, 0.5])
    bars = [[rng.choice(chords)] * 2]
    while len(bars) < _BARS:
        first = bars[-1][1] if rng.random() < stays else rng.choice(chords)
        bars.append([first, rng.choice(chords) if rng.random() < splits else first])
    lines = [f"RndSeed {rng.integers(1 << 30)}", f"Use {style[0]}", f"Groove {style[1]}"]
    lines += [*(f"{first} / {second}" for first, second in bars), "MidiMark end"]
    if (score := run_mma(lines)) is None:
        return None

    parts, count = _read(score)
    if not parts or count not in (3 * _BARS, 4 * _BARS):
        return None
    per_bar = int(count) // _BARS
    sixteenths = np.mean([0.2 < note.start % 0.5 < 0.3 for part in parts for note in part]) > 0.08
    period = 60 / (log_uniform(rng, 65, 135) if sixteenths else log_uniform(rng, 75, 190))
    if rng.random() < 0.5:
        parts.append(_melody(int(count), int(key), rng))
    halves = [
        (bar * per_bar + 2 * half, chord) for bar, two in enumerate(bars) for half, chord in enumerate(two)
    ]
    changes = [beat * period for i, (beat, chord) in enumerate(halves) if i == 0 or chord != halves[i - 1][1]]
    played = [_played(part, period, rng) for part in parts]
    return Song(count * period, played, np.arange(count) * period, per_bar, changes)


def _read(score: mido.MidiFile) -> tuple[list[list[Note]], float]:
    """The pitched parts with their times in beats, and the song's length in beats."""
    parts, length = [], 0.0
    for track in score.tracks:
        sounding: dict[int, Note] = {}
        notes, beat, program = [], 0.0, 0
        for message in track:
            beat += message.time / score.ticks_per_beat
            if message.type == "marker":
                length = round(beat, 1)
            elif message.type == "program_change":
                program = message.program
            elif message.type in ("note_on", "note_off") and message.channel != DRUM_CHANNEL:
                if message.note in sounding:
                    notes.append(sounding.pop(message.note)._replace(end=beat))
                if message.type == "note_on" and message.velocity:
                    sounding[message.note] = Note(beat, beat, message.note, message.velocity, program)
        if notes and program < 112:  # the programs above are drums and effects
            parts.append(sorted(notes))
    return parts, length


def _melody(beats: int, key: int, rng: Generator) -> list[Note]:
    notes, start, degree = [], 0.0, int(rng.integers(32, 42))
    program = int(rng.choice([0, 11, 22, 26, 29, 30, 40, 52, 53, 54, 56, 65, 66, 71, 73, 80, 81]))
    while start < beats:
        length = rng.choice([0.5, 0.5, 0.5, 1, 1, 1.5, 2, 3])
        degree = int(np.clip(degree + rng.integers(-2, 3), 28, 45))
        if rng.random() < 0.75:
            pitch = key + 12 * (degree // 7) + int(_SCALE[degree % 7])
            notes.append(Note(start, start + 0.9 * length, pitch, int(rng.integers(70, 115)), program))
        start += length
    return notes


def _played(part: list[Note], period: float, rng: Generator) -> list[Note]:
    """The part in seconds, a little out of time, and often on another instrument."""
    program = part[0].program
    if rng.random() < 0.5:
        is_bass = np.median([note.pitch for note in part]) < 48
        program = int(
            rng.integers(32, 40) if is_bass else rng.choice([*range(24, 31)] * 3 + [*range(0, 24, 2)])
        )
    looseness, strum = rng.uniform(0, 0.01), rng.choice([0, rng.uniform(0, 0.008)])
    notes, first, shift = [], -1.0, 0.0
    for note in part:
        first, shift = (
            (first, shift + strum) if note.start - first < 0.03 else (note.start, rng.normal(0, looseness))
        )
        start = max(note.start * period + shift, 0.0)
        velocity = int(np.clip(note.velocity * rng.uniform(0.9, 1.3), 20, 127))
        notes.append(Note(start, max(note.end * period, start + 0.05), note.pitch, velocity, program))
    return notes
