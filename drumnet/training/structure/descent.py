"""Gradient descent for networks that train in a minute, and so need no checkpoints."""

from collections.abc import Callable

import torch
from torch import Tensor, nn


def descend(
    network: nn.Module, loss: Callable[[], Tensor], steps: int, rate: float, decay: float = 0.05
) -> None:
    """One cycle of AdamW on a loss that draws its own batches. The network is left ready for inference."""
    optimiser = torch.optim.AdamW(network.train().parameters(), rate, weight_decay=decay, fused=True)
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = rate * min(
            (step + 1) / (0.1 * steps), (steps - step) / (0.9 * steps)
        )
        optimiser.zero_grad()
        loss().backward()
        optimiser.step()
    network.eval()
