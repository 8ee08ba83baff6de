"""A peak follower, which makes the stages after it deaf to the recording's gain."""

import math

import torch
from torch import Tensor, nn


class PeakFollower(nn.Module):
    """The loudest value so far, forgotten slowly.

    Args:
        decay: nepers lost in a frame.
        floor: the least level reported, so that silence divides to zero.
    """

    def __init__(self, decay: float, floor: float) -> None:
        super().__init__()
        self.decay = decay
        self.floor = floor

    def forward(self, loudness: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """Follow ``[batch, frames]`` of loudness from the level ``[batch, 1]`` before it, zero at first."""
        loudness = loudness.clamp(min=self.floor)
        frames = loudness.shape[1]
        if frames == 1:  # the recurrence itself, since ONNX has no running maximum
            level = torch.maximum(loudness, state * math.exp(-self.decay))
            return level, level
        # With the decay added back to the logarithm, the recurrence is a plain running maximum. Single
        # precision is enough for the ramp of an hour, to 1e-5.
        ramp = self.decay * torch.arange(frames + 1, dtype=loudness.dtype, device=loudness.device)
        heard = torch.cat([state.clamp(min=self.floor), loudness], dim=1)
        level = ((heard.log() + ramp).cummax(1).values - ramp)[:, 1:].exp()
        return level, level[:, -1:]
