"""Whole bars of a song as notes, counted in beats from a downbeat."""

from pathlib import Path
from typing import NamedTuple, Self

import mido
import numpy as np

from drumnet.io.files import atomic_write
from drumnet.io.midi import DRUM_CHANNEL

#: The columns of a note. Its part is a MIDI channel, and all else is MIDI's numbers too.
START, END, PITCH, VELOCITY, PART, PROGRAM = range(6)

#: A note that is so many beats early still belongs to the next bar.
_EARLY = 0.08

_TRIADS = np.array(
    [np.roll(np.isin(range(12), (0, third, 7)), root) for third in (3, 4) for root in range(12)]
)


class Arrangement(NamedTuple):
    """A row for each note, the beats at which the chord changes, and a tempo that suits it."""

    notes: np.ndarray
    changes: np.ndarray
    beats_per_bar: int
    beats: int
    tempo: float

    @property
    def pitched(self) -> np.ndarray:
        return self.notes[self.notes[:, PART] != DRUM_CHANNEL]

    def looped(self, cycle: int, beats: int) -> Self:
        """Its first ``cycle`` beats, over and over."""
        once, starts = between(self.notes, 0, cycle), range(0, beats, cycle)
        notes = between(np.concatenate([moved(once, start) for start in starts]), 0, beats)
        changes = np.concatenate([self.changes[self.changes < cycle] + start for start in starts])
        return self._replace(notes=notes, changes=changes[changes < beats], beats=beats)

    def save(self, path: Path) -> None:
        with atomic_write(path) as temporary, temporary.open("wb") as file:
            np.savez_compressed(file, self.notes.astype(np.float32), *self[1:])

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as file:
            notes, changes, beats_per_bar, beats, tempo = file.values()
        return cls(notes.astype(float), changes, int(beats_per_bar), int(beats), float(tempo))


def moved(notes: np.ndarray, beats: float) -> np.ndarray:
    return notes + beats * np.isin(range(notes.shape[1]), (START, END))


def between(notes: np.ndarray, start: float, stop: float) -> np.ndarray:
    """The notes of some bars, counted from the first."""
    return moved(notes[(notes[:, START] >= start - _EARLY) & (notes[:, START] < stop - _EARLY)], -start)


def read_score(score: mido.MidiFile) -> tuple[np.ndarray, list[float]]:
    """The notes in order, and the markers, in quarter notes. Effects and tuned drums are left out."""
    sounding: dict[tuple[int, int], list[float]] = {}
    notes, marks, programs, beat = [], [], [0] * 16, 0.0
    for message in mido.merge_tracks(score.tracks, skip_checks=True):
        beat += message.time / score.ticks_per_beat
        if message.type == "marker":
            marks.append(round(beat, 1))
        elif message.type == "program_change" and message.channel != DRUM_CHANNEL:
            programs[message.channel] = message.program
        elif message.type in ("note_on", "note_off"):
            if note := sounding.pop(key := (message.channel, message.note), None):
                note[END] = beat
            if message.type == "note_on" and message.velocity and (program := programs[key[0]]) < 112:
                sounding[key] = [beat, beat + 1, message.note, message.velocity, message.channel, program]
                notes.append(sounding[key])
    return np.reshape(notes, (-1, 6)), marks


def from_notes(notes: np.ndarray, beats_per_bar: int, beats: int, tempo: float) -> Arrangement:
    """With a change wherever half a bar, or a whole one in three, fits another triad much better."""
    span, pitched = 2 if beats_per_bar == 4 else beats_per_bar, notes[notes[:, PART] != DRUM_CHANNEL]
    starts = np.arange(0, beats, span)[:, None]
    held = (np.minimum(pitched[:, END], starts + span) - np.maximum(pitched[:, START], starts)).clip(min=0)
    profiles = (held * np.where(pitched[:, PITCH] < 55, 2, 1)) @ np.eye(12)[
        pitched[:, PITCH].astype(int) % 12
    ]
    changes, chord = [], -1
    for start, fits in zip(starts[:, 0], profiles @ _TRIADS.T, strict=True):
        if chord < 0 or fits.max() > 1.25 * fits[chord]:
            chord = int(fits.argmax())
            changes.append(start)
    return Arrangement(notes, np.array(changes, float), beats_per_bar, beats, tempo)
