"""The time signatures that drumnet tells apart, and what a beat is in each."""

from typing import NamedTuple


class Meter(NamedTuple):
    """A time signature, the beats in its bar, and the length of one beat in quarter notes."""

    name: str
    beats: int
    beat_quarters: float


METERS = (
    Meter("4/4", 4, 1.0),
    Meter("3/4", 3, 1.0),
    Meter("5/4", 5, 1.0),
    Meter("7/4", 7, 1.0),
    Meter("6/8", 2, 1.5),
    Meter("12/8", 4, 1.5),
    Meter("5/8", 5, 0.5),
    Meter("7/8", 7, 0.5),
)

#: Each meter's place in :data:`METERS`, by name.
METER_INDEX = {meter.name: index for index, meter in enumerate(METERS)}
