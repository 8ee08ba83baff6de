"""Platt scaling, by which a confidence becomes a probability."""

from typing import Any

import torch
from torch import Tensor, nn


class Calibration(nn.Module):
    """A logistic regression on a confidence's logit and one more cue. Unfitted, it changes nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.coefficients = nn.Buffer(torch.tensor([1.0, 0.0, 0.0]))  # of the two, and the intercept
        self.register_load_state_dict_pre_hook(_unfitted_if_missing)

    def forward(self, confidence: Tensor, cue: Tensor) -> Tensor:
        own, other, intercept = self.coefficients.unbind(0)
        share = confidence.clamp(0.005, 0.995)
        return ((share / (1.0 - share)).log() * own + cue * other + intercept).sigmoid()


def _unfitted_if_missing(module: Calibration, weights: dict[str, Tensor], prefix: str, *_: Any) -> None:
    """Models and checkpoints of format 1 have none."""
    weights.setdefault(f"{prefix}coefficients", module.coefficients)
