"""The network that judges each beat in the light of those before and after it."""

from enum import IntEnum
from typing import NamedTuple

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from drumnet.model.bars.finder import LABELS
from drumnet.model.beats.grid import CELLS_PER_BEAT
from drumnet.model.metrical_pass import features
from drumnet.model.metrical_pass.features import BeatGrids

_KERNEL_BEATS, _REGISTERS = 9, 4
#: How often training leaves out a track's hits, its mel bands and its harmony.
_LEFT_OUT = (0.15, 0.4, 0.1)


class Level(IntEnum):
    """What a tracked beat really is."""

    RIGHT = 0
    HALF_TEMPO = 1
    DOUBLE_TEMPO = 2  # and on a beat
    DOUBLE_TEMPO_BETWEEN = 3
    OFF_BEAT = 4
    WRONG = 5
    NO_MUSIC = 6


class Verdict(NamedTuple):
    """Logits of each :class:`Level`, and of each of the bar finder's labels: ``[batch, beats, classes]``."""

    levels: Tensor
    labels: Tensor


class MetricalNetwork(nn.Module):
    """Convolutions over each beat's sound, then residual ones over the beats. See ``MetricalPass``."""

    def __init__(self, channels: int, width: int, layers: int) -> None:
        super().__init__()
        self.convolutions = nn.Sequential(
            nn.Conv2d(features.SOUND_CHANNELS, channels, (3, 5), (1, 2), (1, 2)),
            nn.ReLU(inplace=True),
            nn.Conv2d(channels, 2 * channels, (2, 3), (2, 3)),
            nn.ReLU(inplace=True),
            nn.AdaptiveAvgPool2d((None, _REGISTERS)),
            nn.Flatten(),
            nn.Dropout(0.1),
        )
        self.sound = nn.Linear(CELLS_PER_BEAT * channels * _REGISTERS, width)
        self.harmony = nn.Linear(features.RECURRENCES, width)
        self.hits = nn.Linear(CELLS_PER_BEAT * features.HIT_CHANNELS + features.REPETITIONS, width)
        self.tempo = nn.Linear(1, width, bias=False)
        self.blocks = nn.ModuleList(_Block(width) for _ in range(layers))
        self.head = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, len(Level) + len(LABELS)))

    def forward(self, grids: BeatGrids, periods: Tensor, present: Tensor) -> Verdict:
        """``periods`` in frames and whether a beat is ``present`` are ``[batch, beats]``."""
        return self.judge(self.embed(grids, periods, present), present)

    def embed(self, grids: BeatGrids, periods: Tensor, present: Tensor) -> Tensor:
        """Each beat's features, ``[batch, beats, width]``."""
        hits = (grids.hits * 1.5).tanh() * present[..., None, None]
        embedded = self.hits(torch.cat([2 * hits.flatten(2), features.repetitions(hits)], dim=2))
        tempo = self.tempo(3 * (periods.unsqueeze(2) / 43).log())
        if grids.sound is None:
            return tempo + embedded
        with torch.autocast(present.device.type, enabled=False):  # running totals need every bit
            mel, pitches = (
                features.compressed(each, present, depth)
                for each, depth in zip(grids.sound, (4, 2.3), strict=True)
            )
            recurrences = features.recurrences(mel, pitches)
        shapes = self.convolutions(features.contrasts(mel, present).flatten(0, 1).permute(0, 3, 1, 2))
        cues = embedded, self.sound(shapes.unflatten(0, periods.shape)), self.harmony(recurrences)
        if self.training:  # each cue must do alone, since any may mislead in real music
            cues = tuple(
                cue * (torch.rand_like(cue[:, :1, :1]) > share)
                for cue, share in zip(cues, _LEFT_OUT, strict=True)
            )
        return tempo + cues[0] + cues[1] + cues[2]

    def judge(self, embedded: Tensor, present: Tensor) -> Verdict:
        for block in self.blocks:
            embedded = embedded + block(embedded, present)
        return Verdict(*self.head(embedded).float().split([len(Level), len(LABELS)], dim=2))


class _Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(width)
        self.gather = nn.Conv1d(width, 2 * width, _KERNEL_BEATS, padding="same", groups=width)
        self.expand, self.contract = nn.Linear(3 * width, 2 * width), nn.Linear(2 * width, width)

    def forward(self, embedded: Tensor, present: Tensor) -> Tensor:
        own = self.norm(embedded) * present.unsqueeze(2)
        hidden = F.gelu(self.expand(torch.cat([own, self.gather(own.mT).mT], dim=2)))
        return self.contract(F.dropout(hidden, 0.1, self.training))
