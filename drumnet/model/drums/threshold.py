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
        self.silence = nn.Buffer(torch.zeros(1, REPORT_FRAMES[1]), persistent=False)

    def initial_state(self, batch: int) -> Tensor:
        """The peaks of the last frames."""
        return self.silence.repeat(batch, 1)

    def forward(self, audio: Tensor, strokes: Detections, state: Tensor) -> tuple[Detections, Tensor]:
        """``audio`` is what the transcriber got, ``[batch, frames * HOP_SAMPLES]``."""
        frames, lead = audio.shape[1] // HOP_SAMPLES, REPORT_FRAMES[1] - REPORT_FRAMES[0]
        peaks = torch.cat([state, audio.detach().reshape(-1, frames, HOP_SAMPLES).abs().amax(2)], dim=1)
        if self.level is not None:
            is_loud = peaks.unfold(1, _MEASURED_FRAMES, 1).amax(2, keepdim=True) >= self.level
            early, late = is_loud[:, lead:], is_loud[:, :frames]
            found = strokes.found & torch.stack([early, late], dim=2)
            strokes = strokes._replace(found=found, roll=strokes.roll * late)
        return strokes, peaks[:, frames:]
