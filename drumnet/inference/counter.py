"""The rhythm half of a stream: a roll of any length in, beats out."""

from typing import Any

import torch
from torch import Tensor, nn

from drumnet.beats.grid import STEP_FRAMES
from drumnet.beats.tracker import TrackerState
from drumnet.inference.rows import BEAT, COLUMNS, LOST
from drumnet.meters import METERS
from drumnet.patterns.bars import BarState
from drumnet.patterns.places import Places
from drumnet.vocabulary import ROLES

_PIECE_STEPS = 64


class Counter(nn.Module):
    """Holds the state of one stream's beat tracker and bar finder, and the frames short of a step.

    Args:
        tracker, finder: any methods of the two stages. Only the default ones can be exported.
        frame_seconds: how long a frame of the roll lasts.
        origin: the time of the roll's first frame.
        device: where the two stages are.
    """

    tracker_state: TrackerState
    finder_state: BarState
    bar_lengths: Tensor
    no_rows: Tensor

    def __init__(self, tracker: Any, finder: Any, frame_seconds: float, origin: float, device: torch.device) -> None:
        super().__init__()
        self.tracker = tracker
        self.finder = finder
        self.frame_seconds = frame_seconds
        self.origin = origin
        self.step_frames = STEP_FRAMES
        self.piece_frames = _PIECE_STEPS * STEP_FRAMES
        self.roles = len(ROLES)
        self.beat_kind, self.lost_kind = BEAT, LOST
        self.register_buffer("bar_lengths", torch.tensor([meter.beats for meter in METERS], device=device))
        self.register_buffer("no_rows", torch.zeros(0, COLUMNS, dtype=torch.float64, device=device))
        self.reset()

    def reset(self) -> None:
        self.frames = 0
        self.pending = torch.zeros(0, self.roles, device=self.no_rows.device)
        self.tracker_state = self.tracker.initial_state(1)
        self.finder_state = self.finder.initial_state(1)

    def forward(self, roll: Tensor) -> Tensor:
        """The rows of the beats that ``[frames, roles]`` more of the roll announces."""
        roll = torch.cat([self.pending, roll])
        whole = roll.shape[0] // self.step_frames * self.step_frames
        if whole == 0:
            self.pending = roll
            return self.no_rows
        self.pending = roll[whole:]
        return torch.cat([self._count(piece.unsqueeze(0)) for piece in roll[:whole].split(self.piece_frames)])

    def beat_rows(self, frames: Tensor, periods: Tensor, confidence: Tensor, places: Places) -> Tensor:
        """Rows for beats at the given frames of the roll; every argument is ``[beats]``."""
        times = (frames * self.frame_seconds + self.origin).clamp(min=0.0)
        tempi = 60 / (periods * self.frame_seconds)
        kinds = torch.full_like(times, self.beat_kind)
        columns = [times, kinds, places.position, tempi, confidence, self.bar_lengths[places.meter], places.meter]
        return torch.stack([column.double() for column in columns], dim=1)

    def _count(self, roll: Tensor) -> Tensor:
        pulses, self.tracker_state = self.tracker(roll, self.tracker_state)
        places, self.finder_state = self.finder(roll, pulses, self.finder_state)
        first = self.frames
        self.frames += roll.shape[1]
        if not bool((pulses.announced | pulses.lost).any()):
            return self.no_rows
        ends = torch.arange(first + self.step_frames - 1, self.frames, self.step_frames, device=roll.device).double()
        frames = ends + pulses.ahead[0] * pulses.announced[0]
        places = Places(places.position[0], places.meter[0], places.confidence[0])
        rows = self.beat_rows(frames, pulses.period[0], pulses.confidence[0].clamp(0.0, 1.0), places)
        lost = torch.zeros_like(rows)
        lost[:, 0], lost[:, 1] = rows[:, 0], self.lost_kind
        return torch.cat([rows[pulses.announced[0]], lost[pulses.lost[0]]])
