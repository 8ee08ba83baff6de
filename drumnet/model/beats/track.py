"""The beats of whole takes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
import torch
from torch import Tensor

from drumnet.model.beats.grid import PIECE_FRAMES, STEP_FRAMES
from drumnet.model.beats.predictions import BeatPredictions

_State = TypeVar("_State")

#: Is told what share of the work is done.
Advance = Callable[[float], None]

#: The columns of rows of beats.
FRAME, PERIOD, CONFIDENCE, CONTINUED = range(4)


class Track(NamedTuple):
    """One take's beats, each field ``[beats]`` on the CPU: the frame in the roll, then as predicted."""

    frame: Tensor
    period: Tensor
    confidence: Tensor
    continued: Tensor
    meter: Tensor

    def split(self, counts: Sequence[int]) -> list["Track"]:
        """Of several takes' beats in a row, each take's."""
        return [Track(*own) for own in zip(*(field.split(list(counts)) for field in self), strict=True)]

    @classmethod
    def joined(cls, tracks: Sequence["Track"]) -> "Track":
        """Several takes' beats in a row."""
        return cls(*map(torch.cat, zip(*tracks, strict=True)))


def as_rows(tracks: Sequence[Track]) -> list[np.ndarray]:
    """Each as rows of beats, on which the work that differs from take to take is done."""
    rows = np.column_stack([field.numpy() for field in Track.joined(tracks)[:4]])
    return np.split(rows, np.cumsum([len(track.frame) for track in tracks])[:-1])


def as_tracks(rows: np.ndarray, counts: Sequence[int]) -> list[Track]:
    """From the rows of several takes, which have so many beats each."""
    frame, period, confidence, continued = torch.from_numpy(rows).T
    track = Track(frame, period.float(), confidence.float(), continued > 0, torch.full(frame.shape, -1))
    return track.split(counts)


class CausalTracker(Protocol[_State]):
    """From a roll of ``[batch, steps * STEP_FRAMES, roles]`` to beats that are about to fall."""

    def initial_state(self, batch: int) -> _State: ...

    def __call__(self, roll: Tensor, state: _State) -> tuple[BeatPredictions, _State]: ...


def decode_causally(
    self: CausalTracker[_State], roll: Tensor, frames: Sequence[int], progress: Advance
) -> list[Track]:
    """``decode`` for a tracker that has no offline form: the beats that it announces."""
    state, pieces = self.initial_state(len(roll)), []
    for piece in roll.split(PIECE_FRAMES, dim=1):
        pulses, state = self(piece, state)
        pieces.append(pulses)
        progress(min(len(pieces) * PIECE_FRAMES / roll.shape[1], 1))
    pulses = BeatPredictions(*(torch.cat(field, dim=1).cpu() for field in zip(*pieces, strict=True)))
    ends = torch.arange(STEP_FRAMES - 1, roll.shape[1], STEP_FRAMES)
    kept = pulses.announced & (ends < torch.tensor(frames).unsqueeze(1))
    fields = ends + pulses.ahead.double(), pulses.period, pulses.confidence, pulses.continued, pulses.meter
    return Track(*(field[kept] for field in fields)).split(kept.sum(1).tolist())
