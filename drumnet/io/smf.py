"""The note-ons of a Standard MIDI File, with their times in seconds.

mido writes drumnet's MIDI files but does not read them: it builds and checks an object for every event,
which is slow over a data set, and it rejects a whole file for one odd key signature or unknown chunk.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

_NOTE_ON, _PROGRAM, _PRESSURE, _SYSEX, _META = 0x90, 0xC0, 0xD0, 0xF0, 0xFF
_TRACK_NAME, _END_OF_TRACK, _TEMPO = 0x03, 0x2F, 0x51
_DEFAULT_TEMPO = 500_000  # microseconds a quarter note


class Score(NamedTuple):
    """Parallel arrays with one entry for each note-on in order of time, each track's name, and the length."""

    seconds: np.ndarray
    tracks: np.ndarray
    channels: np.ndarray
    pitches: np.ndarray
    velocities: np.ndarray
    track_names: list[str]
    duration: float


@dataclass
class _Track:
    name: str = ""
    end: int = 0
    notes: list[tuple[int, int, int, int]] = field(default_factory=list)  # tick, channel, pitch, velocity
    tempi: list[tuple[int, int]] = field(default_factory=list)  # tick, microseconds a quarter note


def parse(data: bytes) -> Score:
    """Read a file of type 0 or 1. Raises a ValueError that says what is wrong with it."""
    start = data.find(b"MThd", 0, 256)  # RIFF and MacBinary wrappers come before the header
    if start < 0:
        raise ValueError("it has no MIDI header")
    try:
        kind, count, division = struct.unpack_from(">HHH", data, start + 8)
        tracks = [_scan(chunk) for chunk in _track_chunks(data, start, count)]
    except (IndexError, struct.error) as error:
        raise ValueError("it is cut short") from error
    if kind == 2 and count > 1:
        raise ValueError("it is of type 2, a set of separate patterns; save it as type 0 or 1")
    rows = [(*note, index) for index, track in enumerate(tracks) for note in track.notes]
    notes = np.array(rows, np.int64).reshape(-1, 5)
    ticks, channels, pitches, velocities, owners = notes[np.argsort(notes[:, 0], kind="stable")].T
    end = max((track.end for track in tracks), default=0)
    seconds = _seconds(np.r_[ticks, end], division, [tempo for track in tracks for tempo in track.tempi])
    names = [track.name for track in tracks]
    return Score(seconds[:-1], owners, channels, pitches, velocities, names, float(seconds[-1]))


def _track_chunks(data: bytes, at: int, count: int) -> Iterator[bytes]:
    while count:
        name, size = struct.unpack_from(">4sI", data, at)
        at += 8 + size
        if at > len(data):
            raise IndexError(at)
        if name == b"MTrk":
            count -= 1
            yield data[at - size : at]


def _scan(data: bytes) -> _Track:
    track = _Track()
    at = tick = status = 0
    while at < len(data):
        delta, at = _quantity(data, at)
        tick += delta
        first = data[at]
        if first >= _SYSEX:
            meta = data[at + 1] if first == _META else None
            size, at = _quantity(data, at + (2 if first == _META else 1))
            payload, at = data[at : at + size], at + size
            if meta == _TEMPO and any(payload):
                track.tempi.append((tick, int.from_bytes(payload[:3])))
            elif meta == _TRACK_NAME:
                track.name = payload.decode("latin-1")
            elif meta == _END_OF_TRACK:
                break
            continue
        if first & 0x80:  # otherwise the previous status runs on
            status, at = first, at + 1
        if not status:
            raise ValueError("a track starts with data that belongs to no event")
        command = status & 0xF0
        if command == _NOTE_ON and data[at + 1]:  # a velocity of 0 is a note-off
            track.notes.append((tick, status & 0x0F, min(data[at], 127), min(data[at + 1], 127)))
        at += 1 if command in (_PROGRAM, _PRESSURE) else 2
    track.end = tick
    return track


def _quantity(data: bytes, at: int) -> tuple[int, int]:
    """A variable-length number, and the offset after it."""
    if data[at] < 0x80:
        return data[at], at + 1
    value = 0
    for offset in range(at, at + 4):
        value = value << 7 | data[offset] & 0x7F
        if data[offset] < 0x80:
            return value, offset + 1
    raise ValueError("it holds a number longer than four bytes")


def _seconds(ticks: np.ndarray, division: int, tempi: list[tuple[int, int]]) -> np.ndarray:
    if division & 0x8000:  # SMPTE time: minus the frame rate, then ticks a frame
        frames = 256 - (division >> 8)
        ticks_per_second = (30 / 1.001 if frames == 29 else frames) * (division & 0xFF)
        if ticks_per_second:
            return ticks / ticks_per_second
    elif division:
        starts, microseconds = np.array([(0, _DEFAULT_TEMPO), *sorted(tempi, key=lambda t: t[0])]).T
        pace = microseconds / 1e6 / division
        elapsed = np.r_[0, np.cumsum(np.diff(starts) * pace[:-1])]
        span = np.searchsorted(starts, ticks, side="right") - 1
        return elapsed[span] + (ticks - starts[span]) * pace[span]
    raise ValueError("its header gives a tick no length")
