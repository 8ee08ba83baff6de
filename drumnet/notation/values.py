"""One voice of a bar as notes and rests, in the values that drummers read.

A drum has no length. So a note lasts until the next or to the end of its beat, and nothing is tied.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, pairwise
from math import gcd
from typing import NamedTuple

from drumnet.notation.grid import TICKS_PER_QUARTER, Bar


class Value(NamedTuple):
    """A note or a rest. In a tuplet it is written half as long again as its ``ticks``.

    Attributes:
        tuplet: the first tick of its tuplet and the number over that, 3 or 6; or None.
    """

    start: int
    ticks: int
    is_rest: bool
    tuplet: tuple[int, int] | None = None

    @property
    def written_ticks(self) -> int:
        return self.ticks * 3 // 2 if self.tuplet else self.ticks


def beat_edges(bar: Bar, long_beat: int = -1) -> list[int]:
    """Where each beamed group starts, and the bar's end.

    Eighths go in threes if they can, or else in twos with any one left over joining the group ``long_beat``.
    """
    cells = len(bar.cells)
    if bar.cell_ticks == TICKS_PER_QUARTER or cells == 1:
        sizes = [1] * cells
    elif cells % 3 == 0:
        sizes = [3] * (cells // 3)
    else:
        sizes = [2] * (cells // 2)
        sizes[long_beat] += cells % 2
    return list(accumulate((size * bar.cell_ticks for size in sizes), initial=bar.start))


def beats_of(onsets: Sequence[int], bar: Bar, edges: Sequence[int]) -> list[list[Value]]:
    """The values of each beamed group, which fill the bar. ``onsets`` are a voice's ticks, in order."""
    beats = []
    for start, end in pairwise(edges):
        own = onsets[bisect_left(onsets, start) : bisect_left(onsets, end)]
        cells = range(start, end, bar.cell_ticks)
        values = [value for cell in cells for value in _cell(own, cell, bar.cell_ticks)]
        beats.append(_joined(values, bar.cell_ticks))
    if (bar.numerator, bar.denominator) in ((4, 4), (2, 2)):
        for first, second in beats[:2], beats[2:]:
            if all(value.is_rest for value in first + second):
                first[:], second[:] = [first[0]._replace(ticks=2 * TICKS_PER_QUARTER)], []
    return [beat for beat in beats if beat]


def _cell(onsets: Collection[int], start: int, ticks: int) -> Iterator[Value]:
    own = [tick for tick in onsets if start <= tick < start + ticks]
    step = gcd(ticks, *(tick - start for tick in own))
    slots, half = ticks // step, ticks // 2
    divided_halves = {(tick - start) // half for tick in own if (tick - start) % half}
    if slots in (1, 2, 4):
        for first, end in pairwise(sorted({start, *own, start + ticks})):
            yield Value(first, end - first, first not in own)
    elif slots == 3 and own == [start + 2 * step]:
        yield from (Value(start, 2 * step, True, (start, 3)), Value(own[0], step, False, (start, 3)))
    elif slots == 3 or (slots == 6 and len(divided_halves) == 2):
        for tick in range(start, start + ticks, step):
            yield Value(tick, step, tick not in own, (start, slots))
    else:
        yield from _cell(own, start, half)
        yield from _cell(own, start + half, half)


def _joined(values: list[Value], cell_ticks: int) -> list[Value]:
    """A beat's first value takes in the empty cells after it, if it fills its own."""
    first, *rest = values
    while rest and first.ticks % cell_ticks == 0 and rest[0].is_rest and rest[0].ticks == cell_ticks:
        first = first._replace(ticks=first.ticks + rest.pop(0).ticks)
    return [first, *rest]
