"""How loud a take typically is: the reference for velocities."""

import math

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from drumnet.frontend.level import fading_weights


class SteadyLoudness(nn.Module):
    """The mean loudness weighted by itself, so that rests don't count, and held still within a margin.

    A reference that followed every crash would change the velocities of all strokes after it.

    Args:
        memory_frames: the mean forgets by one neper in this many frames.
        margin: the ratio by which the mean may stray before the reference moves with it.
    """

    fading: Tensor
    so_far: Tensor
    outside: Tensor

    def __init__(self, memory_frames: float, margin: float) -> None:
        super().__init__()
        self.kept = math.exp(-1 / memory_frames)
        self.register_buffer("fading", fading_weights(1 / memory_frames), persistent=False)
        self.margin = float(margin)
        # For each frame and floor: whether it has come yet; and infinity for ceilings before it or to come.
        so_far = fading_weights(0.0)
        between = so_far[:, None, 1:] * so_far.T
        self.register_buffer("so_far", so_far, persistent=False)
        self.register_buffer("outside", torch.where(between > 0, 0.0, math.inf), persistent=False)

    def forward(self, loudness: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """From positive ``[batch, frames, 1]`` to the reference in that shape.

        The state, ``[batch, 1, 3]``, is the two sums and the reference.
        """
        frames = loudness.shape[1]
        sums = torch.cat([state[..., :2], torch.cat([loudness, loudness * loudness], dim=2)], dim=1)
        if frames <= self.fading.shape[0]:
            sums = self.fading[:frames, : frames + 1] @ sums
            reference = self._held(sums[..., 1:] / sums[..., :1], state[..., 2:])
        else:  # each doubling uses up as many frames as it spans, so neutral ones go first
            sums = F.pad(sums, (0, 0, sum(_doublings(frames + 1)) - 1, 0))
            for span in _doublings(frames + 1):
                sums = sums[:, span:].add(sums[:, :-span], alpha=self.kept**span)
            reference = self._held_by_doubling(sums[..., 1:] / sums[..., :1], state[..., 2:])
        return reference, torch.cat([sums, reference], dim=2)[:, -1:]

    def _held(self, means: Tensor, reference: Tensor) -> Tensor:
        """For a few frames: the highest floor so far, each as low as the ceilings since have pressed it."""
        frames = means.shape[1]
        floors = torch.cat([reference, means / self.margin], dim=1).transpose(1, 2)
        ceilings = (means * self.margin).view(-1, 1, 1, frames) + self.outside[:frames, : frames + 1, :frames]
        return (torch.minimum(floors, ceilings.amin(3)) * self.so_far[:frames, : frames + 1]).amax(2, True)

    def _held_by_doubling(self, means: Tensor, reference: Tensor) -> Tensor:
        """Two clamps in a row are one clamp, between the first's bounds as the second clamps them."""
        bounds = torch.cat([means / self.margin, means * self.margin], dim=2)
        spans = _doublings(means.shape[1])
        # The same clamp twice is as good as once, so the first frame's is the neutral one.
        bounds = torch.cat([bounds[:, :1].expand(-1, sum(spans), -1), bounds], dim=1)
        for span in spans:
            later = bounds[:, span:]
            bounds = bounds[:, :-span].clamp(later[..., :1], later[..., 1:])
        return reference.clamp(bounds[..., :1], bounds[..., 1:])


def _doublings(length: int) -> list[int]:
    """1, 2, 4 and so on, until one more than their sum is the length or more."""
    spans: list[int] = []
    while sum(spans) + 1 < length:
        spans.append(sum(spans) + 1)
    return spans
