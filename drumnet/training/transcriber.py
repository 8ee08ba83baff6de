"""Train the transcriber on performances rendered as it goes."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

import numpy as np
import torch
import torch.nn.functional as F
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRSchedulerConfig
from torch import Tensor
from torch.utils.data import DataLoader

from drumnet.data.groove import read_groove
from drumnet.data.kits import read_kits
from drumnet.data.repertoire import Repertoire
from drumnet.drums.network import LOOK_FRAMES, Looks
from drumnet.drums.picking import ROLL_LAG_FRAMES
from drumnet.evaluation.scores import HitScore
from drumnet.frontend.spectrogram import MelSpectrogram
from drumnet.frontend.timing import FRAME_SECONDS
from drumnet.model.drumnet import DrumNet
from drumnet.training.endless import endless_loader
from drumnet.training.optimiser import optimise
from drumnet.training.pictures import log_picture
from drumnet.training.stroke_examples import StrokeExample, StrokeSource


class TranscriberSystem(LightningModule):
    """Losses, scores and pictures for ``model.transcriber``, as ``experiment=transcriber`` sets it up."""

    def __init__(
        self,
        model: DrumNet,
        *,
        groove: str | None,
        kits: str | None,
        held_out_kits: Sequence[str],
        workers: int,
        batch_size: int,
        clip_frames: int,
        validation_clips: int,
        invented_share: float,
        synthetic_share: float,
        opening_share: float,
        learning_rate: float,
    ) -> None:
        super().__init__()
        self.transcriber = model.transcriber
        self.names = [drum.name for drum in model.drums]
        self.source = StrokeSource(
            Repertoire(read_groove(groove, "train") if groove else [], invented_share),
            read_kits(kits, held_out_kits) if kits else [],
            clip_frames,
            synthetic_share,
            opening_share,
            MelSpectrogram(self.transcriber.network.bands),
            self.names,
        )
        self.workers = workers
        self.batch_size = batch_size
        self.validation_clips = validation_clips
        self.learning_rate = learning_rate
        self.scores: dict[str, HitScore] = defaultdict(HitScore)

    def train_dataloader(self) -> DataLoader:
        return endless_loader(self, self.source.replayed, self.batch_size, self.workers)

    def val_dataloader(self) -> DataLoader:
        examples = list(islice(self.source.fresh(np.random.default_rng(0)), self.validation_clips))
        return DataLoader(examples, batch_size=self.batch_size)  # type: ignore[arg-type]

    def configure_optimizers(self) -> OptimizerLRSchedulerConfig:
        return optimise(self.transcriber, self.learning_rate, int(self.trainer.estimated_stepping_batches))

    def forward(self, batch: StrokeExample) -> tuple[Looks, Tensor]:
        """The looks and velocities, with both levels as they would be in the middle of a take."""
        network, meter = self.transcriber.network, self.transcriber.meter
        loudness = batch.mel.mean(2)
        level = (loudness.amax(1) * batch.headroom).unsqueeze(1)
        looks, _ = network(batch.mel, network.initial_state(len(level))._replace(level=level))
        sums = loudness.sum(1), loudness.square().sum(1)
        past = torch.stack([10 * sums[0], 10 * sums[1], sums[1] / sums[0]], dim=1).unsqueeze(1)
        state = meter.initial_state(len(level))._replace(loudness=past)
        return looks, meter(batch.mel, looks.offsets.detach(), state)[0]

    def training_step(self, batch: StrokeExample) -> Tensor:
        looks, velocities = self(batch)
        losses = stroke_losses(looks, velocities, batch, self.transcriber.picker.kin)
        self.log_dict({f"train/{name}": loss for name, loss in losses.items()})
        return torch.stack(list(losses.values())).sum()

    def validation_step(self, batch: StrokeExample, index: int) -> None:
        picker = self.transcriber.picker
        looks, velocities = self(batch)
        losses = {
            f"validation/{name}": loss
            for name, loss in stroke_losses(looks, velocities, batch, picker.kin).items()
        }
        self.log_dict(losses, batch_size=len(batch.mel), sync_dist=True)
        strokes, _ = picker(looks, velocities, picker.initial_state(len(batch.mel)))
        clock = torch.arange(batch.mel.shape[1], device=self.device).unsqueeze(1)
        played_times = ((clock + batch.offset) * FRAME_SECONDS).cpu()
        found_times = ((clock.unsqueeze(1) + strokes.time) * FRAME_SECONDS).cpu()
        played = ((batch.struck > 0) & (clock < len(clock) - ROLL_LAG_FRAMES)).cpu()
        for clip, found in enumerate(strokes.found.cpu()):
            for column, name in enumerate([*self.names, "onset"]):
                want = played_times[clip, :, column][played[clip, :, column]].numpy()
                got = found_times[clip, ..., column][found[..., column]].numpy()
                for score in (name,) if name == "onset" else (name, "drums"):
                    self.scores[score].add(want, got)
        if index == 0:
            log_picture(self, "nmf/templates", self.transcriber.network.nmf.templates().T.sqrt())
            log_picture(self, "nmf/activations", looks.activations[0].T.sqrt())
            log_picture(self, "strokes/found", looks.logits[0, :, -1].T.sigmoid())
            log_picture(self, "strokes/played", batch.struck[0].T)

    def on_validation_epoch_end(self) -> None:
        self.log_dict(
            {f"f_measure/{name}": score.f_measure for name, score in self.scores.items()}, sync_dist=True
        )
        self.scores.clear()


def stroke_losses(looks: Looks, velocities: Tensor, batch: StrokeExample, kin: Tensor) -> dict[str, Tensor]:
    """The ``detection``, ``timing`` and ``velocity`` losses, weighted for their sum.

    ``kin`` is 1 for each pair of classes in one family.
    """

    def by_look(target: Tensor) -> Tensor:
        return torch.stack([F.pad(target, (0, 0, lag, -lag)) for lag in LOOK_FRAMES], dim=2)

    struck, played = by_look(batch.struck), by_look(batch.velocity)
    near = (played > 0) * (0.3 + 0.7 * struck)
    heard = struck * (looks.logits > 0)  # a stroke that is drowned can't be measured
    # A family's level in the mix is not the drummer's doing, so its mean error in a clip counts for little.
    error = (velocities + 0.02).log() - (played + 0.02).log()
    bias = (error * heard).sum((1, 2), keepdim=True) @ kin / (heard.sum((1, 2), keepdim=True) @ kin + 1e-6)
    return {
        "detection": 10 * F.binary_cross_entropy_with_logits(looks.logits, struck, by_look(batch.weight)),
        "timing": 0.15
        * ((looks.offsets - by_look(batch.offset)).abs() * near).sum()
        / near.sum().clamp(min=1),
        "velocity": (((error - bias).abs() + 0.05 * error.abs()) * heard).sum() / heard.sum().clamp(min=1),
    }
