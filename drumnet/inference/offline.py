"""Beats and bars with hindsight."""

from collections.abc import Iterator

import torch
from torch import Tensor

from drumnet.beats.smoothing import Hindsight
from drumnet.beats.tracker import BeatTracker
from drumnet.inference.counter import Counter
from drumnet.patterns.bars import BarFinder


def count_offline(counter: Counter, rolls: Iterator[Tensor]) -> Tensor:
    """The rows of all beats in a roll that comes in pieces, with a backward pass if both stages have one."""
    if not (isinstance(counter.tracker, BeatTracker) and isinstance(counter.finder, BarFinder)):
        return torch.cat([counter(roll) for roll in rolls])
    hindsight = Hindsight(counter.tracker)
    for roll in rolls:
        hindsight.hear(roll)
    roll, beats = hindsight.finish()
    places = counter.finder.smooth(roll, beats.frame, beats.period, beats.continued)
    return counter.beat_rows(beats.frame, beats.period, beats.confidence.clamp(0, 1), places)
