"""What the rest of a band tells of the rhythm: its notes, its changes of harmony, and its stresses."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from drumnet.vocabulary import ROLES


class Bump(NamedTuple):
    """How an event shows in an output: a Gaussian so many frames after it, with this deviation."""

    lag: int
    deviation: float


#: A note has the lag of the hits' roll. A chord needs longer to show, the more so among pitches,
#: and the stages after this learn its lag.
NOTE_BUMP, MEL_CHORD_BUMP, CHORD_BUMP = Bump(5, 0.8), Bump(13, 1.3), Bump(26, 2.5)

#: The roles in which a band's strong beats, weak beats and downbeats sound, as if a drummer played along.
STRESSES = ("low", "backbeat", "accent")

#: The past is taken frame by frame at first, and then in spans that grow with their age: frames since each
#: span's end, and its length.
_SPANS = (*((age, 1) for age in range(8)), (8, 4), (12, 4), (16, 8), (24, 16), (40, 32))
_FEW_FRAMES = 12


class AccompanimentNetwork(nn.Module):
    """Two convolutions over the last 0.8 s of mel frames. Drums and noise alone give zeros.

    Args:
        bands: mel bands, a multiple of 6.
        channels: of both convolutions.
        harmony: features of a ``HarmonyNetwork`` that it is given as well. With any, it has an output for
            each of :data:`STRESSES` before those for notes and chords.
    """

    def __init__(self, bands: int, channels: int, harmony: int = 0) -> None:
        super().__init__()
        self.bands = bands
        ages = torch.arange(sum(_SPANS[-1]))
        means = torch.stack([((age <= ages) & (ages < age + span)) / span for age, span in _SPANS]).flip(1)
        self.means = nn.Buffer(means, persistent=False)
        self.convolutions = nn.Sequential(
            nn.Conv2d(len(_SPANS), channels, (1, 5), (1, 2), (0, 2)),
            nn.ReLU(inplace=True),
            nn.Conv2d(channels, channels, (1, 3), (1, 3)),
            nn.ReLU(inplace=True),
        )
        bumps = [NOTE_BUMP] * (1 + len(STRESSES)) + [CHORD_BUMP] if harmony else [NOTE_BUMP, MEL_CHORD_BUMP]
        width = 96 if harmony else 48
        self.head = nn.Sequential(
            nn.Linear(channels * (bands // 6) + harmony, width), nn.ReLU(), nn.Linear(width, len(bumps))
        )
        self.areas = nn.Buffer(torch.tensor(bumps)[:, 1] * math.sqrt(2 * math.pi), persistent=False)
        roles = [ROLES.index(role) for role in (*STRESSES, "onset", "harmony")][-len(bumps) :]
        self.roles = nn.Buffer(torch.eye(len(ROLES))[roles], persistent=False)
        self.is_drum = nn.Buffer(torch.arange(len(ROLES)) < roles[-2], persistent=False)
        with torch.no_grad():  # until it is trained, it detects nothing
            self.head.get_parameter("2.bias").fill_(-4.0)

    def initial_state(self, batch: int) -> Tensor:
        """The frames before the first, which are silent."""
        return self.areas.new_zeros(batch, self.means.shape[1] - 1, self.bands)

    def forward(
        self, magnitudes: Tensor, state: Tensor, harmony: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """From ``[batch, frames, bands]`` to each output's strength."""
        logits, state = self.logits(magnitudes, state, harmony)
        return self.strengths(logits), state

    def added_to(self, roll: Tensor, strengths: Tensor) -> Tensor:
        """The drums' roll with its outputs. A note on a stroke is no second onset."""
        band = strengths @ self.roles
        return torch.where(self.is_drum, roll + band, torch.maximum(roll, band))

    def strengths(self, logits: Tensor) -> Tensor:
        """A sure note or chord sums to about 1."""
        return (logits.sigmoid() - 0.1).relu() / self.areas

    def logits(
        self, magnitudes: Tensor, state: Tensor, harmony: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """What training compares with the bumps."""
        known, frames = torch.cat([state, magnitudes], dim=1), magnitudes.shape[1]
        if frames <= _FEW_FRAMES:  # one product has the fewest calls, and far more arithmetic
            past = (self.means @ known.unfold(1, self.means.shape[1], 1).mT).transpose(1, 2)
        else:
            past = _span_means(known, frames)
        level = past.sum([1, 3], keepdim=True) / float(len(self.means) * self.bands) + 5e-4
        compressed = (past / level).add_(0.01).log_().add_(1.5)
        shapes = self.convolutions(compressed.contiguous(memory_format=torch.channels_last))
        shapes = shapes.permute(0, 2, 3, 1).flatten(2)
        return self.head(shapes if harmony is None else torch.cat([shapes, harmony], dim=2)), known[
            :, frames:
        ]


def _span_means(known: Tensor, frames: int) -> Tensor:
    """``[batch, spans, frames, bands]``, each length of span from two of half that length."""
    means = {1: known}
    while (span := max(means)) < _SPANS[-1][1]:
        means[2 * span] = means[span][:, span:].lerp(means[span][:, :-span], 0.5)
    return torch.stack([means[span][:, -age - frames :][:, :frames] for age, span in _SPANS], dim=1)
