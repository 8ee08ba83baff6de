"""From a device's callback to an unbroken stream, in which silence stands for whatever was lost."""

from collections import deque
from collections.abc import Iterator
from queue import Empty, SimpleQueue
from typing import NamedTuple

import numpy as np

from drumnet.io.downmix import Downmix
from drumnet.live.sources import Chunk, Source

#: The audio that may wait for the model. Beyond that it is dropped, so that the delay cannot grow for ever.
BACKLOG_SECONDS = 4.0

#: A driver says that it dropped audio, but not how much. The clock tells, once this much more has arrived:
#: the first blocks after a stall come late themselves.
_SETTLING_SECONDS = 0.1
_LEAST_GAP_SECONDS = 0.003
_FADE_SAMPLES = 64


class _Block(NamedTuple):
    samples: np.ndarray
    end: int  # in samples that the driver has given
    arrival: float
    overflowed: bool


class Capture:
    """The callback's thread calls :meth:`put`, the model's :meth:`take`. It keeps the source's tallies."""

    def __init__(self, source: Source, sample_rate: int) -> None:
        self._source, self._rate = source, sample_rate
        self._queue: SimpleQueue[_Block] = SimpleQueue()
        self._waiting: deque[_Block] = deque()
        self._downmix = Downmix()
        self._given = self._taken = self._added = 0
        self._last_sample = 0.0

    def put(self, samples: np.ndarray, arrival: float, overflowed: bool) -> None:
        """Copy ``[samples, channels]`` whose last was captured at the monotonic time ``arrival``."""
        self._given += len(samples)
        backlog = self._queue.qsize() * len(samples) / self._rate
        if len(samples) and backlog < BACKLOG_SECONDS:
            self._queue.put(_Block(samples.copy(), self._given, arrival, overflowed))

    def take(self, timeout: float) -> Chunk | None:
        """All that is ready, which may be nothing yet. None if no block came in time."""
        try:
            self._waiting.append(self._queue.get(timeout=timeout))
        except Empty:
            return None
        self._waiting.extend(self._queue.get() for _ in range(self._queue.qsize()))
        pieces = [np.zeros(0, np.float32), *self._ready()]
        return Chunk((self._taken + self._added) / self._rate, np.concatenate(pieces))

    def _ready(self) -> Iterator[np.ndarray]:
        while self._waiting:
            block = self._waiting[0]
            dropped = block.end - len(block.samples) - self._taken
            overflowed = block.overflowed and self._taken > 0  # a device may stumble as it starts
            if overflowed and self._waiting[-1].end - block.end < _SETTLING_SECONDS * self._rate:
                return
            if dropped or overflowed:
                yield self._gap(dropped, self._missing() if overflowed else 0)
            self._waiting.popleft()
            self._taken = block.end
            self._source.clock.observe((block.end + self._added) / self._rate, block.arrival)
            mono = self._downmix(np.nan_to_num(block.samples, nan=0, posinf=0, neginf=0))
            self._last_sample = float(mono[-1])
            yield mono

    def _missing(self) -> int:
        """The samples by which even the promptest of the waiting blocks trails the clock."""
        late = min(
            self._source.clock.at(block.arrival) - (block.end + self._added) / self._rate
            for block in self._waiting
        )
        return round(late * self._rate) if late > _LEAST_GAP_SECONDS else 0

    def _gap(self, dropped: int, missing: int) -> np.ndarray:
        start, length = (self._taken + self._added) / self._rate, dropped + missing
        self._added += missing
        self._source.overruns += 1
        self._source.lost_seconds += length / self._rate
        if length:
            self._source.gaps.append((start, start + length / self._rate))
        return self._last_sample * np.exp(np.arange(length, dtype=np.float32) / -_FADE_SAMPLES)
