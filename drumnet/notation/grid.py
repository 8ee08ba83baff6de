"""Found beats as unbroken bars: each beat on a beat of the grid, and each downbeat on a bar line.

The grid goes on before the first beat and after the last. A gap in the pulse gets whole bars where that bends
the tempo only a little, and otherwise one short bar, as does a jump in the count.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drumnet.events import Beat
from drumnet.meters import meter_of

TICKS_PER_QUARTER = 960
WHOLE, SIXTEENTH = 4 * TICKS_PER_QUARTER, TICKS_PER_QUARTER // 4

#: Stands in for the beats of a take that has none. It is MIDI's default.
_NO_PULSE = Beat(0.0, 1, 120.0, 0.0)
_BEND = 1.5  # how far, as a ratio, the tempo of a stretch without beats may stray from the music's
_SHORTEST_BEAT_SECONDS = 0.03


class Bar(NamedTuple):
    """A bar from the tick ``start``, its time signature, and the length of the music's beat."""

    start: int
    numerator: int
    denominator: int
    beat_ticks: int

    @property
    def end(self) -> int:
        return self.start + self.numerator * WHOLE // self.denominator

    @property
    def cell_ticks(self) -> int:
        """The length of a *cell*, which has one subdivision: a quarter note, or the meter's shorter unit."""
        return WHOLE // max(self.denominator, 4)

    @property
    def cells(self) -> range:
        """Their first ticks."""
        return range(self.start, self.end, self.cell_ticks)

    def cut(self, start: int, end: int) -> "Bar":
        """The bar between these ticks, in this one's unit or else a shorter one."""
        unit = self.denominator
        while (end - start) * unit % WHOLE:
            unit *= 2
        return Bar(start, (end - start) * unit // WHOLE, unit, self.beat_ticks)


class Grid:
    """Tick 0 starts the bar of the first beat.

    Attributes:
        ticks, times: of each beat, and of the last one's end.
    """

    def __init__(self, beats: Sequence[Beat]) -> None:
        kept: list[Beat] = []
        for beat in beats or [_NO_PULSE]:
            if not kept or beat.time > kept[-1].time + _SHORTEST_BEAT_SECONDS:
                kept.append(beat)
        ticks, self._bar_lines = _lay_out(kept)
        self.ticks = np.array([*ticks, ticks[-1] + _beat_ticks(kept[-1])])
        self.times = np.array([*(beat.time for beat in kept), kept[-1].time + 60 / kept[-1].tempo])
        self._paces = np.array([60 / beat.tempo / _beat_ticks(beat) for beat in (kept[0], kept[-1])])

    def places(self, seconds: ArrayLike) -> np.ndarray:
        """The tick at each time, with its fraction."""
        return _extrapolated(seconds, self.times, self.ticks, 1 / self._paces)

    def seconds(self, ticks: ArrayLike) -> np.ndarray:
        """The time at each tick."""
        return _extrapolated(ticks, self.ticks, self.times, self._paces)

    def bars(self, first: float, last: float) -> list[Bar]:
        """From the bar that holds one tick to the bar that holds another."""
        lines = dict(self._bar_lines)
        lines[min(int(first // _bar_ticks(lines[0])), 0) * _bar_ticks(lines[0])] = lines[0]
        final = max(lines)
        stop = final + (int(max(last - final, 0) // _bar_ticks(lines[final])) + 1) * _bar_ticks(lines[final])
        bars = []
        for start, end in pairwise([*sorted(lines), stop]):
            count, unit = map(int, lines[start].time_signature.split("/"))
            whole = Bar(0, count, unit, _beat_ticks(lines[start]))
            bars += [whole.cut(tick, min(tick + whole.end, end)) for tick in range(start, end, whole.end)]
        return [bar for bar in bars if bar.end > first and bar.start <= last]


def _extrapolated(given: ArrayLike, known: np.ndarray, values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    at = np.asarray(given, float)
    beyond = (at - known[0]).clip(max=0) * slopes[0] + (at - known[-1]).clip(min=0) * slopes[1]
    return np.interp(at, known, values) + beyond


def _beat_ticks(beat: Beat) -> int:
    return round(meter_of(beat.time_signature).beat_quarters * TICKS_PER_QUARTER)


def _bar_ticks(beat: Beat) -> int:
    return beat.meter * _beat_ticks(beat)


def _ticks_into_bar(beat: Beat) -> int:
    return (beat.position - 1) * _beat_ticks(beat)


def _lay_out(beats: list[Beat]) -> tuple[list[int], dict[int, Beat]]:
    """Each beat's tick; and ticks that must start a bar, each with a beat in that bar's meter."""
    ticks, bar_lines = [_ticks_into_bar(beats[0])], {0: beats[0]}
    for before, beat in pairwise(beats):
        seconds, tick = beat.time - before.time, ticks[-1]
        if seconds * min(before.tempo, beat.tempo) / 60 > _BEND:
            tick += _bridge(seconds, before, _ticks_into_bar(beat) - _ticks_into_bar(before))
            if tick - _ticks_into_bar(beat) > ticks[-1]:
                bar_lines[tick - _ticks_into_bar(beat)] = beat
        else:
            tick += _beat_ticks(before)
            if beat.position == 1:
                bar_lines[tick] = beat
        ticks.append(tick)
    return ticks, bar_lines


def _bridge(seconds: float, like: Beat, offset: int) -> int:
    """Ticks for a stretch without beats: ``offset`` and whole bars, or else whole beats."""
    exact = seconds * like.tempo / 60 * _beat_ticks(like)
    ticks = offset + round((exact - offset) / _bar_ticks(like)) * _bar_ticks(like)
    if ticks >= offset and exact / _BEND <= ticks <= exact * _BEND:
        return ticks
    return round(exact / _beat_ticks(like)) * _beat_ticks(like)
