"""A belief over tempo and phase, carried from step to step."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from drumnet.model.beats.grid import CELLS_PER_BEAT, STEP_FRAMES
from drumnet.model.frontend.timing import FRAME_SECONDS

SLOWEST_BPM = 40.0
FASTEST_BPM = 340.0

#: The shortest and the longest beat, in frames.
PERIOD_RANGE = 60 / FRAME_SECONDS / FASTEST_BPM, 60 / FRAME_SECONDS / SLOWEST_BPM

#: Neighbours in the bank of tempi differ by this much, in nepers.
TEMPO_STEP = 0.02


class Estimate(NamedTuple):
    """The mean ``phase`` (0-1) and ``period`` (frames) around a belief's peak, and that peak's ``mass``."""

    phase: Tensor
    period: Tensor
    mass: Tensor


class TempoFilter(nn.Module):
    """The transitions of a hidden Markov model on ``[batch, CELLS_PER_BEAT, tempi]``.

    Args:
        drift: the chance in a step of moving to each neighbouring tempo.
        jump: the chance in a step of moving anywhere at all.
    """

    def __init__(self, drift: float, jump: float, step_frames: int = STEP_FRAMES) -> None:
        super().__init__()
        count = round(math.log(FASTEST_BPM / SLOWEST_BPM) / TEMPO_STEP) + 1
        self.drift, self.jump, self.step_frames = drift, jump, step_frames
        self.arrival = jump / (count * CELLS_PER_BEAT)
        tempi, cells = torch.arange(count), torch.arange(CELLS_PER_BEAT)
        periods = 60 / (SLOWEST_BPM * FRAME_SECONDS) * (-TEMPO_STEP * tempi).exp()
        # With cell edges on exact binary fractions, a grid is the same wherever in a chunk its step lies.
        grain = 2 * CELLS_PER_BEAT / 1024
        periods = (periods / grain).round() * grain
        apart = _wrap(cells - cells.unsqueeze(1))
        # The same blur at every tempo: interpolating would favour those that advance by whole cells.
        missed = _wrap(apart - (step_frames * CELLS_PER_BEAT / periods).view(-1, 1, 1))
        turns = (-2 * missed**2).clamp(min=-20).softmax(2)  # any smaller, and products turn slow denormals
        neighbours = (tempi - tempi.unsqueeze(1)).abs()
        self.periods = nn.Buffer(periods, persistent=False)
        self.turns = nn.Buffer(turns.permute(1, 2, 0).contiguous(), persistent=False)
        drifts = drift * (neighbours == 1) + (1 - 2 * drift) * (neighbours == 0)
        self.drifts = nn.Buffer(drifts, persistent=False)
        self.offsets = nn.Buffer(apart.float(), persistent=False)
        self.nearby = nn.Buffer((neighbours <= 3).float(), persistent=False)
        self.penalties: Tensor = nn.Buffer(torch.zeros(count), persistent=False)

    def restrict(self, low_bpm: float | Tensor, high_bpm: float | Tensor) -> None:
        """Rule out the tempi that are more than half a step outside a range."""
        tempi, slack = 60 / (self.periods * FRAME_SECONDS), math.exp(0.51 * TEMPO_STEP)
        self.penalties = torch.where((tempi * slack >= low_bpm) & (tempi / slack <= high_bpm), 0.0, -1e3)

    def forward(self, belief: Tensor, likelihood: Tensor) -> Tensor:
        """Move a belief on by one step and weigh it. A belief of zeros knows nothing."""
        moved = (belief.unsqueeze(2) * self.turns).sum(1) @ self.drifts + self.arrival
        return _normalise(moved * likelihood)

    def backward_step(self, message: Tensor, likelihood: Tensor) -> Tensor:
        """From what the future says of a step, and its likelihood, to what it says of the step before."""
        weighed = _normalise(message * likelihood)
        return (self.turns * (weighed @ self.drifts).unsqueeze(1)).sum(2) + self.arrival

    def estimate(self, beliefs: Tensor) -> Estimate:
        """From ``[batch, steps, CELLS_PER_BEAT, tempi]`` to fields of ``[batch, steps]``."""
        near = beliefs * torch.embedding(self.nearby, beliefs.sum(2).argmax(2)).unsqueeze(2)
        cell = near.sum(3).argmax(2)
        offsets = torch.embedding(self.offsets, cell)
        peak = near * (offsets.abs() < 2.5).unsqueeze(3)
        by_tempo = peak.sum(2)
        mass = by_tempo.sum(2)
        phase = (cell + (peak.sum(3) * offsets).sum(2) / mass) / float(CELLS_PER_BEAT)
        return Estimate(phase - phase.floor(), by_tempo @ self.periods / mass, mass)


def _wrap(cells: Tensor) -> Tensor:
    return (cells + CELLS_PER_BEAT / 2) % CELLS_PER_BEAT - CELLS_PER_BEAT / 2


def _normalise(weights: Tensor) -> Tensor:
    return weights / weights.sum([1, 2], keepdim=True)
