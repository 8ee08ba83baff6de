"""The note-ons of a Standard MIDI File, with their times in seconds."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import accumulate
from typing import Any, BinaryIO, NamedTuple

import mido
import numpy as np
from mido.midifiles import midifiles
from mido.midifiles.meta import build_meta_message
from mido.midifiles.midifiles import read_byte, read_variable_int

from drumnet.io.limits import MAX_MIDI_TRACKS

_TRACK_NAME, _TEMPO = 0x03, 0x51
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


def read_score(data: bytes) -> Score:
    """Read a file of type 0 or 1. Raises a ValueError that says what is wrong with it."""
    file = _parsed(data)
    if file.type == 2 and len(file.tracks) > 1:
        raise ValueError("it is of type 2, a set of separate patterns; save it as type 0 or 1")
    rows, tempi, end = [], [], 0
    for index, track in enumerate(file.tracks):
        for tick, message in zip(accumulate(message.time for message in track), track, strict=True):
            if message.type == "note_on" and message.velocity:  # a velocity of 0 is a note-off
                rows.append((tick, index, message.channel, message.note, message.velocity))
            elif message.type == "set_tempo" and message.tempo:
                tempi.append((tick, message.tempo))
            end = max(end, tick)
    if end >= 2**53:
        raise ValueError("it holds an impossible time")
    notes = np.array(rows, np.int64).reshape(-1, 5)
    ticks, tracks, channels, pitches, velocities = notes[np.argsort(notes[:, 0], kind="stable")].T
    seconds = _seconds(np.r_[ticks, end], file.ticks_per_beat, tempi)
    names = [track.name for track in file.tracks]
    return Score(seconds[:-1], tracks, channels, pitches, velocities, names, float(seconds[-1]))


def _parsed(data: bytes) -> mido.MidiFile:
    start = data.find(b"MThd", 0, 256)  # RIFF and MacBinary wrappers come before the header
    if start < 0:
        raise ValueError("it has no MIDI header")
    if (tracks := int.from_bytes(data[start + 10 : start + 12])) > MAX_MIDI_TRACKS:
        raise ValueError(f"it has {tracks} tracks, and the limit is {MAX_MIDI_TRACKS}")
    try:
        with _mended_reader():
            return mido.MidiFile(file=io.BytesIO(b"".join(_standard_chunks(data, start))), clip=True)
    except EOFError as error:
        raise ValueError("it is cut short") from error
    except (OSError, ValueError, LookupError) as error:
        raise ValueError(f"it is damaged ({error})") from error


def _standard_chunks(data: bytes, at: int) -> Iterator[bytes]:
    """The standard tells readers to pass over chunks of other kinds, such as Yamaha's, and mido doesn't."""
    while at < len(data):
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8])
        if data.startswith((b"MThd", b"MTrk"), at):
            yield data[at:end]
        at = end


@contextmanager
def _mended_reader() -> Iterator[None]:
    """mido refuses a whole file for one odd key signature, and loses the time before an unknown event.

    It also lets a number have any length, which takes for ever on a file of erased flash memory.
    """

    def build(kind: int, data: list[int], delta: int) -> Any:
        if kind in (_TRACK_NAME, _TEMPO):
            with suppress(IndexError):
                return build_meta_message(kind, data, delta)
        return mido.UnknownMetaMessage(kind, data, time=delta)

    midifiles.build_meta_message, midifiles.read_variable_int = build, _short_number
    try:
        yield
    finally:
        midifiles.build_meta_message, midifiles.read_variable_int = build_meta_message, read_variable_int


def _short_number(file: BinaryIO) -> int:
    value = 0
    for _ in range(5):  # one more than the standard allows, which some programs need for a long rest
        byte = read_byte(file)
        value = value << 7 | byte & 127
        if byte < 128:
            return value
    raise ValueError("a number has no end")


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
