"""A grid of beats as a MIDI tempo map.

A MIDI file has no offset, so the map must also cover the time before the music. That lead-in gets whole bars
of the music's meter, and a tempo of its own.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drumnet.io.midi_score import DEFAULT_TEMPO
from drumnet.notation.click import click_times
from drumnet.notation.grid import TICKS_PER_QUARTER, Bar, Grid

SIXTEENTH = TICKS_PER_QUARTER // 4

#: In microseconds a quarter note. At the fastest, 960 BPM, a bar of 4/4 fits in a quarter of a second.
_FASTEST_TEMPO, _SLOWEST_TEMPO = 62_500, 0xFFFFFF
_CLOSE_ENOUGH = 2e-4  # seconds by which a beat may miss the grid to spare a tempo change
_CLICK_SLACK = 0.008  # and by which a whole click may, to spare the lead-in its tempo


class Signature(NamedTuple):
    """MIDI's time signature. Its clock has 24 pulses a quarter note."""

    numerator: int
    denominator: int
    clocks_per_click: int


class TempoMap(NamedTuple):
    """By default MIDI's own 120 BPM, and no time signature.

    Attributes:
        tempi: ``(tick, microseconds a quarter note)`` at each change.
        signatures: ``(tick, time signature)`` at each change.
        origin: the grid's tick at which the file starts.
    """

    tempi: Sequence[tuple[int, int]] = ((0, DEFAULT_TEMPO),)
    signatures: Sequence[tuple[int, Signature]] = ()
    origin: int = 0

    def ticks(self, seconds: Sequence[float]) -> list[int]:
        """The tick that sounds nearest to each time."""
        starts, microseconds = np.array(self.tempi).T
        pace = microseconds / 1e6 / TICKS_PER_QUARTER
        elapsed = np.r_[0, np.cumsum(np.diff(starts) * pace[:-1])]
        times = np.maximum(seconds, 0.0)
        span = np.searchsorted(elapsed, times, side="right") - 1
        return np.rint(starts[span] + (times - elapsed[span]) / pace[span]).astype(int).tolist()


def following(grid: Grid, first: int) -> TempoMap:
    """The map in which each beat sounds at its time, or at the click's that it was played to.

    ``first`` is the tick of the first note, which may come before any beat.
    """
    ticks, click = grid.ticks, click_times(grid)
    times = grid.times if click is None else click
    pace = (times[1] - times[0]) / (ticks[1] - ticks[0])
    if first < ticks[0]:
        ticks, times = np.append(first, ticks), np.append(times[0] + pace * (first - ticks[0]), times)
    origin = _origin(grid, ticks[0], times[0], pace)
    signatures = _signatures(grid.bars(origin, ticks[-1] - 1), origin)
    steady = None if click is None else _microseconds(pace)
    return TempoMap(_tempi(ticks - origin, times, steady), signatures, origin)


def constant(grid: Grid, first: int, keeps_bars: bool) -> TempoMap:
    """The map of one tempo: the click's, or the take's usual one.

    It ``keeps_bars`` for notes that go by their ticks. Those that go by their times have the commonest meter.
    """
    click = click_times(grid)
    paces = np.diff(grid.times if click is None else click) / np.diff(grid.ticks)
    pace = float(paces[np.abs(paces / np.quantile(paces, 0.5, method="lower") - 1) < 0.1].mean())
    tempi = [(0, _microseconds(pace))]
    if not keeps_bars:
        signatures = [_signature(bar) for bar in grid.bars(0, grid.ticks[-1] - 1)]
        return TempoMap(tempi, [(0, max(dict.fromkeys(signatures), key=signatures.count))])
    start, length = min(first, grid.ticks[0]), -grid.bars(-1, -1)[0].start
    origin = int(min(round((start - grid.seconds(start) / pace) / length), start // length, 0)) * length
    return TempoMap(tempi, _signatures(grid.bars(origin, grid.ticks[-1] - 1), origin), origin)


def _origin(grid: Grid, tick: int, seconds: float, pace: float) -> int:
    """The bar line from which to reach a tick in so many seconds, at a pace that is nearest the music's."""
    length = -grid.bars(-1, -1)[0].start
    latest = min(int(tick) // length, 0) * length
    if latest == tick and seconds < length / TICKS_PER_QUARTER * _FASTEST_TEMPO / 2e6:
        return latest  # no tempo could fit a bar in
    exact = max(seconds / pace, 1)
    most = latest - max(math.ceil((exact - tick + latest) / length), 0) * length
    lines = [line for line in (most, most + length) if line <= latest and line < tick]
    return min(lines, key=lambda line: abs(math.log((tick - line) / exact)))


def _microseconds(pace: float) -> int:
    return min(max(round(pace * TICKS_PER_QUARTER * 1e6), _FASTEST_TEMPO), _SLOWEST_TEMPO)


def _tempi(ticks: np.ndarray, times: np.ndarray, steady: int | None) -> list[tuple[int, int]]:
    """Tempi that reach each tick at its time, or soon after. A click's ``steady`` one stays once it fits."""
    tempi: list[tuple[int, int]] = []
    start, now = 0, 0.0  # `now` is what a player reaches with the rounded tempi, so errors never add up
    for tick, time in zip(ticks.tolist(), times.tolist(), strict=True):
        quarters = (tick - start) / TICKS_PER_QUARTER
        if not quarters:
            continue
        if steady and abs(now + quarters * steady / 1e6 - time) < _CLICK_SLACK:
            return [*tempi, (start, steady)]
        if not tempi or abs(now + quarters * tempi[-1][1] / 1e6 - time) > _CLOSE_ENOUGH:
            tempi.append((start, _microseconds((time - now) / (tick - start))))
        start, now = tick, now + quarters * tempi[-1][1] / 1e6
    return tempi


def _signature(bar: Bar) -> Signature:
    return Signature(bar.numerator, bar.denominator, 24 * bar.beat_ticks // TICKS_PER_QUARTER)


def _signatures(bars: Sequence[Bar], origin: int) -> list[tuple[int, Signature]]:
    changes: list[tuple[int, Signature]] = []
    for bar in bars:
        if not changes or changes[-1][1] != _signature(bar):
            changes.append((bar.start - origin, _signature(bar)))
    return changes
