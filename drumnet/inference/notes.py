"""MIDI notes in place of the transcriber's strokes."""

import math
from collections.abc import Iterator

import torch
from torch import Tensor

from drumnet.beats.grid import STEP_FRAMES
from drumnet.drums.picking import ROLL_LAG_FRAMES
from drumnet.drums.roll import roll_from_strokes
from drumnet.frontend.timing import FRAME_SECONDS
from drumnet.inference.chain import Chain
from drumnet.inference.counting import count
from drumnet.inference.recordings import Progress
from drumnet.inference.rows import COLUMNS, HIT, ONSET
from drumnet.io.midi import Notes
from drumnet.vocabulary import OTHER, ROLES, fold

_PIECE_FRAMES = 80 * STEP_FRAMES


def hear_notes(chain: Chain, notes: Notes, causal: bool, progress: Progress | None) -> Tensor:
    """The timed rows of hits, onsets and beats. A note outside the vocabulary is an onset alone."""
    names = [drum.name for drum in chain.model.drums]
    places = {name: index for index, name in enumerate([*names, OTHER])}
    classes = torch.tensor([places[fold(label, names)] for label in notes.labels], dtype=torch.long)
    times, velocities = torch.tensor(notes.times), torch.tensor(notes.velocities)
    strokes = torch.zeros(len(times), COLUMNS, dtype=torch.float64)
    strokes[:, 0], strokes[:, 2], strokes[:, 3], strokes[:, 4] = times, classes, velocities, 1.0
    strokes[:, 1] = torch.where(classes < len(names), HIT, ONSET)

    roles = torch.tensor(
        [ROLES.index(role) for role in (*(drum.role for drum in chain.model.drums), "onset")]
    )
    frames = math.ceil(notes.duration / FRAME_SECONDS)
    padded = (frames // STEP_FRAMES + 2) * STEP_FRAMES
    roll = roll_from_strokes(times + ROLL_LAG_FRAMES * FRAME_SECONDS, roles[classes], velocities, padded)

    def rolls() -> Iterator[Tensor]:
        for start in range(0, padded, _PIECE_FRAMES):
            yield roll[None, start : start + _PIECE_FRAMES].to(chain.device)
            if progress:
                progress(min((start + _PIECE_FRAMES) * FRAME_SECONDS, notes.duration), notes.duration)

    beats = next(count(chain, rolls(), [frames], causal)).cpu()
    beats[:, 0] = (beats[:, 0] * FRAME_SECONDS).clamp(min=0)
    return torch.cat([strokes, beats[beats[:, 0] <= notes.duration]])
