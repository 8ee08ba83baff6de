"""What a live command listens to, and the files that can stand in for a device."""

import math
import time
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import deque
from collections.abc import Generator, Sequence
from pathlib import Path
from threading import Event
from typing import NamedTuple

import numpy as np

from drumnet.events import Hit
from drumnet.inference.notes import as_hits
from drumnet.io.audio import open_recording
from drumnet.io.midi import read_notes
from drumnet.live.clock import Clock

#: How often a device or a port is asked for what has come.
POLL_SECONDS = 0.001

_OVERDUE_SECONDS = 0.02


class Chunk(NamedTuple):
    """A stream up to ``until`` seconds: its next mono samples, or its next notes."""

    until: float
    samples: np.ndarray = np.zeros(0, np.float32)
    notes: tuple[Hit, ...] = ()


def joined(chunks: Sequence[Chunk]) -> Chunk:
    """One chunk for several in a row."""
    notes = tuple(note for chunk in chunks for note in chunk.notes)
    return Chunk(chunks[-1].until, np.concatenate([chunk.samples for chunk in chunks]), notes)


class Source(ABC):
    """Audio or notes as they come.

    Attributes:
        name: what messages call it.
        sample_rate: in Hz, or None if it gives notes.
        live: whether it comes at the speed at which it is played.
        duration: seconds, where that is known beforehand.
        overruns: how often audio was dropped.
        lost_seconds: the silence that stands for it.
        gaps: the start and end of the latest such silences.
    """

    def __init__(self, name: str, sample_rate: int | None, live: bool, duration: float = math.inf) -> None:
        self.name, self.sample_rate, self.live, self.duration = name, sample_rate, live, duration
        self.clock = Clock()
        self.overruns = 0
        self.lost_seconds = 0.0
        self.gaps: deque[tuple[float, float]] = deque(maxlen=64)

    @abstractmethod
    def chunks(self, stop: Event) -> Generator[Chunk, None, None]:
        """Open the source, and give all of it until it ends or ``stop`` is set."""


class _File(Source):
    def chunks(self, stop: Event) -> Generator[Chunk, None, None]:
        start = time.monotonic()
        gathered: list[Chunk] = []
        for chunk in self._read():
            due = start + chunk.until if self.live else time.monotonic()
            if stop.wait(max(due - time.monotonic(), 0)):
                return
            self.clock.observe(chunk.until, due)
            gathered.append(chunk)
            # As with a device, blocks that are overdue are heard together, which is how it catches up.
            if not self.live or time.monotonic() < due + _OVERDUE_SECONDS:
                yield joined(gathered)
                gathered = []
        if gathered:
            yield joined(gathered)

    @abstractmethod
    def _read(self) -> Generator[Chunk, None, None]: ...


class AudioFile(_File):
    """An audio file in blocks of ``block_seconds``, at the speed of playing if ``realtime``."""

    def __init__(self, path: Path, realtime: bool, block_seconds: float) -> None:
        self._recording = open_recording(path)
        super().__init__(str(path), self._recording.sample_rate, realtime, self._recording.duration)
        self._block_seconds = block_seconds

    def _read(self) -> Generator[Chunk, None, None]:
        rate, heard = self._recording.sample_rate, 0
        for block in self._recording.blocks(math.ceil(self._block_seconds * rate)):
            heard += len(block)
            yield Chunk(heard / rate, block)


class MidiFile(_File):
    """The drum part of a MIDI file, as a kit would have sent it."""

    def __init__(self, path: Path, realtime: bool, block_seconds: float) -> None:
        notes = read_notes(path)
        super().__init__(str(path), None, realtime, notes.duration)
        self._hits, self._block_seconds = as_hits(notes), block_seconds

    def _read(self) -> Generator[Chunk, None, None]:
        given = 0
        for block in range(int(self.duration / self._block_seconds) + 1):
            until = min((block + 1) * self._block_seconds, self.duration)
            played = bisect_right(self._hits, until, key=lambda hit: hit.time)
            yield Chunk(until, notes=tuple(self._hits[given:played]))
            given = played
