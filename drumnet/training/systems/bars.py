"""Systems for the Boltzmann machines: the bar finder's (Battenberg, section 5.5.3) and the drum machine's."""

from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor

from drumnet.model.bars.finder import BarFinder
from drumnet.model.drumnet import DrumNet
from drumnet.training.datamodules.bars import BarExample
from drumnet.training.systems.base import System
from drumnet.vocabulary import ROLES

_PICTURED = 8


class PretrainingSystem(System):
    """Trains the machines by contrastive divergence from the bottom up, each for an equal share of steps."""

    def __init__(self, model: DrumNet, gibbs_steps: int, **optimization: Any) -> None:
        super().__init__(**optimization)
        self.bars, self.gibbs_steps, self.layers = model.bars, gibbs_steps, len(model.bars.dbn.machines())

    def contrast(self, layer: int, batch: BarExample) -> tuple[Tensor, Tensor]:
        sequences, context, labels = (field.flatten(0, 1) for field in batch)
        dbn = self.bars.dbn
        return dbn.contrastive_divergence(layer, sequences, labels[:, None], context, self.gibbs_steps)

    def training_step(self, batch: BarExample) -> Tensor:
        layer = self.global_step * self.layers // int(self.trainer.estimated_stepping_batches)
        loss, error = self.contrast(layer, batch)
        self.log(f"train/reconstruction_error_{layer + 1}", error)
        # Distributed training wants a gradient for every weight, even if it is zero.
        return loss + 0 * sum(weight.sum() for weight in self.bars.parameters())

    def validation_step(self, batch: BarExample, index: int) -> None:
        for layer in range(self.layers):
            name = f"validation/reconstruction_error_{layer + 1}"
            self.log(name, self.contrast(layer, batch)[1], batch_size=len(batch.labels), sync_dist=True)
        if index == 0:
            first = self.bars.dbn.machines()[0]
            played = self.bars.dbn.windows(0, batch.sequences[:_PICTURED, -1])[:, -2]
            self.log_picture("patterns/filters", _stacked(first.weight[: 2 * _PICTURED]))
            self.log_picture("patterns/played", _stacked(played))
            self.log_picture("patterns/sampled", _stacked(first.gibbs(played, steps=50)))


class BarSystem(System):
    """Fine-tunes the bar finder by :func:`bar_loss`."""

    def __init__(self, model: DrumNet, trust: float, direct_weight: float, **optimization: Any) -> None:
        super().__init__(**optimization)
        self.bars, self.trust, self.direct_weight = model.bars, trust, direct_weight

    def forward(self, batch: BarExample) -> tuple[Tensor, Tensor]:
        return bar_loss(self.bars, batch, self.trust, self.direct_weight)

    def training_step(self, batch: BarExample) -> Tensor:
        loss, _ = self(batch)
        self.log("train/loss", loss)
        return loss

    def validation_step(self, batch: BarExample, index: int) -> None:
        loss, beliefs = self(batch)
        found, bars = beliefs.argmax(2), self.bars
        scores = {
            "validation/loss": loss,
            "validation/position": (bars.positions[found] == bars.positions[batch.labels]).float().mean(),
            "validation/meter": (bars.meters[found] == bars.meters[batch.labels]).float().mean(),
        }
        self.log_dict(scores, batch_size=len(found), sync_dist=True)
        if index == 0:
            self.log_picture("patterns/filters", _stacked(bars.dbn.machines()[0].weight[: 2 * _PICTURED]))
            self.log_picture("labels/found", beliefs[0].T)
            self.log_picture("labels/played", F.one_hot(batch.labels[0], beliefs.shape[2]).T)


class GeneratorSystem(System):
    """Trains the drum machine by contrastive divergence."""

    def __init__(self, model: DrumNet, gibbs_steps: int, **optimization: Any) -> None:
        super().__init__(**optimization)
        self.machine, self.gibbs_steps = model.generator, gibbs_steps

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        loss, error = self.machine.rbm.contrastive_divergence(self.machine.windows(*batch), self.gibbs_steps)
        self.log("train/reconstruction_error", error)
        return loss

    def validation_step(self, batch: tuple[Tensor, Tensor]) -> None:
        rbm = self.machine.rbm
        error = rbm.contrastive_divergence(self.machine.windows(*batch)).error
        self.log("validation/reconstruction_error", error, batch_size=len(batch[0]), sync_dist=True)
        played = self.machine(batch[0][:4, :0], bars=4)
        self.log_picture("patterns/sampled", played.flatten(1, 2).transpose(1, 2).flatten(0, 1))
        self.log_picture("patterns/filters", rbm.weight[:, rbm.conditions :])


def bar_loss(bars: BarFinder, batch: BarExample, trust: float, direct_weight: float) -> tuple[Tensor, Tensor]:
    """The labels' cross-entropy, after the HMM filter and straight from the network; and the beliefs.

    The filter takes the logits times ``trust``, without the bound that the finder's ``doubt`` puts on them:
    that bound would flatten the gradient just where the network is most wrong.
    """
    logits = bars.dbn(batch.sequences.flatten(0, 1), batch.context.flatten(0, 1))
    logits = logits.view(*batch.labels.shape, -1).to(batch.sequences.dtype)
    always = torch.ones_like(batch.labels, dtype=torch.bool)
    with torch.autocast(logits.device.type, enabled=False):  # in half precision, small beliefs become 0
        beliefs = bars.filter(trust * logits, always, always, torch.zeros_like(logits[:, 0]))
    filtered = F.nll_loss(beliefs.clamp(min=1e-30).log().flatten(0, 1), batch.labels.flatten())
    direct = F.cross_entropy(logits.flatten(0, 1), batch.labels.flatten())
    return filtered + direct_weight * direct, beliefs


def _stacked(windows: Tensor) -> Tensor:
    """Windows of cells as small rolls, one above another: ``[windows * roles, cells]``."""
    return windows.unflatten(1, (-1, len(ROLES))).transpose(1, 2).flatten(0, 1)
