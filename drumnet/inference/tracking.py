"""The beats and bars of a batch of whole takes, from their rolls."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from drumnet.inference.pipeline import Pipeline
from drumnet.inference.rows import RowWriter, used
from drumnet.model.bars.positions import BarPositions
from drumnet.model.beats.grid import PIECE_FRAMES, STEP_FRAMES
from drumnet.model.beats.track import Advance, Track
from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.stages import Stages
from drumnet.vocabulary import ROLES


def beat_rows(
    pipeline: Pipeline,
    stages: Stages,
    writer: RowWriter,
    roll: Tensor,
    frames: np.ndarray,
    downbeats: Sequence[float],
    causal: bool,
    progress: Advance,
) -> tuple[Tensor, np.ndarray]:
    """The rows of all beats, and the take to which each belongs.

    Args:
        roll: ``[batch, steps * STEP_FRAMES, channels]``.
        frames: each take's whole frames of audio.
        downbeats: seconds in the roll's takes. A bar starts at the beat nearest each.
        causal: give what a stream would have given, in place of each stage's offline decoding.
    """
    if not causal:
        tracks = stages.beats.decode(roll, (frames + ROLL_LAG_FRAMES + 1).tolist(), progress)
        frame, period, confidence = (field.to(roll.device) for field in Track.joined(tracks)[:3])
        pins = (np.array(downbeats) + writer.delay_seconds) / writer.frame_seconds + ROLL_LAG_FRAMES
        rows = writer.beats(frame, period, confidence, bar_positions(pipeline, stages, roll, tracks, pins))
        return used(rows).cpu(), np.arange(len(roll)).repeat([len(track.frame) for track in tracks])
    state, pieces = stages.tracking_state(len(roll)), []
    for first in range(0, roll.shape[1], PIECE_FRAMES):
        (pulses, places), state = stages.track(roll[:, first : first + PIECE_FRAMES], state)
        pieces.append(writer.steps(pulses, places, first))
        progress(min((first + PIECE_FRAMES) / roll.shape[1], 1))
    rows = torch.cat(pieces, dim=1).cpu()
    kept = (rows[..., 1].numpy() >= 0) & (np.arange(rows.shape[1]) < frames[:, None] // STEP_FRAMES)
    return used(rows[torch.from_numpy(kept)]), kept.nonzero()[0]


def bar_positions(
    pipeline: Pipeline, stages: Stages, roll: Tensor, tracks: Sequence[Track], pins: np.ndarray
) -> BarPositions:
    """The place of each beat in its bar. One starts at each take's beat nearest each frame of ``pins``."""
    if not len(pins):
        return stages.bars.decode(roll, tracks)
    pinned = [torch.zeros_like(track.continued) for track in tracks]
    for mask, track in zip(pinned, tracks, strict=True):
        if len(frames := track.frame.numpy()):
            mask[((frames[:-1] + frames[1:]) / 2).searchsorted(pins)] = True
    return pipeline.model.bars.decode_pinned(roll[..., : len(ROLES)], tracks, torch.cat(pinned))
