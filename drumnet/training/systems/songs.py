"""The system that trains the accompaniment network, the beat tracker and the bar finder as one."""

from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from drumnet.data.augmentation.spectrograms import uniform
from drumnet.data.examples.songs import NO_LABEL, SongExample
from drumnet.errors import UsageError
from drumnet.model.drumnet import DrumNet
from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.metrical_pass.features import PITCH_FRAMES
from drumnet.training.datamodules.bars import BarExample
from drumnet.training.datamodules.songs import CountingExample
from drumnet.training.losses import band_losses
from drumnet.training.systems.bars import bar_loss
from drumnet.training.systems.base import System
from drumnet.training.systems.beats import tempo_losses

#: Of the losses on the listener's own outputs.
_BAND_WEIGHT = 8.0


class SongSystem(System):
    """The beat and bar losses reach the accompaniment network through the roll.

    So it learns what of a band helps to count, while those two stages learn the hit network's real mistakes.

    Args:
        trust, direct_weight: see :func:`drumnet.training.systems.bars.bar_loss`.
    """

    def __init__(self, model: DrumNet, trust: float, direct_weight: float, **optimization: Any) -> None:
        super().__init__(**optimization)
        if model.transcriber.listener is None or model.transcriber.harmony is None:
            raise UsageError(
                "the base model hears no harmony; give model.transcriber={listener:20,harmony:32}"
            )
        self.transcriber, self.scorer, self.bars = model.transcriber, model.beats.search.scorer, model.bars
        self.listener, self.harmony = model.transcriber.listener, model.transcriber.harmony
        self.weights = trust, direct_weight

    def trained(self) -> nn.Module:
        return nn.ModuleList([self.listener, self.harmony, self.scorer, self.bars])

    def heard(self, songs: SongExample) -> tuple[Tensor, dict[str, Tensor]]:
        """The roll in time with the labels, and the accompaniment network's own losses."""
        with torch.no_grad():
            _, strokes, _ = self.transcriber.hits(songs.mel, self.transcriber.initial_state(len(songs.mel)))
        # The window is so long that the pitches between those stored lie on a line. Each ends its hop.
        pitches = F.interpolate(songs.pitches.mT, scale_factor=PITCH_FRAMES, mode="linear")
        pitches = F.pad(pitches, (1, -1), "replicate").mT
        harmony, _ = self.harmony.features(pitches, self.harmony.initial_state(len(pitches)))
        logits, _ = self.listener.logits(songs.mel, self.listener.initial_state(len(pitches)), harmony)
        logits = logits.float()
        own = band_losses(logits, songs.band) * songs.is_labelled[:, None]
        roll = self.listener.added_to(strokes.roll, self.listener.strengths(logits))[:, ROLL_LAG_FRAMES:]
        if self.training:  # real music is less clear than any that is rendered
            spread = torch.randn_like(roll[:, :1]) * 0.2 + torch.randn_like(roll) * uniform(roll, 0, 0.5)
            roll = roll * spread.exp()
        return roll, {"band": _BAND_WEIGHT * own.mean()}

    def forward(self, batch: CountingExample) -> tuple[dict[str, Tensor], Tensor]:
        """The losses, and the share of the songs' beats that get their position in the bar."""
        roll, losses = self.heard(batch.songs)
        _, frames, periods, ahead, labels = batch.songs.bars
        with torch.autocast(self.device.type, enabled=False):  # the grid's running totals need every bit
            observed = (
                each.unflatten(0, labels.shape) for each in self.bars.observe(roll, frames, periods, ahead)
            )
            both = map(torch.cat, zip([*observed, labels], batch.bars, strict=True))
            losses["bars"], beliefs = bar_loss(self.bars, BarExample(*both), *self.weights)
            heard = tempo_losses(self.scorer, batch.songs.tempo._replace(roll=roll))
            written = tempo_losses(self.scorer, batch.tempo)
        losses["beats"] = heard["beat"] + heard["backbeat"]
        losses["beats_without_audio"] = 0.5 * (written["beat"] + written["backbeat"])
        is_known, positions = labels != NO_LABEL, self.bars.positions
        is_right = positions[beliefs[: len(labels)].argmax(2)] == positions[labels.clamp(min=0)]
        return losses, (is_right & is_known).sum() / is_known.sum().clamp(min=1)

    def training_step(self, batch: CountingExample) -> Tensor:
        losses, position = self(batch)
        self.log_dict({f"train/{name}": each for name, each in {**losses, "position": position}.items()})
        return torch.stack(list(losses.values())).sum()

    def validation_step(self, batch: CountingExample) -> None:
        losses, position = self(batch)
        scores = {f"validation/{name}": each for name, each in {**losses, "position": position}.items()}
        self.log_dict(scores, batch_size=len(batch.songs.mel), sync_dist=True)
