"""The beats and bars of a batch of whole takes, from their rolls."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from drumnet.inference.pipeline import Pipeline
from drumnet.inference.rows import RowWriter, used
from drumnet.model.bars.positions import BarPositions
from drumnet.model.beats.grid import PIECE_FRAMES, STEP_FRAMES
from drumnet.model.beats.track import FRAME, Advance, Track, as_rows
from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.metrical_pass.decoding import bar_evidence, revise
from drumnet.model.metrical_pass.stage import Takes
from drumnet.model.stages import Stages
from drumnet.vocabulary import ROLES


def beat_rows(
    pipeline: Pipeline,
    stages: Stages,
    writer: RowWriter,
    roll: Tensor,
    takes: Takes,
    downbeats: Sequence[float],
    progress: Advance,
) -> tuple[Tensor, np.ndarray]:
    """The rows of all beats by each stage's offline decoding, and the take to which each belongs.

    Args:
        roll: ``[batch, steps * STEP_FRAMES, channels]``.
        downbeats: seconds in the roll's takes. A bar starts at the beat nearest each.
    """
    tracks, opinion = stages.beats.decode(roll, (takes.frames.astype(int) + 1).tolist(), progress), None
    if pipeline.revises_beats and pipeline.model.metrical_pass:
        periods = pipeline.tempo and [60 / writer.frame_seconds / bpm for bpm in pipeline.tempo]
        tracks, opinion = revise(pipeline.model.metrical_pass, takes, tracks, periods)
    pins = (np.array(downbeats) + writer.delay_seconds) / writer.frame_seconds + ROLL_LAG_FRAMES
    places = bar_positions(pipeline, stages, roll, takes, tracks, pins, opinion)
    frame, period, confidence = (field.to(roll.device) for field in Track.joined(tracks)[:3])
    rows = writer.beats(frame, period, confidence, places)
    return used(rows).cpu(), np.arange(len(roll)).repeat([len(track.frame) for track in tracks])


def live_beat_rows(
    stages: Stages, writer: RowWriter, roll: Tensor, frames: np.ndarray, progress: Advance
) -> tuple[Tensor, np.ndarray]:
    """:func:`beat_rows` as a stream would have given them, in takes of so many whole ``frames``."""
    state, pieces = stages.tracking_state(len(roll)), []
    for first in range(0, roll.shape[1], PIECE_FRAMES):
        (pulses, places), state = stages.track(roll[:, first : first + PIECE_FRAMES], state)
        pieces.append(writer.steps(pulses, places, first))
        progress(min((first + PIECE_FRAMES) / roll.shape[1], 1))
    rows = torch.cat(pieces, dim=1).cpu()
    kept = (rows[..., 1].numpy() >= 0) & (np.arange(rows.shape[1]) < frames[:, None] // STEP_FRAMES)
    return used(rows[torch.from_numpy(kept)]), kept.nonzero()[0]


def bar_positions(
    pipeline: Pipeline,
    stages: Stages,
    roll: Tensor,
    takes: Takes,
    tracks: Sequence[Track],
    pins: np.ndarray,
    opinion: Tensor | None = None,
) -> BarPositions:
    """The place of each beat in its bar. One starts at each take's beat nearest each frame of ``pins``.

    ``opinion`` is the metrical pass's evidence on these tracks' bars, if it has judged them already.
    """
    judge = pipeline.model.metrical_pass if pipeline.revises_bars else None
    pinned = _pinned(tracks, pins) if len(pins) else None
    if judge is None and pinned is None:
        return stages.bars.decode(roll, tracks)
    if judge is None:
        opinion = None
    elif opinion is None:
        opinion = bar_evidence(judge, takes, tracks)
    return pipeline.model.bars.decode_with(roll[..., : len(ROLES)], tracks, pinned, opinion)


def _pinned(tracks: Sequence[Track], pins: np.ndarray) -> Tensor:
    masks = []
    for beats in as_rows(tracks):
        nearest = ((beats[:-1, FRAME] + beats[1:, FRAME]) / 2).searchsorted(pins)
        masks.append(np.isin(np.arange(len(beats)), nearest))
    return torch.from_numpy(np.concatenate(masks))
