"""The system for the beat tracker's tempo scorer."""

from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from drumnet.data.examples.tempo import TempoExample
from drumnet.evaluation.scores import beat_scores
from drumnet.model.beats.grid import STEP_FRAMES
from drumnet.model.drumnet import DrumNet
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.training.datamodules.beats import BeatExample
from drumnet.training.systems.base import System

_BACKBEAT_WEIGHT = 0.3


class BeatSystem(System):
    """Learns to tell a tempo and phase from their rivals, and is scored by tracking whole passages."""

    def __init__(self, model: DrumNet, **optimization: Any) -> None:
        super().__init__(**optimization)
        self.tracker = model.beats

    def training_step(self, batch: TempoExample) -> Tensor:
        losses = tempo_losses(self.tracker.search.scorer, batch)
        self.log_dict({f"train/{name}": loss for name, loss in losses.items()})
        return losses["beat"] + losses["backbeat"]

    def validation_step(self, batch: BeatExample) -> None:
        with torch.autocast(self.device.type, enabled=False):  # the filter keeps time, which needs every bit
            pulses, _ = self.tracker(batch.roll, self.tracker.initial_state(len(batch.roll)))
        steps = torch.arange(STEP_FRAMES - 1, batch.roll.shape[1], STEP_FRAMES, device=self.device)
        times = (steps + pulses.ahead) * FRAME_SECONDS
        inside = pulses.announced & (times < batch.duration.unsqueeze(1))
        for played, found, kept in zip(batch.beats.cpu(), times.cpu(), inside.cpu(), strict=True):
            scores = beat_scores(played[played.isfinite()].numpy(), found[kept].numpy())
            named = {f"validation/{name}": score for name, score in scores.items()}
            self.log_dict(named, batch_size=1, sync_dist=True)


def tempo_losses(scorer: nn.Module, batch: TempoExample) -> dict[str, Tensor]:
    """The ``beat`` and ``backbeat`` losses, weighted for their sum."""
    now = batch.now.unsqueeze(2).expand_as(batch.periods)
    scores = scorer(batch.roll, now.flatten(1), batch.periods.flatten(1)).view_as(batch.target)
    # One softmax over every tempo, every phase and "no pulse" is what settles half against double time.
    # Under a hint only the candidates' order counts, and their odds against no pulse stay low.
    total = scores.flatten(2).logsumexp(2)
    evidence = torch.where(batch.hinted, total, F.softplus(total))
    beat = evidence - (scores.logsumexp(3) * batch.target.sum(3)).sum((2, 3))
    backbeat = -(scores.log_softmax(3) * batch.target).sum((2, 3, 4)) * batch.alternates
    return {"beat": beat.mean(), "backbeat": _BACKBEAT_WEIGHT * backbeat.mean()}
