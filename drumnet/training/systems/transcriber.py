"""Systems for the transcriber: all of it, its head for openings, or its accompaniment network."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from drumnet.data.examples.hits import HitExample
from drumnet.errors import UsageError
from drumnet.evaluation.scores import match
from drumnet.model.drumnet import DrumNet
from drumnet.model.drums.network import HEAD_LAG_FRAMES, HitLogits
from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.drums.transcriber import Transcriber
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.training.datamodules.accompaniment import AccompanimentExample
from drumnet.training.datamodules.base import NothingToLearnError
from drumnet.training.losses import Criterion, band_losses, distillation_loss, hit_losses, predict
from drumnet.training.systems.base import System


class TranscriberSystem(System):
    """Detection, timing and velocity losses, and each drum's F-measure.

    Args:
        loss: called with the drums' names, it gives the criterion for detection.
        teacher: whose outputs are the targets on clips that aren't labelled.
        distillation_weight: how much those count.
    """

    def __init__(
        self,
        model: DrumNet,
        loss: Callable[[Sequence[str]], Criterion],
        teacher: Transcriber | None = None,
        distillation_weight: float = 1.0,
        **optimization: Any,
    ) -> None:
        super().__init__(**optimization)
        self.transcriber, self.criterion = model.transcriber, loss(model.transcriber.names)
        self.teachers = [teacher.eval()] if teacher else []  # as no submodule, it stays out of checkpoints
        self.distillation_weight = distillation_weight
        self.counts: list[np.ndarray] = []

    @property
    def has_trainable_weights(self) -> bool:
        named = self.trained().named_parameters()  # no loss here reaches the listener
        return any(weight.requires_grad and not name.startswith("listener.") for name, weight in named)

    def losses(self, batch: HitExample, looks: HitLogits, velocities: Tensor) -> dict[str, Tensor]:
        return hit_losses(looks, velocities, batch, self.transcriber.picker.family_mask, self.criterion)

    def training_step(self, batch: HitExample) -> Tensor:
        looks, velocities = predict(self.transcriber, batch)
        losses, taught = self.losses(batch, looks, velocities), ~batch.is_labelled
        if taught.any():
            with torch.no_grad():
                unlabelled = HitExample(*(field[taught] for field in batch))
                wanted, _ = predict(self.teachers[0].to(self.device, batch.mel.dtype), unlabelled)
            weight = self.distillation_weight * taught.float().mean()
            losses["distillation"] = weight * distillation_loss(looks.logits[taught], wanted.logits)
        self.log_dict({f"train/{name}": loss for name, loss in losses.items()})
        return torch.stack(list(losses.values())).sum()

    def validation_step(self, batch: HitExample, index: int) -> None:
        looks, velocities = predict(self.transcriber, batch)
        losses = {f"validation/{name}": loss for name, loss in self.losses(batch, looks, velocities).items()}
        self.log_dict(losses, batch_size=len(batch.mel), sync_dist=True)
        self.counts.append(count_hits(self.transcriber, batch, looks))
        if index == 0:
            if (nmf := self.transcriber.network.nmf) is not None:
                self.log_picture("nmf/templates", nmf.templates().T.sqrt())
                self.log_picture("nmf/activations", looks.activations[0].T.sqrt())
            self.log_picture("hits/found", looks.logits[0, :, -1].T.sigmoid())
            self.log_picture("hits/played", batch.target[0].T)

    def on_validation_epoch_end(self) -> None:
        # Processes that logged different drums would wait for each other for ever, so all count together.
        own, self.counts = torch.tensor(np.sum(self.counts, axis=0), device=self.device), []
        counts = self.trainer.strategy.reduce(own, reduce_op="sum").cpu().numpy()
        rows = dict(zip([*self.transcriber.names, "onset"], counts, strict=True), drums=counts[:-1].sum(0))
        for name, (matched, played, found) in rows.items():
            if played + found or name == "drums":
                self.log(f"f_measure/{name}", 2 * matched / max(played + found, 1), sync_dist=True)


def count_hits(transcriber: Transcriber, batch: HitExample, looks: HitLogits) -> np.ndarray:
    """How many hits are matched within 50 ms, played and found: ``[classes, 3]``."""
    clips, frames, classes = batch.target.shape
    hits, _ = transcriber.picker(looks, looks.offsets, transcriber.picker.initial_state(clips))
    clock = torch.arange(frames, device=hits.time.device).view(-1, 1)
    times = (clock + batch.offset).unsqueeze(2), clock.unsqueeze(1) + hits.time
    chosen = ((batch.target > 0) & (clock < frames - ROLL_LAG_FRAMES)).unsqueeze(2), hits.found
    # The cut that starts a clip sounds like a hit. To be matched at once, clips are laid end to end.
    first = torch.where(batch.headroom > 0, HEAD_LAG_FRAMES[-1], -frames).view(-1, 1, 1, 1)
    starts = 2 * frames * np.arange(clips).reshape(-1, 1, 1, 1)
    played, found = (
        np.where((mask & (time >= first)).cpu(), (starts + time.cpu().numpy()) * FRAME_SECONDS, np.nan)
        for time, mask in zip(times, chosen, strict=True)
    )
    pairs = ([each[..., k][np.isfinite(each[..., k])] for each in (played, found)] for k in range(classes))
    return np.array([(len(match(truth, guess)), len(truth), len(guess)) for truth, guess in pairs])


class OpeningSystem(TranscriberSystem):
    """Trains only the head that corrects a take's first frames."""

    def __init__(self, model: DrumNet, **settings: Any) -> None:
        super().__init__(model, **settings)
        if model.transcriber.network.opening is None:
            raise UsageError("the model has no head for openings; give model.transcriber.opening=48")
        self.head = model.transcriber.network.opening

    def trained(self) -> nn.Module:
        return self.head

    def setup(self, stage: str) -> None:
        for name, weight in self.transcriber.named_parameters():  # which saves their gradients' time
            weight.requires_grad &= name.startswith("network.opening.")


class AccompanimentSystem(System):
    """Trains ``transcriber.listener`` to find a band's notes and chord changes."""

    def __init__(self, model: DrumNet, **optimization: Any) -> None:
        super().__init__(**optimization)
        if model.transcriber.listener is None:
            raise UsageError("the base model has no listener; train one with model.transcriber.listener=16")
        if model.transcriber.harmony is not None:
            raise NothingToLearnError("this listener hears harmony, which experiment=songs trains")
        self.listener = model.transcriber.listener

    def forward(self, batch: AccompanimentExample) -> tuple[Tensor, Tensor]:
        """The loss, and the logits."""
        logits, _ = self.listener.logits(batch.mel, self.listener.initial_state(len(batch.mel)))
        return band_losses(logits, batch.target).mean(), logits

    def training_step(self, batch: AccompanimentExample) -> Tensor:
        loss, _ = self(batch)
        self.log("train/loss", loss)
        return loss

    def validation_step(self, batch: AccompanimentExample, index: int) -> None:
        loss, logits = self(batch)
        self.log("validation/loss", loss, batch_size=len(logits), sync_dist=True)
        if index == 0:
            self.log_picture("band/found", logits.sigmoid().transpose(1, 2).flatten(0, 1))
            self.log_picture("band/played", batch.target.transpose(1, 2).flatten(0, 1))
