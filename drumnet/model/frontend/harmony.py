"""Learned features of how the bass and the chords change, whatever the key and the instruments."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from drumnet.model.frontend.pitch import PITCHES, PitchSpectrogram, peak_finder

#: The pitches' window is twice so many frames long, so no more need be looked at.
_STRIDE = 8
#: Each frame is compared with so many before it, and the comparisons of so many frames are weighed.
_LAGS, _AGES = 13, 8
_REGISTERS = 2


class HarmonyState(NamedTuple):
    samples: tuple[Tensor, Tensor]
    partials: Tensor
    likenesses: Tensor


class HarmonyNetwork(nn.Module):
    """One layer over the self-similarity of the last 1.8 s, below and above middle C."""

    def __init__(self, features: int) -> None:
        super().__init__()
        self.pitches = PitchSpectrogram()
        self.peaks = nn.Buffer(peak_finder(), persistent=False)
        self.layer = nn.Linear(_AGES * _LAGS * _REGISTERS, features)

    def initial_state(self, batch: int) -> HarmonyState:
        partials = self.peaks.new_zeros(batch, (_LAGS - 1) * _STRIDE, PITCHES)
        likenesses = self.peaks.new_zeros(batch, (_AGES - 1) * _STRIDE, _LAGS * _REGISTERS)
        return HarmonyState(self.pitches.initial_state(batch), partials, likenesses)

    def forward(self, audio: Tensor, state: HarmonyState) -> tuple[Tensor, HarmonyState]:
        """From audio to ``[batch, frames, features]``."""
        magnitudes, samples = self.pitches(audio, state.samples)
        return self.features(magnitudes, state._replace(samples=samples))

    def features(self, magnitudes: Tensor, state: HarmonyState) -> tuple[Tensor, HarmonyState]:
        """The part of :meth:`forward` from ``[batch, frames, PITCHES]``."""
        batch, frames, _ = magnitudes.shape
        level = magnitudes.sum(2, keepdim=True) * (0.1 / PITCHES) + 1e-4
        partials = ((magnitudes + level).log() @ self.peaks).relu().view(batch, frames, _REGISTERS, -1)
        partials = partials / ((partials * partials).sum(3, keepdim=True) + 0.3).sqrt()
        known = torch.cat([state.partials, partials.flatten(2)], dim=1)
        fresh = (_strided(known, frames).unflatten(3, (_REGISTERS, -1)) * partials.unsqueeze(2)).sum(4)
        likenesses = torch.cat([state.likenesses, fresh.flatten(2)], dim=1)
        features = self.layer(_strided(likenesses, frames).flatten(2) * 3.0 - 1.5).relu()
        return features, HarmonyState(state.samples, known[:, frames:], likenesses[:, frames:])


def _strided(known: Tensor, frames: int) -> Tensor:
    """For each of the last frames, every :data:`_STRIDE`-th up to it: ``[batch, frames, taps, channels]``."""
    return known.unfold(1, known.shape[1] - frames + 1, 1)[..., ::_STRIDE].transpose(2, 3)
