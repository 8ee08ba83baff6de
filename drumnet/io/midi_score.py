"""The note-ons of a Standard MIDI File, with their times in seconds.

mido's reader won't do for files as people have them. It refuses one for an odd key signature or a foreign
chunk, loses the time before an unknown event, and takes for ever over a number that has no end.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from drumnet.io.limits import MAX_MIDI_TRACKS

_NOTE_ON, _SYSEX, _ESCAPE, _META = 0x90, 0xF0, 0xF7, 0xFF
_TRACK_NAME, _TEMPO = b"\x03", b"\x51"
_DEFAULT_TEMPO = 500_000  # microseconds a quarter note

#: The bytes that follow each status byte of a message whose length is fixed.
_DATA_BYTES = {
    **{status: 1 if 0xC0 <= status < 0xE0 else 2 for status in range(0x80, _SYSEX)},
    **{0xF1: 1, 0xF2: 2, 0xF3: 1},
    **dict.fromkeys((0xF6, 0xF8, 0xFA, 0xFB, 0xFC, 0xFE), 0),
}


class Score(NamedTuple):
    """Parallel arrays with one entry for each note-on in order of time, each track's name, and the length."""

    seconds: np.ndarray
    tracks: np.ndarray
    channels: np.ndarray
    pitches: np.ndarray
    velocities: np.ndarray
    track_names: list[str]
    duration: float


def read_score(data: bytes) -> Score:
    """Read a file of type 0 or 1. Raises a ValueError that says what is wrong with it."""
    division, chunks = _track_chunks(data)
    rows, tempi, end = [], [], 0
    names = [""] * len(chunks)
    for track, chunk in enumerate(chunks):
        for tick, status, body in _events(chunk):
            if status & 0xF0 == _NOTE_ON and body[1]:  # a velocity of 0 is a note-off
                rows.append((tick, track, status & 0x0F, min(body[0], 127), min(body[1], 127)))
            elif status == _META and body.startswith(_TEMPO) and len(body) >= 4 and any(body[1:4]):
                tempi.append((tick, int.from_bytes(body[1:4])))
            elif status == _META and body.startswith(_TRACK_NAME):
                names[track] = names[track] or body[1:].decode("latin-1")
            end = max(end, tick)
    if end >= 2**53:
        raise ValueError("it holds an impossible time")
    notes = np.array(rows, np.int64).reshape(-1, 5)
    ticks, tracks, channels, pitches, velocities = notes[np.argsort(notes[:, 0], kind="stable")].T
    seconds = _seconds(np.r_[ticks, end], division, tempi)
    return Score(seconds[:-1], tracks, channels, pitches, velocities, names, float(seconds[-1]))


def _track_chunks(data: bytes) -> tuple[int, list[bytes]]:
    """The header's division of time, and each track's bytes."""
    at = data.find(b"MThd", 0, 256)  # RIFF and MacBinary wrappers come before the header
    if at < 0:
        raise ValueError("it has no MIDI header")
    if len(data) < at + 14:
        raise ValueError("it is cut short")
    kind, count, division = struct.unpack_from(">HHh", data, at + 8)
    if count > MAX_MIDI_TRACKS:
        raise ValueError(f"it has {count} tracks, and the limit is {MAX_MIDI_TRACKS}")
    if kind == 2 and count > 1:
        raise ValueError("it is of type 2, a set of separate patterns; save it as type 0 or 1")
    chunks: list[bytes] = []
    while len(chunks) < count:
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8])
        if end > len(data):
            raise ValueError("it is cut short")
        if data.startswith(b"MTrk", at):  # the standard says to pass over other kinds, such as Yamaha's
            chunks.append(data[at + 8 : end])
        at = end
    return division, chunks


def _events(track: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Each event's tick, status byte and data. A meta event's data starts with its type."""
    at = tick = running = 0
    try:
        while at < len(track):
            delta, at = _number(track, at)
            status, at = (track[at], at + 1) if track[at] >= 0x80 else (running, at)
            tick, kind = tick + delta, b""
            if status == _META:
                kind, at = track[at : at + 1], at + 1
            if status in (_META, _SYSEX, _ESCAPE):
                length, at = _number(track, at)
            elif status in _DATA_BYTES:
                length, running = _DATA_BYTES[status], status if status < _SYSEX else running
            else:
                raise ValueError("it is damaged (an event is of no known kind)")
            if at + length > len(track):
                raise IndexError
            yield tick, status, kind + track[at : at + length]
            at += length
    except IndexError as error:
        raise ValueError("it is damaged (a track ends inside an event)") from error


def _number(track: bytes, at: int) -> tuple[int, int]:
    """The number of variable length at an offset, and the offset after it."""
    value = 0
    for end in range(at + 1, at + 6):  # one byte more than the standard allows, for some programs' long rests
        value = value << 7 | track[end - 1] & 127
        if track[end - 1] < 128:
            return value, end
    raise ValueError("it is damaged (a number has no end)")


def _seconds(ticks: np.ndarray, division: int, tempi: list[tuple[int, int]]) -> np.ndarray:
    if division < 0:  # SMPTE time: minus the frame rate, then ticks a frame
        frames = -(division >> 8)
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
