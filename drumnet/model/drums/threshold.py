"""The user's gate: a level below which nothing is a hit, such as that of a neighbour's bleed."""

import torch
from torch import Tensor, nn

from drumnet.model.drums.picking import REPORT_FRAMES, Detections
from drumnet.model.frontend.timing import HOP_SAMPLES

#: A hit's level is the peak of its own frame and the next, which is all that the early head has.
_MEASURED_FRAMES = REPORT_FRAMES[0] + 1


class LevelThreshold(nn.Module):
    """Drops the hits whose peak is below a level, and their roll.

    Attributes:
        level: a share of full scale, ``[1]``. With None, all hits pass.
    """

    def __init__(self) -> None:
        super().__init__()
        self.level: Tensor | None = None
        self.zeros = nn.Buffer(torch.zeros(1, REPORT_FRAMES[1]), persistent=False)

    def initial_state(self, batch: int) -> Tensor:
        """For each of the last frames, 1 if it was below the level."""
        return self.zeros.repeat(batch, 1)

    def forward(self, audio: Tensor, strokes: Detections, state: Tensor) -> tuple[Detections, Tensor]:
        """``audio`` is what the transcriber got, ``[batch, frames * HOP_SAMPLES]``."""
        if self.level is None:
            return strokes, state
        frames = audio.shape[1] // HOP_SAMPLES
        is_quiet = audio.reshape(-1, frames, HOP_SAMPLES).abs().amax(2) < self.level
        known = torch.cat([state, is_quiet.to(state.dtype)], dim=1)
        is_loud = known.unfold(1, _MEASURED_FRAMES, 1).amin(2, keepdim=True) == 0.0
        early, late = is_loud[:, -frames:], is_loud[:, :frames]
        found = strokes.found & torch.stack([early, late], dim=2)
        return strokes._replace(found=found, roll=strokes.roll * late), known[:, frames:]
