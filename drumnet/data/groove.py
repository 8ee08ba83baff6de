"""The Groove MIDI Dataset (Gillick, Roberts, Engel, Eck and Bamman), which was played to a click."""

import csv
import io
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drumnet.data.performance import Performance
from drumnet.errors import DrumnetError
from drumnet.io.midi import read_notes
from drumnet.io.text import read_text
from drumnet.meters import METER_INDEX, METERS

#: Softer notes are mostly the electronic kit's pads triggering one another.
QUIETEST = 11.5 / 127


class Take(NamedTuple):
    """One recording: a groove, or a fill of a bar or two."""

    name: str
    style: str
    is_fill: bool
    performance: Performance


class Click(NamedTuple):
    """A take's metronome, which starts on the one: its length, quarter notes a minute, and meter's index."""

    duration: float
    bpm: float
    meter: int

    def beats(self) -> tuple[np.ndarray, np.ndarray]:
        """Their times, and their positions in the bar."""
        meter = METERS[self.meter]
        times = np.arange(0, self.duration, 60 / self.bpm * meter.beat_quarters)
        return times, np.arange(len(times)) % meter.beats + 1


def find_index(root: Path) -> Path:
    """Groove's ``info.csv``, or the like of its expanded version, E-GMD."""
    return next(iter(sorted(root.glob("e-gmd*.csv"))), root / "info.csv")


def read_index(root: Path) -> list[tuple[dict[str, str], Click]]:
    """Each take's row and click."""
    index = find_index(root)
    if not index.is_file():
        raise DrumnetError(f"{index}: No such file; is this the Groove MIDI Dataset's folder?")
    rows = csv.DictReader(io.StringIO(read_text(index)), restval="")
    try:
        return [(row, _click(row)) for row in rows]
    except (KeyError, ValueError, csv.Error) as error:
        raise DrumnetError(
            f"{index}: line {rows.line_num}: not the Groove MIDI Dataset's index ({error!r})"
        ) from error


def _click(row: dict[str, str]) -> Click:
    if lacking := {"midi_filename", "split", "style", "beat_type"} - row.keys():
        raise KeyError(min(lacking))
    meter = METER_INDEX[row["time_signature"].replace("-", "/")]
    click = Click(float(row["duration"]), float(row["bpm"]), meter)
    if not (0 <= click.duration < 86400 and 0 < click.bpm < 1000):
        raise ValueError("the duration or the tempo is out of range")
    return click


@cache
def read_groove(root: str | Path, split: str) -> list[Take]:
    """The takes of one split, such as ``train``, from the folder that holds the index."""
    root = Path(root)
    # E-GMD has each performance again for every kit.
    rows = {row.get("id", row["midi_filename"]): (row, click) for row, click in read_index(root)}
    takes = [_read_take(root, row, click) for row, click in rows.values() if row["split"] == split]
    if not takes:
        raise DrumnetError(f"{find_index(root)}: no take is in the split {split!r}")
    return takes


def _read_take(root: Path, row: dict[str, str], click: Click) -> Take:
    notes = read_notes(root / row["midi_filename"])
    played = notes.velocities >= QUIETEST
    beats, positions = click.beats()
    performance = Performance(
        click.duration,
        notes.times[played],
        notes.labels[played],
        notes.velocities[played],
        beats,
        positions,
        np.full(len(beats), click.meter),
    )
    return Take(
        row["midi_filename"].removesuffix(".mid"), row["style"], row["beat_type"] == "fill", performance
    )
