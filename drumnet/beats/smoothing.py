"""The offline pass: the tracker's own evidence, weighed backwards as well as forwards."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import torch
from torch import Tensor

from drumnet.beats.announcer import LastBeat, announce, stack_pulses
from drumnet.beats.filter import Estimate
from drumnet.beats.grid import STEP_FRAMES
from drumnet.beats.tracker import BeatTracker, Evidence

#: A take is smoothed in segments, each in the light of a minute after it, so that memory doesn't grow.
_SEGMENT_STEPS, _LOOKAHEAD_STEPS = 1024, 432

#: The tracker needs a few seconds to find a pulse. Beats are traced back from there by at most this much.
_TRACE_BACK_FRAMES = 690


class Beats(NamedTuple):
    """Every beat of one take, each field ``[beats]``: its frame in the roll, and the rest as in ``Pulses``."""

    frame: Tensor
    period: Tensor
    confidence: Tensor
    continued: Tensor


class Hindsight:
    """Gathers a tracker's evidence over one take, and then places all its beats."""

    def __init__(self, tracker: BeatTracker) -> None:
        self.tracker = tracker
        self.state = tracker.initial_state(1)
        self.pending = self.state.roll[0, :0]
        self.rolls: list[Tensor] = []
        self.evidence: list[Evidence] = []

    def hear(self, roll: Tensor) -> None:
        """Take ``[frames, roles]`` more of the roll."""
        roll = torch.cat([self.pending, roll])
        whole = len(roll) // STEP_FRAMES * STEP_FRAMES
        self.pending = roll[whole:]
        if whole:
            _, steps, self.state = self.tracker.track(roll[None, :whole], self.state)
            self.rolls.append(roll[:whole])
            self.evidence.append(_join(steps))

    def finish(self) -> tuple[Tensor, Beats]:
        """The whole roll, and its beats from each pulse's first stroke to its last."""
        self.hear(self.pending.new_zeros(STEP_FRAMES, self.pending.shape[1]))
        roll = torch.cat(self.rolls)
        return roll, _place(self.tracker, roll, _join(self.evidence))


def _join(parts: list[Evidence]) -> Evidence:
    """Evidence with steps in place of the batch."""
    return Evidence(*map(torch.cat, zip(*parts, strict=True)))


def _place(tracker: BeatTracker, roll: Tensor, evidence: Evidence) -> Beats:
    strokes = (roll.amax(1) > 0.02).nonzero()[:, 0]
    none = roll.new_zeros(0)
    parts = [Beats(none.double(), none, none, none.bool())]
    step = free_frame = 0
    for active, run in groupby(evidence.active.tolist()):
        first, step = step, step + len(list(run))
        earliest = max(free_frame, first * STEP_FRAMES - _TRACE_BACK_FRAMES)
        played = strokes[(strokes >= earliest) & (strokes < step * STEP_FRAMES)]
        if active and len(played):
            beats = _trace(tracker, evidence, int(played[0]) // STEP_FRAMES - 2, step)
            # A take that is cut off keeps its count to the end.
            end = played[-1] + beats.period / 2 if step < len(evidence.active) else len(roll)
            kept = (beats.frame > (played[0] - beats.period / 4).clamp(min=free_frame)) & (beats.frame < end)
            continued = beats.continued & (kept.cumsum(0) > 1)
            parts.append(Beats(*(field[kept] for field in beats._replace(continued=continued))))
            free_frame = int(max(played[-1], *parts[-1].frame[-1:], 0)) + STEP_FRAMES
    return Beats(*map(torch.cat, zip(*parts, strict=True)))


def _trace(tracker: BeatTracker, evidence: Evidence, start: int, stop: int) -> Beats:
    """The beats of the steps from ``start``, which may lie before the roll, to ``stop``."""
    zero = evidence.merit.new_zeros(1)
    last, active, steps = LastBeat(zero, zero), zero == 0, []
    for estimates in _estimates(tracker, evidence, start, stop):
        for estimate in zip(*(field.split(1) for field in estimates), strict=True):
            pulses, last = announce(Estimate(*estimate), active, last, STEP_FRAMES, STEP_FRAMES)
            steps.append(pulses)
    pulses = stack_pulses(steps)
    frames = (torch.arange(start, stop, device=zero.device) + 1) * STEP_FRAMES - 1 + pulses.ahead.double()
    return Beats(*(field[pulses.announced] for field in (frames, pulses.period, pulses.confidence, pulses.continued)))


def _estimates(tracker: BeatTracker, evidence: Evidence, start: int, stop: int) -> Iterator[Estimate]:
    """The forward-backward algorithm, a segment at a time."""
    belief = tracker.initial_state(1).search.belief
    for first in range(start, stop, _SEGMENT_STEPS):
        steps = torch.arange(first, min(first + _SEGMENT_STEPS + _LOOKAHEAD_STEPS, stop)).clamp(min=0)
        likelihoods = tracker.likelihood(evidence.tempi[steps], evidence.scores[steps], evidence.merit[steps]).split(1)
        beliefs = []
        for likelihood in likelihoods[:_SEGMENT_STEPS]:
            belief = tracker.filter(belief, likelihood)
            beliefs.append(belief)
        messages = [torch.ones_like(belief)]
        for likelihood in likelihoods[:0:-1]:
            messages.append(tracker.filter.backward_step(messages[-1], likelihood))
        joint = torch.cat(beliefs) * torch.cat(messages[::-1][:_SEGMENT_STEPS])
        yield tracker.filter.estimate(joint / joint.sum((1, 2), keepdim=True))
