"""The system for the metrical pass."""

from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor
from torch.utils._pytree import tree_map

from drumnet.data.augmentation.spectrograms import uniform
from drumnet.data.examples.songs import NO_LABEL
from drumnet.data.examples.tracks import BEATS, CountedTrack, HeardTrack
from drumnet.model.drumnet import DrumNet
from drumnet.model.metrical_pass.features import BeatGrids, Sound, lay_on_beats
from drumnet.training.datamodules.tracks import TrackExample
from drumnet.training.systems.base import System


class MetricalSystem(System):
    """Trains ``model.metrical_pass`` on the hits that the model's transcriber hears, and on the sound."""

    def __init__(self, model: DrumNet, **optimization: Any) -> None:
        super().__init__(**optimization)
        if model.metrical_pass is None:
            raise ValueError("the model has no metrical pass; give model.metrical_pass={}")
        self.network, self.transcriber = model.metrical_pass.network, model.transcriber
        model.metrical_pass.tie_to(model.beats, model.bars)
        self.positions = torch.nn.Buffer(model.bars.positions, persistent=False)

    @torch.no_grad()
    def heard(self, songs: HeardTrack) -> BeatGrids:
        """The grids of each song's tracks, one song after another."""
        roll = self.transcriber.hits(songs.mel, self.transcriber.initial_state(len(songs.mel)))[1].roll
        with torch.autocast(self.device.type, enabled=False):  # the grid's running totals need every bit
            roll = roll.float()
            if self.training:  # in real music, a transcriber misses more, and whole drums at times
                spread = torch.randn_like(roll[:, :1]) * 0.2 + torch.randn_like(roll) * uniform(roll, 0, 0.4)
                roll = roll * spread.exp() * (torch.rand_like(roll[:, :1]) > uniform(roll, -0.8, 0.4))
            frames, periods = (field.flatten(1) for field in songs.tracks[:2])
            grids = lay_on_beats(roll, Sound.of(songs.mel, songs.pitches), frames, periods)
        return tree_map(lambda each: each.unflatten(1, (-1, BEATS)).flatten(0, 1), grids)

    def forward(self, batch: TrackExample) -> dict[str, Tensor]:
        """The two losses, and the shares of the songs' beats that get their level and their position."""
        heard, (hits, written) = (
            CountedTrack(*(each.flatten(0, 1) for each in batch.heard.tracks)),
            batch.written,
        )
        parts = (self.heard(batch.heard), heard), (BeatGrids(hits, None), written)
        embedded = [self.network.embed(grids, own.periods, own.levels != NO_LABEL) for grids, own in parts]
        _, _, levels, labels = map(torch.cat, zip(heard, written, strict=True))
        verdict = self.network.judge(torch.cat(embedded), levels != NO_LABEL)
        level, label = (logits[: len(heard.levels)].argmax(2) for logits in verdict)
        is_placed = (self.positions[label] == self.positions[heard.labels.relu()]) & (heard.labels >= 0)
        return {
            "level_loss": F.cross_entropy(
                verdict.levels.flatten(0, 1), levels.flatten(), label_smoothing=0.02
            ),
            "bar_loss": F.cross_entropy(verdict.labels.flatten(0, 1), labels.flatten(), label_smoothing=0.02),
            "level": (level == heard.levels).sum() / (heard.levels >= 0).sum(),
            "position": is_placed.sum() / (heard.labels >= 0).sum().clamp(min=1),
        }

    def training_step(self, batch: TrackExample) -> Tensor:
        scores = self(batch)
        self.log_dict({f"train/{name}": each for name, each in scores.items()})
        return scores["level_loss"] + scores["bar_loss"].nan_to_num()

    def validation_step(self, batch: TrackExample) -> None:
        scores = {f"validation/{name}": each for name, each in self(batch).items()}
        self.log_dict(scores, batch_size=len(batch.heard.mel), sync_dist=True)
