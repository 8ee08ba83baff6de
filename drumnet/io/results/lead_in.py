"""The time before the music, which a tempo map must cover because a MIDI file has no offset.

It gets whole bars at a tempo of its own. A DAW that can't reach that tempo would play every note at the wrong
time, so where whole bars would need such a one, the file starts with a short bar.
"""

import math
from typing import NamedTuple

import numpy as np

from drumnet.notation.grid import SIXTEENTH, TICKS_PER_QUARTER, Grid

#: Seconds a tick, at the slowest and the fastest tempo of a lead-in, and at one that only a pickup may need.
_SLOWEST, _FASTEST, _UTMOST = (60 / bpm / TICKS_PER_QUARTER for bpm in (30, 300, 500))


class LeadIn(NamedTuple):
    """The grid's tick at which the file starts, and the least seconds a tick at which to catch up."""

    origin: int
    least_pace: float = _UTMOST


def lead_in(grid: Grid, ticks: np.ndarray, times: np.ndarray) -> LeadIn:
    """For music that has these ticks at these times, from its first note or beat.

    A pickup keeps its whole bar if the bar's end can come on time, even where its first beats then can't.
    """
    tick, seconds = int(ticks[0]), float(times[0])
    bar, before = grid.bars(tick, tick)[0], grid.bars(-1, -1)[0]
    steps = (before.end - before.start, bar.beat_ticks, SIXTEENTH)
    pace = float((times[1] - times[0]) / (ticks[1] - ticks[0]))
    starts = (_start(tick, seconds, pace, step) for step in steps)
    origin = next((start for start in starts if start is not None), None)
    if origin is None:
        origin = (tick - (seconds >= SIXTEENTH * _UTMOST)) // SIXTEENTH * SIXTEENTH
    if origin <= bar.start:
        return LeadIn(origin)
    if seconds >= (tick - bar.start) * _UTMOST:
        return LeadIn(bar.start)
    to_end = float(times[-1] if bar.end > ticks[-1] else np.interp(bar.end, ticks, times)) / (
        bar.end - bar.start
    )
    return LeadIn(bar.start, min(to_end, _FASTEST)) if to_end >= _UTMOST else LeadIn(origin)


def _start(tick: int, seconds: float, pace: float, step: int) -> int | None:
    """The multiple of ``step`` from which a tick is reached on time, at a safe pace nearest the music's."""
    earlier = math.floor((tick - seconds / pace) / step) * step
    paces = {start: seconds / (tick - start) for start in (earlier, earlier + step) if start < tick}
    least, most = min(_FASTEST, pace / 1.02), max(_SLOWEST, pace * 1.02)
    safe = (start for start, own in paces.items() if least <= own <= most)
    return min(safe, key=lambda start: abs(math.log(paces[start] / pace)), default=None)
