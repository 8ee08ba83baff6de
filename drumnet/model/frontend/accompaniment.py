"""What the rest of a band tells of the rhythm: its notes, its changes of harmony, and their roles."""

import math

import torch
from torch import Tensor, nn

from drumnet.vocabulary import DRUM_ROLES

#: Frames from a note's onset, and from a change of chord, to the middle of its bump in the output. The first
#: is the lag of the hits' roll. A chord needs longer to show, and the stages after this learn its lag.
LAG_FRAMES = (5, 13)

#: The bumps are Gaussian, with these deviations in frames.
BUMP_FRAMES = (0.8, 1.3)

#: The past is taken frame by frame at first, and then in spans that grow with their age: frames since each
#: span's end, and its length.
_SPANS = (*((age, 1) for age in range(8)), (8, 4), (12, 4), (16, 8), (24, 16), (40, 32))
_FEW_FRAMES = 12


class AccompanimentNetwork(nn.Module):
    """Two convolutions over the last 0.8 s of mel frames. Drums and noise alone give zeros.

    Args:
        bands: mel bands, a multiple of 6.
        channels: of both convolutions.
        roles: whether it has an output for each of the drums' roles, before those for notes and chords. They
            have no labels, and learn whatever helps the beat and bar stages.
    """

    def __init__(self, bands: int, channels: int, roles: bool = False) -> None:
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
        bumps = BUMP_FRAMES[:1] * (len(DRUM_ROLES) * roles) + BUMP_FRAMES
        width = 96 if roles else 48
        self.head = nn.Sequential(
            nn.Linear(channels * (bands // 6), width), nn.ReLU(), nn.Linear(width, len(bumps))
        )
        self.areas = nn.Buffer(torch.tensor(bumps) * math.sqrt(2 * math.pi), persistent=False)
        with torch.no_grad():  # until it is trained, it detects nothing
            self.head.get_parameter("2.bias").fill_(-4.0)

    def initial_state(self, batch: int) -> Tensor:
        """The frames before the first, which are silent."""
        return self.areas.new_zeros(batch, self.means.shape[1] - 1, self.bands)

    def forward(self, magnitudes: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """From ``[batch, frames, bands]`` to the last channels of a roll."""
        logits, state = self.logits(magnitudes, state)
        return self.strengths(logits), state

    def strengths(self, logits: Tensor) -> Tensor:
        """A sure note or chord sums to about 1."""
        return (logits.sigmoid() - 0.1).relu() / self.areas

    def logits(self, magnitudes: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """What training compares with the bumps."""
        known, frames = torch.cat([state, magnitudes], dim=1), magnitudes.shape[1]
        if frames <= _FEW_FRAMES:  # one product has the fewest calls, and far more arithmetic
            past = (self.means @ known.unfold(1, self.means.shape[1], 1).mT).transpose(1, 2)
        else:
            past = _span_means(known, frames)
        level = past.sum([1, 3], keepdim=True) / float(len(self.means) * self.bands) + 5e-4
        compressed = (past / level).add_(0.01).log_().add_(1.5)
        shapes = self.convolutions(compressed.contiguous(memory_format=torch.channels_last))
        return self.head(shapes.permute(0, 2, 3, 1).flatten(2)), known[:, frames:]


def with_band(roll: Tensor, band: Tensor) -> Tensor:
    """The drums' roll with the network's outputs. A note on a stroke is no second onset."""
    (drums, onsets), (roles, notes) = (each.tensor_split([-2], dim=2) for each in (roll, band))
    return torch.cat([drums + roles if roles.shape[2] else drums, torch.maximum(onsets, notes)], dim=2)


def _span_means(known: Tensor, frames: int) -> Tensor:
    """``[batch, spans, frames, bands]``, each length of span from two of half that length."""
    means = {1: known}
    while (span := max(means)) < _SPANS[-1][1]:
        means[2 * span] = means[span][:, span:].lerp(means[span][:, :-span], 0.5)
    return torch.stack([means[span][:, -age - frames :][:, :frames] for age, span in _SPANS], dim=1)
