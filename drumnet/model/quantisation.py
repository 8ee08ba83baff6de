"""Weights that are stored as bytes, with a scale for each row."""

from collections.abc import Mapping

import torch
from torch import Tensor

_SCALE = ".scale"


def quantised(name: str, weight: Tensor) -> dict[str, Tensor]:
    """Its entries in a file. Weights that came from such entries give the same again."""
    largest = weight.abs().amax(list(range(1, weight.ndim)), keepdim=True).float()
    scale = (largest / 127).half().clamp(min=torch.finfo(torch.half).tiny)
    return {name: (weight / scale).round().clamp(-127, 127).to(torch.int8), name + _SCALE: scale}


def dequantised(weights: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """A state dict from a file's entries."""
    restored = dict(weights)
    for name, each in weights.items():
        if each.dtype == torch.int8 and (scale := restored.pop(name + _SCALE, None)) is not None:
            restored[name] = each.float() * scale.view(len(each), *[1] * (each.ndim - 1))
    return restored
