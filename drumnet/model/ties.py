"""A stage that revises another's work is tied to the weights that it was trained beside."""

import hashlib

import torch
from torch import Tensor, nn


def digest_of(stage: nn.Module, settings: object) -> Tensor:
    """32 bytes, of some plain values and the weights as they are stored, in half precision."""
    total = hashlib.sha256(repr(settings).encode())
    for weight in stage.parameters():
        total.update(weight.detach().half().cpu().numpy().tobytes())
    return torch.tensor(list(total.digest()), dtype=torch.uint8)


class Tie(nn.Module):
    """Knows one stage by its class and weights."""

    def __init__(self) -> None:
        super().__init__()
        self.digest = nn.Buffer(torch.zeros(32, dtype=torch.uint8))

    def to_stage(self, stage: nn.Module) -> None:
        self.digest.copy_(digest_of(stage, type(stage).__qualname__))

    def holds(self, stage: nn.Module) -> bool:
        return self.digest.cpu().equal(digest_of(stage, type(stage).__qualname__))
