"""The offline pass: the tracker's own evidence, weighed backwards as well as forwards."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import torch
import torch.nn.functional as F
from torch import Tensor

from drumnet.beats.alignment import SPAN_FRAMES, Aligner
from drumnet.beats.announcer import Announcer
from drumnet.beats.filter import Estimate
from drumnet.beats.grid import STEP_FRAMES
from drumnet.beats.search import Evidence, TempoSearch
from drumnet.beats.tracker import BeatTracker

#: Takes are smoothed in segments, each in the light of half a minute after it, so that memory doesn't grow.
_SEGMENT_STEPS, _LOOKAHEAD_STEPS = 640, 224

#: The tracker needs a few seconds to find a pulse. Beats are traced back from there by at most this much.
_TRACE_BACK_FRAMES = 690

#: Smoothing starts this many steps before a first stroke, since a beat is announced before it falls.
_LEAD_STEPS = 2

#: Beats are aligned this many at a time.
_ALIGNED_BEATS = 1024

#: A fit among strokes bears more scatter than one that reaches past them. Any more, and grooves lose beats.
_SCATTER_FRAMES = 0.65


class Beats(NamedTuple):
    """One take's beats, each field ``[beats]``: the frame in the roll, and the rest as in ``Pulses``."""

    frame: Tensor
    period: Tensor
    confidence: Tensor
    continued: Tensor


class _Song(NamedTuple):
    """One unbroken pulse: its steps, and the frames of its first and last strokes."""

    steps: slice
    first: int
    last: int


class Hindsight:
    """Gathers a tracker's evidence over a batch of takes, and then places all their beats."""

    def __init__(self, tracker: BeatTracker, batch: int) -> None:
        self.tracker = tracker
        self.state = tracker.initial_state(batch)
        self.rolls: list[Tensor] = []
        self.active: list[Tensor] = []
        self.evidence: list[Evidence] = []

    def hear(self, roll: Tensor) -> None:
        """Take ``[batch, steps * STEP_FRAMES, roles]`` more of the roll."""
        sensed, sensing = self.tracker.sense(roll, self.state.sensing)
        self.state = self.state._replace(sensing=sensing)
        self.rolls.append(roll)
        self.active.append(sensed.active)
        self.evidence.append(Evidence(*_join(sensed.evidence)))

    def finish(self, frames: Sequence[int]) -> Iterator[tuple[Tensor, Beats]]:
        """Each take's roll of so many frames, and its beats from each pulse's first stroke to its last."""
        rolls = [roll[:count] for roll, count in zip(torch.cat(self.rolls, 1), frames, strict=True)]
        active = torch.cat(self.active, 1)
        songs = [
            list(_songs(roll, steps[: len(roll) // STEP_FRAMES]))
            for roll, steps in zip(rolls, active, strict=True)
        ]
        wanted = torch.zeros(len(rolls), _LEAD_STEPS + active.shape[1], dtype=torch.bool)
        for row, some in zip(wanted, songs, strict=True):
            for song in some:
                row[song.steps] = True
        wanted = wanted.to(active.device)

        evidence, self.evidence = Evidence(*_join(self.evidence)), []
        estimate = Estimate(*_join(list(_smooth(self.tracker.search, evidence, wanted))))
        pulses, _ = Announcer(STEP_FRAMES)(estimate, wanted, self.state.announcer)
        steps = torch.arange(wanted.shape[1], device=wanted.device)
        at = (steps + 1 - _LEAD_STEPS) * STEP_FRAMES - 1 + pulses.ahead.double()
        for item, (roll, some) in enumerate(zip(rolls, songs, strict=True)):
            frame, period, kept = at[item], pulses.period[item], torch.zeros_like(wanted[item])
            for song in some:
                own = song.steps
                # A take that is cut off keeps its count to the end.
                end = (
                    song.last + period[own] / 2
                    if own.stop - _LEAD_STEPS < len(roll) // STEP_FRAMES
                    else len(roll)
                )
                # The first beat is only traced back from later ones. If the first stroke is near, it is that.
                opens = (frame[own] - song.first).abs() < period[own] / 10
                frame[own] = frame[own].masked_fill(opens, song.first + 0.5)
                kept[own] = (
                    pulses.announced[item, own]
                    & (frame[own] > song.first - period[own] / 4)
                    & (frame[own] < end)
                )
            frame, period = _aligned(roll, frame[kept], period[kept])
            follows = frame.diff(prepend=frame[:1] - 1e3) < 1.5 * period
            yield (
                roll,
                Beats(frame, period, pulses.confidence[item, kept], pulses.continued[item, kept] & follows),
            )


def _join(parts: Sequence[tuple[Tensor, ...]]) -> list[Tensor]:
    return [torch.cat(fields, 1) for fields in zip(*parts, strict=True)]


def _aligned(roll: Tensor, frames: Tensor, periods: Tensor) -> tuple[Tensor, Tensor]:
    """Each beat by the strokes on both sides of it. At a take's ends, they all lie on one."""
    aligner = Aligner(_SCATTER_FRAMES)
    strokes, offsets = aligner.strokes(F.pad(roll, (0, 0, 1, 1 + SPAN_FRAMES)))
    span = torch.arange(SPAN_FRAMES, device=roll.device)
    parts = []
    for frame, period in zip(frames.split(_ALIGNED_BEATS), periods.split(_ALIGNED_BEATS), strict=True):
        first = (frame.long() - SPAN_FRAMES // 2).clamp(0, max(len(roll) - SPAN_FRAMES, 0))
        heard = first.unsqueeze(1) + span
        distances = (heard - frame.unsqueeze(1)).to(roll.dtype) + offsets[heard]
        parts.append(torch.stack(aligner(strokes[heard], distances, period)))
    later, periods = torch.cat(parts, dim=1)
    return frames + later, periods


def _songs(roll: Tensor, active: Tensor) -> Iterator[_Song]:
    strokes = (roll.amax(1) > 0.02).nonzero()[:, 0].cpu()
    stop = free_step = 0
    for is_active, run in groupby(active.tolist()):
        start, stop = stop, stop + len(list(run))
        earliest = max(free_step * STEP_FRAMES, start * STEP_FRAMES - _TRACE_BACK_FRAMES)
        played = strokes[(strokes >= earliest) & (strokes < stop * STEP_FRAMES)].tolist()
        if is_active and played:
            yield _Song(slice(played[0] // STEP_FRAMES, stop + _LEAD_STEPS), played[0], played[-1])
            free_step = stop + _LEAD_STEPS + 1  # a step between two songs keeps their beliefs apart


def _smooth(search: TempoSearch, evidence: Evidence, wanted: Tensor) -> Iterator[Estimate]:
    """The forward-backward algorithm, a segment at a time, within the steps that are wanted."""
    belief = search.initial_state(len(wanted)).belief
    for first in range(0, wanted.shape[1], _SEGMENT_STEPS):
        inside = wanted[:, first : first + _SEGMENT_STEPS + _LOOKAHEAD_STEPS, None, None]
        steps = F.relu(torch.arange(inside.shape[1], device=wanted.device) + first - _LEAD_STEPS)
        likelihoods = search.likelihood(Evidence(*(field[:, steps] for field in evidence)))
        pairs = list(zip(likelihoods.unbind(1), inside.unbind(1), strict=True))
        beliefs = []
        for likelihood, carries in pairs[:_SEGMENT_STEPS]:
            beliefs.append(search.filter(belief, likelihood))
            belief = beliefs[-1] * carries
        messages = [torch.ones_like(belief)]
        for likelihood, carries in pairs[:0:-1]:
            messages.append(torch.where(carries, search.filter.backward_step(messages[-1], likelihood), 1.0))
        joint = torch.stack(beliefs, 1) * torch.stack(messages[::-1][:_SEGMENT_STEPS], 1)
        yield search.filter.estimate(joint / joint.sum((2, 3), keepdim=True))
