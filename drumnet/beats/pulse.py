"""What a beat tracker tells a bar finder."""

from typing import NamedTuple


class Pulse(NamedTuple):
    """A beat that has no place in a bar yet.

    Attributes:
        heard_frames: how many frames of the roll the tracker had heard when it announced the beat.
        time: when the beat falls, in seconds from the roll's first frame.
        period: seconds between beats.
        confidence: 0-1.
        time_signature: the tracker's own opinion, if it has one.
    """

    heard_frames: int
    time: float
    period: float
    confidence: float
    time_signature: str | None = None
