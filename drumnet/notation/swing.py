"""Which bars are written as even notes under a swing mark, in place of triplets."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence

from drumnet.notation.grid import TICKS_PER_QUARTER, Bar

#: The length of a swung pair: of eighths, or of sixteenths. 0 is no swing.
EIGHTHS, SIXTEENTHS = TICKS_PER_QUARTER, TICKS_PER_QUARTER // 2
_PAIRS = (0, EIGHTHS, SIXTEENTHS)

#: A change of mark must spare more tuplets than this, and a mark that opens the part more than the second.
_CHANGE_COST, _OPENING_COST = 6.0, 1.5
#: Each tuplet that stays under a mark counts against it: a part that is mostly triplets reads best as such.
_TUPLET_COST = 0.5


def swung_pairs(bars: Sequence[Bar], onsets: Sequence[Collection[int]]) -> list[int]:
    """For each bar, with the ticks of its notes, the length of its swung pairs or 0.

    A bar with an even pair of that length is never under the mark, so the page says just what the ticks do.
    """
    costs, origins = {pair: _OPENING_COST * bool(pair) for pair in _PAIRS}, []
    for bar, ticks in zip(bars, onsets, strict=True):
        cheapest = min(costs, key=costs.__getitem__)
        origin = {pair: pair if costs[pair] < costs[cheapest] + _CHANGE_COST else cheapest for pair in _PAIRS}
        costs = {
            pair: costs[before] + _CHANGE_COST * (before != pair) - _spared(bar, ticks, pair)
            for pair, before in origin.items()
        }
        origins.append(origin)
    path = [min(costs, key=costs.__getitem__)]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return path[::-1]


def evened(bar: Bar, ticks: Collection[int], pair: int) -> dict[int, int]:
    """Where each swung offbeat among a bar's ticks is written under a mark."""
    if not pair:
        return {}
    swung = {start for start, offsets in _by_span(bar, ticks, pair).items() if offsets == {2 * pair // 3}}
    moved = {start + 2 * pair // 3: start + pair // 2 for start in swung}
    # A cell has one subdivision, so one that still needs a tuplet is written out whole.
    rests = _by_span(bar, [tick for tick in ticks if tick not in moved], bar.cell_ticks)
    kept = {start for start, offsets in rests.items() if any(offset % (pair // 8) for offset in offsets)}
    return {
        tick: even for tick, even in moved.items() if tick - (tick - bar.start) % bar.cell_ticks not in kept
    }


def _spared(bar: Bar, ticks: Collection[int], pair: int) -> float:
    if not pair:
        return 0
    if pair > bar.cell_ticks or {pair // 2} in _by_span(bar, ticks, pair).values():
        return -math.inf
    moved = evened(bar, ticks, pair)
    in_tuplets = [tick for tick in ticks if tick not in moved and (tick - bar.start) % (pair // 8)]
    return len(moved) - _TUPLET_COST * len(_by_span(bar, in_tuplets, pair))


def _by_span(bar: Bar, ticks: Collection[int], length: int) -> dict[int, set[int]]:
    """For each span of this length in a bar, how far into it the ticks lie that aren't on its start."""
    spans = defaultdict(set)
    for tick in ticks:
        if offset := (tick - bar.start) % length:
            spans[tick - offset].add(offset)
    return spans
