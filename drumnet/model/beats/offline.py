"""Offline beat tracking of a batch of takes, each of which may hold several songs.

What differs from take to take is worked out here, in NumPy, between a few passes of the whole batch.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from drumnet.model.beats.announcer import Announcer, AnnouncerState
from drumnet.model.beats.changes import traced_back
from drumnet.model.beats.filter import Estimate
from drumnet.model.beats.grid import FAINTEST, STEP_FRAMES, excerpts
from drumnet.model.beats.search import TempoSearch
from drumnet.model.beats.smoothing import LEAD_STEPS, align, gather_evidence, smooth
from drumnet.model.beats.track import CONTINUED, FRAME, PERIOD, Advance, Track, as_tracks
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.vocabulary import ROLES

#: Nothing has to be announced in time, so the search takes several steps as one. On Groove's validation
#: split that loses nothing. It finds a tempo later, though, so each further step takes 6 s of playing.
_LONGEST_STRIDE, _FRAMES_PER_STRIDE = 3, round(6 / FRAME_SECONDS)

#: A silence parts two songs if it is this long, and the count doesn't hold through it and for a while after.
_PAUSE_FRAMES, _AFTER_FRAMES = 2.5 / FRAME_SECONDS, 6 / FRAME_SECONDS

#: The tracker needs a few seconds to find a pulse. Beats are traced back from there by at most this much.
_TRACE_BACK_FRAMES = 690

#: After a longer silence at a take's end, two of the shortest bars, the drummer had stopped.
_LAST_REST_BEATS = 4

#: A count's opening; how far before it other sound counts; and the strength under which a beat is a rest.
_OPENING_BEATS, _EARLIER_FRAMES, _FAINT_BEAT = 8, round(12 / FRAME_SECONDS), 0.05

#: How much a hit of these roles says that a beat falls on it. Others say less.
_STRENGTHS = {"low": 0.8, "backbeat": 0.8, "harmony": 0.0}


class _Span(NamedTuple):
    """A part of a take from its first onset on, so that no lead-in matters. ``onsets`` count from there."""

    take: int
    start: int
    length: int
    onsets: np.ndarray

    @classmethod
    def of(cls, take: int, is_onset: np.ndarray, start: int, stop: int) -> "_Span":
        onsets = np.flatnonzero(is_onset[take, start:stop])
        first = int(onsets[0]) if len(onsets) else 0
        return cls(take, start + first, stop - start - first, onsets - first)

    @property
    def stride(self) -> int:
        return min(1 + int(self.onsets.max(initial=0)) // _FRAMES_PER_STRIDE, _LONGEST_STRIDE)


class _Run(NamedTuple):
    """One unbroken pulse: its steps, and the frames of its first and last onsets."""

    steps: slice
    first: int
    last: int


def decode_beats(search: TempoSearch, roll: Tensor, frames: Sequence[int], progress: Advance) -> list[Track]:
    """Each take's beats, from each pulse's first onset to its last."""
    is_onset = (roll.amax(2) >= FAINTEST).cpu().numpy()
    takes = [_Span.of(take, is_onset, 0, length) for take, length in enumerate(frames)]
    beats = _decode(search, roll, takes, progress)
    # Where a take has several songs, each is decoded again alone, since the one before misleads its opening.
    songs = [
        _Span.of(take.take, is_onset, start, stop)
        for take, found, length in zip(takes, beats, frames, strict=True)
        if (starts := _later_songs(take.start + take.onsets, found))
        for start, stop in pairwise([0, *starts, length])
    ]
    again = zip(songs, _decode(search, roll, songs, lambda _: None), strict=True)
    for index, own in groupby(again, key=lambda pair: pair[0].take):
        beats[index] = np.concatenate([found for _, found in own])
    strengths = (roll @ roll.new_tensor([_STRENGTHS.get(role, 0.3) for role in ROLES])).cpu().numpy()
    beats = [traced_back(_from_the_playing(*take), take[1]) for take in zip(beats, strengths, strict=True)]
    return as_tracks(np.concatenate(beats), [len(each) for each in beats])


def _from_the_playing(beats: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """Without those traced back across a rest, to the end of an earlier sound such as applause."""
    frames, periods, kept = (
        beats[:, FRAME].clip(0, len(strengths)),
        beats[:, PERIOD],
        np.ones(len(beats), bool),
    )
    totals, starts = np.r_[0, strengths.cumsum()], (frames - periods / 4).clip(min=0).astype(int)
    is_rest = totals[(starts + periods).astype(int).clip(max=len(strengths))] - totals[starts] < _FAINT_BEAT
    for first in np.flatnonzero(np.diff(frames, prepend=-np.inf) > _LAST_REST_BEATS * periods):
        follows_sound = totals[starts[first]] - totals[max(starts[first] - _EARLIER_FRAMES, 0)] > _FAINT_BEAT
        if follows_sound and len(rests := np.flatnonzero(is_rest[first:][:_OPENING_BEATS])):
            kept[first : first + rests[-1] + 1] = False
        if len(played := np.flatnonzero(~is_rest[first:][: 3 * _OPENING_BEATS])) > 1:  # or to one stray hit
            kept[first : first + played[1]] &= played[1] - played[0] <= _OPENING_BEATS
    beats = beats.copy()
    beats[1:, CONTINUED] *= kept[:-1]
    return beats[kept]


def _later_songs(onsets: np.ndarray, beats: np.ndarray) -> list[int]:
    """The frames of their first onsets."""
    frames, pauses = beats[:, FRAME], np.flatnonzero(np.diff(onsets) > _PAUSE_FRAMES)
    return [
        int(first)
        for last, first in zip(onsets[pauses], onsets[pauses + 1], strict=True)
        if not beats[(frames > last) & (frames < first + _AFTER_FRAMES), CONTINUED].all()
    ]


def _decode(search: TempoSearch, roll: Tensor, spans: list[_Span], progress: Advance) -> list[np.ndarray]:
    """Each span's beats. Spans go together if they have one stride, and are at least half the longest."""
    beats: dict[int, np.ndarray] = {}
    waiting = sorted(range(len(spans)), key=lambda index: -spans[index].length)
    while waiting:
        longest = spans[waiting[0]]
        long_enough = [index for index in waiting if 2 * spans[index].length >= longest.length]
        chosen = {index: spans[index] for index in long_enough if spans[index].stride == longest.stride}
        told = (lambda _: None) if beats else progress
        found = _decode_alike(search.striding(longest.stride), roll, list(chosen.values()), told)
        beats.update(zip(chosen, found, strict=True))
        waiting = [index for index in waiting if index not in beats]
    return [beats[index] for index in range(len(spans))]


def _decode_alike(
    search: TempoSearch, roll: Tensor, spans: list[_Span], progress: Advance
) -> Iterator[np.ndarray]:
    step_frames = search.filter.step_frames
    takes, starts, lengths = np.array([each[:3] for each in spans]).T
    roll = excerpts(roll, takes, starts, lengths)
    active, evidence = gather_evidence(search, roll, progress)
    wanted, runs = np.zeros((len(spans), LEAD_STEPS + active.shape[1]), bool), []
    for span, steps, row in zip(spans, active.cpu().numpy(), wanted, strict=True):
        runs.append(list(_runs(span.onsets, steps[: span.length // step_frames], step_frames)))
        for run in runs[-1]:
            row[run.steps] = True

    announced = _announced(torch.stack(smooth(search, evidence, wanted)).cpu(), wanted, lengths, step_frames)
    found = [_within_runs(*each, step_frames) for each in zip(announced, runs, lengths, strict=True)]
    padded = np.ones((2, len(found), max(1, *map(len, found))))
    for index, beats in enumerate(found):
        padded[:, index, : len(beats)] = beats[:, [FRAME, PERIOD]].T
    aligned = align(roll, *(torch.from_numpy(each).to(roll.device) for each in (lengths, *padded)))
    for span, beats, own in zip(spans, found, aligned.cpu().numpy().transpose(1, 0, 2), strict=True):
        beats[:, FRAME], beats[:, PERIOD] = frames, periods = own[:, : len(beats)]
        beats[:, CONTINUED] *= np.diff(frames, prepend=-np.inf) < 1.5 * periods
        beats[:, FRAME] += span.start
        yield beats[frames < span.length]  # only now is it clear on which side of the end a beat lies


def _runs(onsets: np.ndarray, active: np.ndarray, step_frames: int) -> Iterator[_Run]:
    free_step = 0
    for start, stop in np.flatnonzero(np.diff(active, prepend=False, append=False)).reshape(-1, 2).tolist():
        earliest = max(free_step * step_frames, start * step_frames - _TRACE_BACK_FRAMES)
        if played := onsets[slice(*onsets.searchsorted([earliest, stop * step_frames]))].tolist():
            yield _Run(slice(played[0] // step_frames, stop + LEAD_STEPS), played[0], played[-1])
            free_step = stop + LEAD_STEPS + 1  # a step between two runs keeps their beliefs apart


def _announced(estimate: Tensor, wanted: np.ndarray, lengths: np.ndarray, step_frames: int) -> np.ndarray:
    """At each ordinary step, in which at most one beat falls: a beat's columns, then whether it does."""
    # The pulse is carried through the step in which a take ends, whose padding must not count as a rest.
    is_last = np.arange(wanted.shape[1]) == lengths[:, None] // step_frames + LEAD_STEPS
    runs_on, stride = torch.from_numpy(is_last & np.roll(wanted, 1, 1)), step_frames // STEP_FRAMES
    phase, period, mass = torch.where(runs_on, estimate.roll(1, 2), estimate)
    fields = phase + runs_on * step_frames / period, period, mass, runs_on | torch.from_numpy(wanted)
    phase, period, mass, active = (field.repeat_interleave(stride, 1) for field in fields)
    steps = torch.arange(phase.shape[1])
    phase = phase - (stride - 1 - steps % stride) * STEP_FRAMES / period
    state = AnnouncerState(*torch.zeros(3, len(phase)))
    pulses, _ = Announcer(STEP_FRAMES)(Estimate(phase, period, mass), active, state)
    frames = (steps + 1) * STEP_FRAMES - 1 - LEAD_STEPS * step_frames + pulses.ahead.double()
    return torch.stack([frames, period, mass, pulses.continued, pulses.announced], dim=2).numpy()


def _within_runs(announced: np.ndarray, runs: Sequence[_Run], length: int, step_frames: int) -> np.ndarray:
    stride, kept = step_frames // STEP_FRAMES, np.zeros(len(announced), bool)
    for run in runs:
        lasts = bool(run.steps.stop - LEAD_STEPS >= length // step_frames)
        own = slice(stride * run.steps.start, stride * (run.steps.stop + lasts))
        frame, period = announced[own, FRAME], announced[own, PERIOD]
        # A take that is cut off keeps its count to the end.
        is_cut_off = lasts and length - run.last < _LAST_REST_BEATS * period[-1]
        end = length + period / 10 if is_cut_off else run.last + period / 2
        # The first beat is only traced back from later ones. If the first onset is near, it is that.
        frame[abs(frame - run.first) < period / 10] = run.first + 0.5
        kept[own] = (announced[own, -1] > 0) & (frame > run.first - period / 4) & (frame < end)
    return announced[kept, :-1]
