"""How loud a take typically is: the reference for velocities."""

import math

import torch
from torch import Tensor, nn


class SteadyLoudness(nn.Module):
    """The mean loudness weighted by itself, so that rests don't count, and held still within a margin.

    A reference that followed every crash would change the velocities of all strokes after it.

    Args:
        memory_frames: the mean forgets by one neper in this many frames.
        margin: the ratio by which the mean may stray before the reference moves with it.
    """

    def __init__(self, memory_frames: float, margin: float) -> None:
        super().__init__()
        self.kept = math.exp(-1 / memory_frames)
        self.margin = margin

    def forward(self, loudness: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """From positive ``[batch, frames, 1]`` to the reference in that shape.

        The state, ``[batch, 1, 3]``, is the two sums and the reference. Both recurrences are solved by
        doubling, so that a long chunk takes only a few operations.
        """
        frames = loudness.shape[1]
        sums = torch.cat([state[:, :, :2], torch.cat([loudness, loudness.square()], dim=2)], dim=1)
        span = 1
        while span <= frames:
            sums = torch.cat(
                [sums[:, :span], sums[:, span:].add(sums[:, :-span], alpha=self.kept**span)], dim=1
            )
            span *= 2
        mean = sums[:, 1:, 1:] / sums[:, 1:, :1]

        # Two clamps in a row are one clamp, between the first's bounds as the second clamps them.
        low, high = mean / self.margin, mean * self.margin
        span = 1
        while span < frames:
            earlier = torch.cat([low[:, :-span], high[:, :-span]], dim=2).clamp(low[:, span:], high[:, span:])
            low = torch.cat([low[:, :span], earlier[:, :, :1]], dim=1)
            high = torch.cat([high[:, :span], earlier[:, :, 1:]], dim=1)
            span *= 2
        reference = state[:, :, 2:].clamp(low, high)
        return reference, torch.cat([sums[:, -1:], reference[:, -1:]], dim=2)
