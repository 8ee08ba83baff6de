"""From what a device gave to an unbroken stream, in which silence stands for whatever was lost."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from drumnet.io.downmix import Downmix
from drumnet.live.sources.source import Chunk, Source

#: A driver says that it dropped audio, but not how much. The clock tells, once this much more has arrived:
#: the first blocks after a stall come late themselves.
_SETTLING_SECONDS = 0.1
_LEAST_GAP_SECONDS = 0.003
_FADE_SAMPLES = 64


class _Block(NamedTuple):
    samples: np.ndarray
    end: int  # in samples that the driver has given
    arrival: float
    broken: bool


class Capture:
    """Mixes a device's blocks to mono, fills the gaps between them, and keeps the source's tallies."""

    def __init__(self, source: Source, sample_rate: int) -> None:
        self._source, self._rate = source, sample_rate
        self._waiting: deque[_Block] = deque()
        self._downmix = Downmix()
        self._given = self._taken = self._added = 0
        self._last_sample = 0.0

    def put(self, samples: np.ndarray, arrival: float, broken: bool) -> None:
        """Add ``[samples, channels]`` that were captured by the monotonic time ``arrival``.

        ``broken`` says that audio was dropped before them.
        """
        broken = broken and self._given > 0  # a device may stumble as it starts
        self._given += len(samples)
        self._waiting.append(_Block(samples, self._given, arrival, broken))

    def take(self, everything: bool = False) -> Chunk | None:
        """All that is ready, if any. Audio after a gap is held back a little, unless this is the end."""
        if not (pieces := list(self._ready(everything))):
            return None
        return Chunk((self._taken + self._added) / self._rate, np.concatenate(pieces))

    def _ready(self, everything: bool) -> Iterator[np.ndarray]:
        while self._waiting:
            block = self._waiting[0]
            if block.broken:
                if self._given - block.end < _SETTLING_SECONDS * self._rate and not everything:
                    return
                yield self._gap(self._missing())
            self._waiting.popleft()
            self._taken = block.end
            self._source.clock.observe((block.end + self._added) / self._rate, block.arrival)
            mono = self._downmix(np.nan_to_num(block.samples, nan=0, posinf=0, neginf=0))
            self._last_sample = float(mono[-1])
            yield mono

    def _missing(self) -> int:
        """The samples by which even the promptest of the waiting blocks trails the clock."""
        # News of a gap may come just before the audio that follows it, so the first block is no witness.
        witnesses = list(islice(self._waiting, 1, None)) or self._waiting
        late = min(
            self._source.clock.at(block.arrival) - (block.end + self._added) / self._rate
            for block in witnesses
        )
        return round(late * self._rate) if late > _LEAST_GAP_SECONDS else 0

    def _gap(self, length: int) -> np.ndarray:
        start = (self._taken + self._added) / self._rate
        self._added += length
        self._source.overruns += 1
        self._source.lost_seconds += length / self._rate
        if length:
            self._source.gaps.append((start, start + length / self._rate))
        return self._last_sample * np.exp(np.arange(length, dtype=np.float32) / -_FADE_SAMPLES)
