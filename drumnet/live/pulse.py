"""Beats as a grid: those to come, and the unbroken runs of those that have passed."""

from collections.abc import Sequence
from itertools import pairwise

from drumnet.events import Beat


def period_of(beat: Beat) -> float:
    """Seconds to the next beat."""
    return 60 / beat.tempo


def position_after(beat: Beat, beats: int) -> int:
    """The position in the bar of the beat that falls ``beats`` after this one."""
    return (beat.position - 1 + beats) % beat.meter + 1


def follows(before: Beat, after: Beat) -> bool:
    """Whether one beat is the next after another, at about the same tempo."""
    on_time = abs((after.time - before.time) / period_of(before) - 1) < 0.25
    return on_time and abs(after.tempo / before.tempo - 1) < 0.2


def runs(beats: Sequence[Beat]) -> list[Sequence[Beat]]:
    """Split beats wherever the pulse stopped or jumped."""
    breaks = [index for index in range(1, len(beats)) if not follows(beats[index - 1], beats[index])]
    return [beats[start:end] for start, end in pairwise([0, *breaks, len(beats)]) if end > start]
