"""The beats and bars of a whole take by named methods, each in its offline form if it has one.

A bar finder's is ``place(roll, track) -> Places``, from ``[frames, channels]`` to ``[beats]``.
"""

from typing import Any

import torch
from torch import Tensor

from drumnet.beats.grid import STEP_FRAMES
from drumnet.beats.smoothing import Hindsight
from drumnet.beats.track import Track
from drumnet.beats.tracker import BeatTracker
from drumnet.drums.picking import ROLL_LAG_FRAMES
from drumnet.inference.cues import View
from drumnet.patterns.bars import BarFinder
from drumnet.patterns.places import Places

_PIECE_FRAMES = 80 * STEP_FRAMES


def track_beats(tracker: Any, roll: Tensor, frames: int) -> Track:
    """The beats of a take of so many frames of audio, from its roll, ``[steps * STEP_FRAMES, channels]``."""
    tracker, roll = _unwrapped(tracker, roll)
    length = frames + ROLL_LAG_FRAMES + 1
    if isinstance(tracker, BeatTracker):
        hindsight = Hindsight(tracker, 1)
        for piece in roll[None].split(_PIECE_FRAMES, dim=1):
            hindsight.hear(piece)
        ((_, beats),) = hindsight.finish([length])
        no_meter = torch.full_like(beats.continued, -1, dtype=torch.long)
        return Track(beats.frame, beats.period, beats.confidence, beats.continued, no_meter)
    if hasattr(tracker, "track"):
        return tracker.track(roll[:length])
    pulses, _ = tracker(roll[None, : frames - frames % STEP_FRAMES], tracker.initial_state(1))
    steps = pulses.announced[0].nonzero()[:, 0]
    fields = (pulses.period, pulses.confidence, pulses.continued, pulses.meter)
    at = (steps + 1) * STEP_FRAMES - 1 + pulses.ahead[0, steps].double()
    return Track(at, *(field[0, steps] for field in fields))


def place_beats(finder: Any, roll: Tensor, track: Track) -> Places:
    """Where each beat stands in its bar."""
    finder, roll = _unwrapped(finder, roll)
    if isinstance(finder, BarFinder):
        return finder.smooth(roll, track.frame, track.period, track.continued)
    return finder.place(roll, track)


def _unwrapped(stage: Any, roll: Tensor) -> tuple[Any, Tensor]:
    return (stage.stage, roll[:, stage.channels]) if isinstance(stage, View) else (stage, roll)
