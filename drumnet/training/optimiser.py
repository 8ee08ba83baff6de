"""The optimiser and schedule with which the networks train."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import torch
from torch import Tensor, nn

if TYPE_CHECKING:  # fitting a kit has no time to import Lightning
    from lightning.pytorch.utilities.types import OptimizerLRSchedulerConfig

_MOMENTUM = 0.95


class Muon(torch.optim.AdamW):
    """Orthogonalised momentum (Jordan and others' Muon) for weight matrices, and AdamW for the rest.

    PyTorch's own Muon iterates in bfloat16, which is fifty times slower on a processor without it.
    """

    def __init__(
        self, matrices: Iterable[Tensor], others: Iterable[Tensor], lr: float, weight_decay: float
    ) -> None:
        groups: list[dict[str, Any]] = [
            {"params": matrices, "weight_decay": weight_decay},
            {"params": others},
        ]
        super().__init__(groups, lr=lr, betas=(0.9, 0.98), weight_decay=0.0)

    def step(self, closure: Callable[[], float] | None = None) -> float | None:  # type: ignore[override]
        loss = closure() if closure else None
        group = self.param_groups[0]
        with torch.no_grad():
            for weight in group["params"]:
                if weight.grad is None:
                    continue
                state = self.state[weight]
                state.setdefault("step", torch.tensor(0.0))  # AdamW expects one when it loads a checkpoint
                momentum = state.setdefault("momentum", torch.zeros_like(weight)).lerp_(
                    weight.grad, 1 - _MOMENTUM
                )
                direction = _orthogonalise(weight.grad.lerp(momentum, _MOMENTUM).flatten(1))
                size = 0.2 * max(direction.shape) ** 0.5  # that of AdamW's steps, so one rate serves both
                weight.mul_(1 - group["lr"] * group["weight_decay"])
                weight.sub_(direction.view(weight.shape), alpha=group["lr"] * size)
                weight.grad = None
        super().step()
        return loss


def _orthogonalise(matrix: Tensor) -> Tensor:
    """Push all singular values towards 1, by a quintic Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalise(matrix.T).T.contiguous()
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = torch.addmm(
            matrix, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445
        )
    return matrix


def optimise(module: nn.Module, learning_rate: float, steps: int) -> "OptimizerLRSchedulerConfig":
    """Muon for ``steps`` steps: a short warm-up, a plateau, and a straight fall to zero."""
    named = dict(module.named_parameters())
    matrices = [name for name, weight in named.items() if "weight" in name and weight.ndim > 1]
    others = [weight for name, weight in named.items() if name not in matrices]
    optimiser = Muon([named[name] for name in matrices], others, learning_rate, weight_decay=0.05)

    def share(step: int) -> float:
        return max(0.0, min((step + 1) / (0.02 * steps), 1.0, (steps - step) / (0.7 * steps)))

    schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, share)
    return {"optimizer": optimiser, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}
