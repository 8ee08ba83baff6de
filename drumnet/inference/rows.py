"""Events as rows of float64: time, kind, index, value, confidence, detail, variant.

An export returns the first six columns, and no onsets. The last is a beat's index in ``METERS``, or a hit's
in :data:`ARTICULATIONS`.
"""

from collections.abc import Iterable, Sequence
from typing import get_args

import numpy as np
import torch
from torch import Tensor, nn

from drumnet.events import Beat, Hit
from drumnet.meters import METERS
from drumnet.model.bars.positions import BarPositions
from drumnet.model.beats.grid import STEP_FRAMES
from drumnet.model.beats.predictions import BeatPredictions
from drumnet.model.drums.picking import ROLL_LAG_FRAMES, Detections
from drumnet.model.drums.roll import TOGETHER_SECONDS, role_indices, roll_from_onsets
from drumnet.model.frontend.resampler import Resampler
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.vocabulary import Articulation, Drum, articulated

UNUSED, HIT, BEAT, LOST, ONSET = -1, 0, 1, 2, 3
COLUMNS, EXPORTED_COLUMNS = 7, 6
ARTICULATIONS: tuple[Articulation | None, ...] = (None, *get_args(Articulation))


class RowWriter(nn.Module):
    """Writes the stages' masks as a fixed number of rows, most of them :data:`UNUSED`.

    The stages' ``resampler`` says how long a frame lasts. With ``onsets``, those of any kind get rows too.
    """

    def __init__(self, drums: Sequence[Drum], resampler: Resampler, onsets: bool) -> None:
        super().__init__()
        labels = [[HIT, index, drum.note] for index, drum in enumerate(drums)]
        labels.append([ONSET if onsets else UNUSED, 0, 0])
        self.labels = nn.Buffer(torch.tensor(labels, dtype=torch.float32).T.contiguous())
        self.bar_lengths = nn.Buffer(torch.tensor([float(meter.beats) for meter in METERS]))
        # As a tensor, since ONNX rounds plain numbers to single precision, which a day would show.
        self.clock = nn.Buffer(torch.tensor([resampler.frame_seconds], dtype=torch.float64))
        self.frame_seconds, self.delay_seconds = resampler.frame_seconds, resampler.delay_seconds
        # TorchScript reads attributes, and no module's constants.
        self.unused, self.beat, self.lost = float(UNUSED), float(BEAT), float(LOST)
        self.step_frames, self.lag_frames = STEP_FRAMES, ROLL_LAG_FRAMES

    def hits(self, strokes: Detections, first_frame: int) -> Tensor:
        """``[batch, rows, COLUMNS]`` for the frames from ``first_frame`` on."""
        kind, index, note = self.labels.unbind(0)
        frames = torch.arange(strokes.time.shape[1], device=kind.device).view(-1, 1, 1)
        kinds = torch.where(strokes.found, kind, self.unused)
        columns = [kinds, index, strokes.velocity, strokes.confidence, note, note * 0]
        rest = torch.stack([column.expand_as(kinds) for column in columns], dim=4)
        return self._timed((strokes.time + frames).double() + first_frame, rest).flatten(1, 3)

    def steps(self, pulses: BeatPredictions, places: BarPositions, first_frame: int) -> Tensor:
        """``[batch, steps, COLUMNS]`` for the steps from ``first_frame`` on."""
        steps = torch.arange(1, pulses.ahead.shape[1] + 1, device=pulses.ahead.device)
        frames = (steps * self.step_frames - 1 + pulses.ahead * pulses.announced).double() + first_frame
        beats = self.beats(frames, pulses.period, pulses.confidence, places)
        kinds = torch.where(pulses.lost, self.lost, self.unused).unsqueeze(2).double()
        others = torch.cat([beats[:, :, :1], kinds, torch.zeros_like(beats[:, :, 2:])], dim=2)
        return torch.where(pulses.announced.unsqueeze(2), beats, others)

    def beats(self, roll_frames: Tensor, periods: Tensor, confidence: Tensor, places: BarPositions) -> Tensor:
        """A row for each beat. The arguments have one shape."""
        tempi = 60 / self.frame_seconds / periods
        kinds, lengths = torch.full_like(tempi, self.beat), self.bar_lengths[places.meter]
        position, meter = places.position.float(), places.meter.float()
        columns = [kinds, position, tempi, confidence.clamp(0.0, 1.0), lengths, meter]
        return self._timed(roll_frames - self.lag_frames, torch.stack(columns, dim=-1))

    def within(self, rows: Tensor, ends: Tensor) -> tuple[Tensor, Tensor]:
        """``[events, COLUMNS]`` with hits moved inside takes that have these ``ends``, and a mask.

        A hit on the last sample may have been placed up to half a frame after it.
        """
        times = torch.where(rows[:, 1] == self.beat, rows[:, 0], rows[:, 0].minimum(ends))
        return torch.cat([times.unsqueeze(1), rows[:, 1:]], dim=1), rows[:, 0] < ends + self.frame_seconds / 2

    def frames_of(self, rows: np.ndarray) -> np.ndarray:
        return (rows[:, 0] + self.delay_seconds) / self.frame_seconds

    def _timed(self, frames: Tensor, rest: Tensor) -> Tensor:
        return torch.cat([frames.unsqueeze(-1) * self.clock - self.delay_seconds, rest.double()], dim=-1)


def used(rows: Tensor) -> Tensor:
    """The rows that hold an event, ``[events, COLUMNS]``, with none before the take's start."""
    return rows[rows[..., 1] >= 0].clamp(min=0.0)


def roll_of(rows: np.ndarray, frames: np.ndarray, drums: Sequence[Drum], length: int) -> Tensor:
    """The roll, ``[length, roles]``, of hits and onsets that fall at these frames. It trails them."""
    roles = role_indices(drums)[np.where(rows[:, 1] == ONSET, -1, rows[:, 2].astype(int))]
    times = torch.tensor((frames + ROLL_LAG_FRAMES) * FRAME_SECONDS)
    return roll_from_onsets(times, roles, torch.tensor(rows[:, 3]), length)


def hit_rows(hits: Sequence[Hit], drums: Sequence[Drum]) -> np.ndarray:
    """The rows of hits that are named by any label. One outside the vocabulary is an onset alone."""
    columns = {drum.name: (HIT, index, drum.note) for index, drum in enumerate(drums)}
    rows = []
    for hit in hits:
        name, articulation = articulated(hit.drum, columns)
        kind, index, note = columns.get(name, (ONSET, len(drums), 0))
        rows.append(
            [hit.time, kind, index, hit.velocity, hit.confidence, note, ARTICULATIONS.index(articulation)]
        )
    return np.array(rows, float).reshape(-1, COLUMNS)


def onsets_of(times: Iterable[float]) -> list[float]:
    """The times in order, less those that fall together with the one before."""
    onsets: list[float] = []
    for time in sorted(times):
        if not onsets or time - onsets[-1] > TOGETHER_SECONDS:
            onsets.append(time)
    return onsets


def events_of(rows: Tensor | np.ndarray, names: Sequence[str]) -> list[Hit | Beat]:
    """The hits and beats among rows, in order of time."""
    events: list[Hit | Beat] = []
    for time, kind, index, value, confidence, _, variant in sorted(rows.tolist()):
        if kind == HIT:
            events.append(Hit(time, names[int(index)], value, confidence, ARTICULATIONS[int(variant)]))
        elif kind == BEAT:
            events.append(Beat(time, int(index), value, confidence, METERS[int(variant)].name))
    return events
