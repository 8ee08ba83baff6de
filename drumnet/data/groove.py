"""The Groove MIDI Dataset (Gillick, Roberts, Engel, Eck and Bamman), which was played to a click."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drumnet.data.performance import Performance
from drumnet.errors import DrumnetError
from drumnet.io.midi import read_notes
from drumnet.meters import METER_INDEX, METERS

#: Softer notes are mostly the electronic kit's pads triggering one another.
_QUIETEST = 11.5 / 127


class Take(NamedTuple):
    """One recording: a groove, or a fill of a bar or two."""

    name: str
    style: str
    is_fill: bool
    performance: Performance


@cache
def read_groove(root: str | Path, split: str) -> list[Take]:
    """The takes of one split, such as ``train``, from the folder that holds ``info.csv``."""
    index = Path(root) / "info.csv"
    try:
        with index.open(encoding="utf-8-sig", newline="") as file:
            takes = [_read_take(Path(root), row) for row in csv.DictReader(file) if row["split"] == split]
    except OSError as error:
        raise DrumnetError(f"{index}: {error.strerror}; is this the Groove MIDI Dataset's folder?") from error
    except (KeyError, ValueError, TypeError, csv.Error) as error:
        raise DrumnetError(f"{index}: not the Groove MIDI Dataset's index ({error!r})") from error
    if not takes:
        raise DrumnetError(f"{index}: no take is in the split {split!r}")
    return takes


def _read_take(root: Path, row: dict[str, str]) -> Take:
    notes = read_notes(root / row["midi_filename"])
    played = notes.velocities >= _QUIETEST
    index = METER_INDEX[row["time_signature"].replace("-", "/")]
    duration = float(row["duration"])
    beats = np.arange(0, duration, 60 / float(row["bpm"]) * METERS[index].beat_quarters)
    performance = Performance(
        duration,
        notes.times[played],
        notes.labels[played],
        notes.velocities[played],
        beats,
        np.arange(len(beats)) % METERS[index].beats + 1,
        np.full(len(beats), index),
    )
    return Take(
        row["midi_filename"].removesuffix(".mid"), row["style"], row["beat_type"] == "fill", performance
    )
