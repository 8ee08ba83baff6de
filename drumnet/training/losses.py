"""The transcriber's outputs on training examples, and their losses."""

from collections.abc import Callable, Mapping, Sequence

import torch
import torch.nn.functional as F
from torch import Tensor

from drumnet.data.examples.hits import HitExample
from drumnet.errors import UsageError
from drumnet.model.drums.network import HEAD_LAG_FRAMES, HitLogits
from drumnet.model.drums.transcriber import Transcriber

#: From logits, targets and weights, each ``[batch, frames, looks, classes]``, to a scalar.
Criterion = Callable[[Tensor, Tensor, Tensor], Tensor]

_DETECTION_WEIGHT, _TIMING_WEIGHT = 10.0, 0.15

#: For stresses, notes and chords. Unweighted, those that are seldom sure would stay below their threshold.
_POSITIVE_WEIGHTS = (1.5, 1.5, 2.5, 1.5, 3.0)


class FocalLoss:
    """Binary cross-entropy, in which easy frames count less if ``gamma`` is above 0 (Lin et al., 2017).

    The focal loss shrinks logits by about ``1 + gamma``. It is given them so divided, which keeps the
    picker's thresholds valid.

    Example:
        >>> criterion = FocalLoss(["kick", "ride"], gamma=2, class_weights={"ride": 3})
    """

    def __init__(
        self, drums: Sequence[str], gamma: float = 0.0, class_weights: Mapping[str, float] | None = None
    ) -> None:
        weights = dict(class_weights or {})
        if unknown := weights.keys() - drums:
            raise UsageError(f"loss.class_weights.{unknown.pop()}: the drums are {', '.join(drums)}")
        if not all(isinstance(each, int | float) and each >= 0 for each in (gamma, *weights.values())):
            raise UsageError("loss.gamma and loss.class_weights must be numbers from 0 up")
        self.gamma, self.class_weights = gamma, [*(weights.get(name, 1.0) for name in drums), 1.0]

    def __call__(self, logits: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
        logits = logits / (1 + self.gamma)
        errors = (logits.sigmoid() - targets).abs().clamp(min=1e-6)
        losses = F.binary_cross_entropy_with_logits(logits, targets, weights, reduction="none")
        return (1 + self.gamma) * (losses * errors**self.gamma * logits.new_tensor(self.class_weights)).mean()


def predict(transcriber: Transcriber, batch: HitExample) -> tuple[HitLogits, Tensor]:
    """The looks and velocities in the batch's precision, with levels as in the middle of a take."""
    network, meter = transcriber.network, transcriber.meter
    loudness = batch.mel.mean(2)
    level = (loudness.amax(1) * batch.headroom).unsqueeze(1)
    looks, _ = network(batch.mel, network.initial_state(len(level))._replace(level=level))
    looks = HitLogits(*(each.to(batch.mel.dtype) for each in looks))
    sums = loudness.sum(1), loudness.square().sum(1)
    past = torch.stack([10 * sums[0], 10 * sums[1], sums[1] / sums[0]], dim=1).unsqueeze(1)
    state = meter.initial_state(len(level))._replace(loudness=past)
    with torch.autocast(level.device.type, enabled=False):  # a faint hit's gradient would overflow
        return looks, meter(batch.mel, looks.offsets.detach(), state)[0].to(batch.mel.dtype)


def hit_losses(
    looks: HitLogits,
    velocities: Tensor,
    batch: HitExample,
    family_mask: Tensor,
    criterion: Criterion = F.binary_cross_entropy_with_logits,
) -> dict[str, Tensor]:
    """The ``detection``, ``timing`` and ``velocity`` losses, weighted for their sum.

    ``family_mask`` is 1 for each pair of classes in one family.
    """

    def by_look(target: Tensor) -> Tensor:
        return torch.stack([F.pad(target, (0, 0, lag, -lag)) for lag in HEAD_LAG_FRAMES], dim=2)

    target, played = by_look(batch.target), by_look(batch.velocity)
    # The first looks are about frames before the clip. Before a take's start there was surely no hit.
    is_start = (batch.headroom == 0).view(-1, 1, 1, 1)
    weight = by_look(batch.weight) + (1 - by_look(torch.ones_like(batch.weight))) * is_start
    weight = weight * batch.is_labelled.view(-1, 1, 1, 1)
    near = (played > 0) * (0.3 + 0.7 * target)
    lateness = (looks.offsets - by_look(batch.offset)).abs()
    measured = target * (looks.logits > 0) * batch.has_velocities.view(-1, 1, 1, 1)  # a masked hit can't be
    # A family's level in the mix is not the drummer's doing, so its mean error in a clip counts for little.
    error = (velocities + 0.02).log() - (played + 0.02).log()
    with torch.autocast(error.device.type, enabled=False):  # in half precision, 1e-6 is nothing to divide by
        errors, counts = (each.sum((1, 2), True) @ family_mask for each in (error * measured, measured))
    deviation = (error - errors / (counts + 1e-6)).abs() + 0.05 * error.abs()
    return {
        "detection": _DETECTION_WEIGHT * criterion(looks.logits, target, weight),
        "timing": _TIMING_WEIGHT * (lateness * near).sum() / near.sum().clamp(min=1),
        "velocity": (deviation * measured).sum() / measured.sum().clamp(min=1),
    }


def band_losses(logits: Tensor, targets: Tensor) -> Tensor:
    """Of each of the accompaniment network's outputs, at each frame."""
    weights = logits.new_tensor(_POSITIVE_WEIGHTS[-logits.shape[-1] :])
    return F.binary_cross_entropy_with_logits(logits, targets, pos_weight=weights, reduction="none")


def distillation_loss(logits: Tensor, teacher_logits: Tensor) -> Tensor:
    """The mean divergence from a teacher's probabilities (Hinton et al., 2015), on the scale of detection."""
    target = teacher_logits.sigmoid()
    entropy = F.binary_cross_entropy_with_logits(teacher_logits, target)
    return _DETECTION_WEIGHT * (F.binary_cross_entropy_with_logits(logits, target) - entropy)
