"""Events as rows of a float64 tensor: time, kind, index, value, confidence, detail, meter.

An export returns the first six columns, and no onsets. The last is a beat's index in ``METERS``.
"""

from collections.abc import Sequence

from torch import Tensor

from drumnet.events import Beat, Hit
from drumnet.meters import METERS

HIT, BEAT, LOST, ONSET = 0, 1, 2, 3
COLUMNS = 7


def events_of(rows: Tensor, names: Sequence[str]) -> list[Hit | Beat]:
    """The hits and beats among the rows, in order of time."""
    events: list[Hit | Beat] = []
    for time, kind, index, value, confidence, _, meter in sorted(rows.tolist()):
        if kind == HIT:
            events.append(Hit(time, names[int(index)], value, confidence))
        elif kind == BEAT:
            events.append(Beat(time, int(index), value, confidence, METERS[int(meter)].name))
    return events
