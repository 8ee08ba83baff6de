"""Train the bar finder's DBN: generative pretraining, then fine-tuning (Battenberg, section 5.5.3)."""

import copy
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
import torch.nn.functional as F
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRSchedulerConfig
from numpy.random import Generator
from torch import Tensor
from torch.utils.data import DataLoader

from drumnet.data.bars import ClipSource, read_grooves
from drumnet.data.groove import find_index
from drumnet.errors import DrumnetError, UsageError
from drumnet.model.drumnet import DrumNet
from drumnet.training.endless import endless_loader, mixture
from drumnet.training.optimiser import optimise
from drumnet.training.pictures import log_picture
from drumnet.vocabulary import ROLES

_PICTURED = 8

#: How clips from the further folders differ. Overdubs would hide which mistakes go with which playing.
_FURTHER_CLIPS: dict[str, dict[str, Any]] = {
    "heard": {"other_meters": 0.1, "looped": 0.1, "overdubbed": 0.0, "varied": 0.2, "is_heard": True},
    "programmed": {"other_meters": 0.15, "looped": 0.05, "overdubbed": 0.3},
}


class Example(NamedTuple):
    """What ``BarFinder.observe`` gives for each beat of a clip, and the beats' labels."""

    sequences: Tensor
    cues: Tensor
    labels: Tensor


class _BarSystem(LightningModule):
    """The data that both phases share. ``conf/experiment/bars.yaml`` has the settings."""

    def __init__(
        self,
        model: DrumNet,
        *,
        groove: str | None,
        held_out_every: int,
        clips: Mapping[str, Any],
        workers: int,
        batch_size: int,
        validation_clips: int,
        learning_rate: float,
        heard: str | None = None,
        heard_share: float = 0.0,
        programmed: str | None = None,
        programmed_share: float = 0.0,
    ) -> None:
        super().__init__()
        self.bars = model.bars
        # Observing has no weights, so the loader does it, with a copy that stays on the processor.
        self.observe = copy.deepcopy(model.bars).cpu().observe
        takes = read_grooves(groove, "train")
        held_out = takes[::held_out_every] if held_out_every else takes
        if held_out_every:
            del takes[::held_out_every]
        self.source, self.held_out = ClipSource(takes, **clips), ClipSource(held_out, **clips)
        if heard and held_out_every:
            raise UsageError("data.heard has the takes that data.held_out_every holds out; give only one")
        further = [("heard", heard, heard_share), ("programmed", programmed, programmed_share)]
        self.further = [
            (_further_source(name, str(root), clips), share) for name, root, share in further if root
        ]
        self.share = 1 - sum(share for _, share in self.further)
        if self.share < 0:
            raise UsageError("heard_share and programmed_share must not add up to more than 1")
        self.workers, self.batch_size, self.validation_clips = workers, batch_size, validation_clips
        self.learning_rate = learning_rate

    def examples(self, rng: Generator) -> Iterator[Example]:
        sources = [(self.source, self.share), *self.further]
        return mixture([(self._observed(source, rng), share) for source, share in sources], rng)

    def _observed(self, source: ClipSource, rng: Generator) -> Iterator[Example]:
        while True:
            *heard, labels = source.draw(rng)
            yield Example(*self.observe(*(field[None] for field in heard)), labels)

    def train_dataloader(self) -> DataLoader:
        return endless_loader(self, self.examples, self.batch_size, self.workers)

    def val_dataloader(self) -> DataLoader:
        examples = list(
            islice(self._observed(self.held_out, np.random.default_rng(0)), self.validation_clips)
        )
        return DataLoader(examples, batch_size=self.batch_size)  # type: ignore[arg-type]


class PretrainingSystem(_BarSystem):
    """Trains the machines by contrastive divergence from the bottom up, each for an equal share of steps."""

    def __init__(self, model: DrumNet, *, gibbs_steps: int, **shared: Any) -> None:
        super().__init__(model, **shared)
        self.gibbs_steps = gibbs_steps
        self.layers = len(self.bars.dbn.machines())

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.bars.parameters(), self.learning_rate)

    def contrast(self, layer: int, batch: Example) -> tuple[Tensor, Tensor]:
        sequences, cues, labels = (field.flatten(0, 1) for field in batch)
        return self.bars.dbn.contrastive_divergence(layer, sequences, labels[:, None], cues, self.gibbs_steps)

    def training_step(self, batch: Example) -> Tensor:
        layer = self.global_step * self.layers // int(self.trainer.estimated_stepping_batches)
        loss, error = self.contrast(layer, batch)
        self.log(f"train/reconstruction_error_{layer + 1}", error)
        # Distributed training wants a gradient for every weight, even if it is zero.
        return loss + 0 * sum(weight.sum() for weight in self.bars.parameters())

    def validation_step(self, batch: Example, index: int) -> None:
        for layer in range(self.layers):
            error = self.contrast(layer, batch)[1]
            name = f"validation/reconstruction_error_{layer + 1}"
            self.log(name, error, batch_size=len(batch.labels), sync_dist=True)
        if index == 0:
            first = self.bars.dbn.machines()[0]
            played = self.bars.dbn.windows(0, batch.sequences[:_PICTURED, -1])[:, -2]
            log_picture(self, "patterns/filters", _stacked(first.weight[: 2 * _PICTURED]))
            log_picture(self, "patterns/played", _stacked(played))
            log_picture(self, "patterns/sampled", _stacked(first.gibbs(played, steps=50)))


class FineTuningSystem(_BarSystem):
    """Backpropagates the labels' cross-entropy, both after the HMM filter and straight from the DBN.

    The filter takes the logits times ``trust``, without the bound that the finder's ``doubt`` puts on them:
    that bound would flatten the gradient just where the DBN is most wrong.
    """

    def __init__(self, model: DrumNet, *, trust: float, direct_weight: float, **shared: Any) -> None:
        super().__init__(model, **shared)
        self.trust, self.direct_weight = trust, direct_weight
        for machine in self.bars.dbn.machines():  # these serve only the way down
            machine.visible_bias.requires_grad_(False)
            machine.autoregression.requires_grad_(False)

    def configure_optimizers(self) -> OptimizerLRSchedulerConfig:
        return optimise(self.bars, self.learning_rate, int(self.trainer.estimated_stepping_batches))

    def forward(self, batch: Example) -> tuple[Tensor, Tensor]:
        """The loss, and the filter's beliefs, ``[batch, beats, labels]``."""
        logits = self.bars.dbn(batch.sequences.flatten(0, 1), batch.cues.flatten(0, 1))
        logits = logits.view(*batch.labels.shape, -1)
        always = torch.ones_like(batch.labels, dtype=torch.bool)
        beliefs = self.bars.filter(self.trust * logits, always, always, torch.zeros_like(logits[:, 0]))
        filtered = F.nll_loss(beliefs.log().flatten(0, 1), batch.labels.flatten())
        direct = F.cross_entropy(logits.flatten(0, 1), batch.labels.flatten())
        return filtered + self.direct_weight * direct, beliefs

    def training_step(self, batch: Example) -> Tensor:
        loss, _ = self(batch)
        self.log("train/loss", loss)
        return loss

    def validation_step(self, batch: Example, index: int) -> None:
        loss, beliefs = self(batch)
        found, bars = beliefs.argmax(2), self.bars
        scores = {
            "validation/loss": loss,
            "validation/position": (bars.positions[found] == bars.positions[batch.labels]).float().mean(),
            "validation/meter": (bars.meters[found] == bars.meters[batch.labels]).float().mean(),
        }
        self.log_dict(scores, batch_size=len(found), sync_dist=True)
        if index == 0:
            log_picture(self, "patterns/filters", _stacked(bars.dbn.machines()[0].weight[: 2 * _PICTURED]))
            log_picture(self, "labels/found", beliefs[0].T)
            log_picture(self, "labels/played", F.one_hot(batch.labels[0], beliefs.shape[2]).T)


def _further_source(name: str, root: str, clips: Mapping[str, Any]) -> ClipSource:
    if not (find_index(Path(root)).is_file() and (takes := read_grooves(root, "train"))):
        raise DrumnetError(
            f"{root}: holds no listed groove of two bars or more; recipes/{name}.py makes data.{name}"
        )
    return ClipSource(takes, **{**clips, "exercises": 0.0, "invented": 0.0, **_FURTHER_CLIPS[name]})


def _stacked(windows: Tensor) -> Tensor:
    """Windows of cells as small rolls, one above another: ``[windows * roles, cells]``."""
    return windows.unflatten(1, (-1, len(ROLES))).transpose(1, 2).flatten(0, 1)
