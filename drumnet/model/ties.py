"""A stage that revises another's work is tied to the weights that it was trained beside."""

import hashlib
from typing import Any

import torch
from torch import Tensor, nn


def digest_of(stage: nn.Module, settings: object) -> Tensor:
    """32 bytes, of some plain values and the weights as they are stored, in half precision."""
    total = hashlib.sha256(repr(settings).encode())
    for weight in stage.parameters():
        total.update(weight.detach().half().cpu().numpy().tobytes())
    return torch.tensor(list(total.digest()), dtype=torch.uint8)


class Tie(nn.Module):
    """Knows one stage by its weights and its offline decoding."""

    def __init__(self) -> None:
        super().__init__()
        self.digest = nn.Buffer(torch.zeros(32, dtype=torch.uint8))

    def to_stage(self, stage: Any) -> None:
        self.digest.copy_(digest_of(stage, stage.decode.__qualname__))

    def holds(self, stage: Any) -> bool:
        return self.digest.cpu().equal(digest_of(stage, stage.decode.__qualname__))
