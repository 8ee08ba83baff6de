"""A grid of beats as a MIDI tempo map."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drumnet.io.midi_score import DEFAULT_TEMPO
from drumnet.io.results.lead_in import lead_in
from drumnet.notation.click import click_times, steadied
from drumnet.notation.grid import TICKS_PER_QUARTER, Bar, Grid

_SLOWEST_TEMPO = 0xFFFFFF  # microseconds a quarter note
_HURRY = 1.1  # however fast the music is, the map may be so many times faster to catch up
_CLOSE_ENOUGH = 2e-4  # seconds by which a beat may miss the grid to spare a tempo change
_CLICK_SLACK = 0.008  # and by which a whole click may, to spare the lead-in its tempo
_BAR_LINE_SLACK = 0.02  # and by which bar lines may at a constant tempo, to give the first bar a longer unit
_FIRST_BAR_STEPS = [TICKS_PER_QUARTER // count for count in (1, 2, 4, 8, 16)]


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
    ticks, (times, clicks) = grid.ticks, steadied(grid)
    if first < ticks[0]:
        early = times[0] + (times[1] - times[0]) / (ticks[1] - ticks[0]) * (first - ticks[0])
        ticks, times, clicks = np.append(first, ticks), np.append(early, times), np.append(clicks[0], clicks)
    origin, least_pace = lead_in(grid, ticks, times)
    least = np.minimum(least_pace, np.abs(np.diff(times)) / np.diff(ticks) / _HURRY)
    tempi = _tempi(ticks - origin, times, np.append(clicks[0], clicks), np.append(least[0], least))
    return TempoMap(tempi, _signatures(grid.bars(origin, ticks[-1] - 1), origin), origin)


def constant(grid: Grid, first: int, keeps_bars: bool) -> TempoMap:
    """The map of one tempo: the click's, or the take's usual one.

    It ``keeps_bars`` for notes that go by their ticks. For those that go by their times, a short first bar
    brings a click's bar lines onto the take's; without a click none could, and they get the commonest meter.
    """
    click = click_times(grid)
    paces = np.diff(grid.times if click is None else click) / np.diff(grid.ticks)
    pace = float(paces[np.abs(paces / np.quantile(paces, 0.5, method="lower") - 1) < 0.1].mean())
    tempi = [(0, _microseconds(pace))]
    if not keeps_bars and click is None:
        signatures = [_signature(bar) for bar in grid.bars(0, grid.ticks[-1] - 1)]
        return TempoMap(tempi, [(0, max(dict.fromkeys(signatures), key=signatures.count))])
    start, length = min(first, grid.ticks[0]), -grid.bars(-1, -1)[0].start
    if keeps_bars or click is None:
        origin = int(min(round((start - grid.seconds(start) / pace) / length), start // length, 0)) * length
    else:
        exact = grid.ticks[0] - click[0] / pace
        origins = [round(exact / step) * step for step in _FIRST_BAR_STEPS]
        origin = next((each for each in origins if abs(each - exact) * pace < _BAR_LINE_SLACK), origins[-1])
    return TempoMap(tempi, _signatures(grid.bars(origin, grid.ticks[-1] - 1), origin), origin)


def _microseconds(pace: float) -> int:
    return min(round(pace * TICKS_PER_QUARTER * 1e6), _SLOWEST_TEMPO)


def _tempi(
    ticks: np.ndarray, times: np.ndarray, clicks: np.ndarray, least: np.ndarray
) -> list[tuple[int, int]]:
    """Tempi that reach each tick at its time, or as soon after as the ``least`` pace on the way to it allows.

    Where that way has the pace of a click, and not 0, the click's tempo stays once it fits.
    """
    tempi: list[tuple[int, int]] = []
    start, now = 0, 0.0  # `now` is what a player reaches with the rounded tempi, so errors never add up
    for tick, time, click, limit in zip(
        *(each.tolist() for each in (ticks, times, clicks, least)), strict=True
    ):
        quarters = (tick - start) / TICKS_PER_QUARTER
        if not quarters:
            continue
        if click and abs(now + (tick - start) * click - time) < _CLICK_SLACK:
            tempo = _microseconds(click)
        elif tempi and abs(now + quarters * tempi[-1][1] / 1e6 - time) <= _CLOSE_ENOUGH:
            tempo = tempi[-1][1]
        else:
            tempo = _microseconds(max((time - now) / (tick - start), limit))
        if not tempi or tempo != tempi[-1][1]:
            tempi.append((start, tempo))
        start, now = tick, now + quarters * tempo / 1e6
    return tempi


def _signature(bar: Bar) -> Signature:
    return Signature(bar.numerator, bar.denominator, 24 * bar.beat_ticks // TICKS_PER_QUARTER)


def _signatures(bars: Sequence[Bar], origin: int) -> list[tuple[int, Signature]]:
    changes: list[tuple[int, Signature]] = []
    for bar in [bars[0].cut(origin, bars[0].end), *bars[1:]]:
        if not changes or changes[-1][1] != _signature(bar):
            changes.append((bar.start - origin, _signature(bar)))
    return changes
