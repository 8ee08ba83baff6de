"""The network that says how well the recent strokes fit a tempo, and where in the beat the present is."""

import math

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from drumnet.beats.grid import CELLS_PER_BEAT, lay_on_grid
from drumnet.vocabulary import ROLES

_BEATS = 16

#: Lags in cells at which each role's autocorrelation is read: parts of a beat, then bars of every meter.
_LAGS = (0, 2, 3, 4, 6, 8, 9, 12, 16, 18, 24, 30, 32, 36, 42, 48, 60, 72, 84, 96)


class TempoScorer(nn.Module):
    """Score tempi on the last sixteen beats, laid on each one's grid.

    The grid is folded onto two beats, the span of a backbeat, and one small network judges every rotation
    of that fold. So what it learns about one phase holds for all, and it trains in minutes.

    Args:
        channels: features of each cell.
        width: features of each rotation.
        context: width of the layers that judge the tempo as a whole.
    """

    folds: Tensor
    lags: Tensor
    landmarks: Tensor

    def __init__(self, channels: int, width: int, context: int) -> None:
        super().__init__()
        self.cells_per_beat = CELLS_PER_BEAT
        self.cells = _BEATS * CELLS_PER_BEAT
        self.cycle = 2 * CELLS_PER_BEAT
        self.fft_size = self.cells + 64
        # Two folds: one mostly of the last bar, and one of everything.
        ages = torch.arange(_BEATS // 2).flip(0)
        folds = torch.stack([0.5**ages, 0.93**ages])
        self.register_buffer("folds", 4 * folds / folds.sum(1, keepdim=True), persistent=False)
        # From a power spectrum to the autocorrelation, blurred by most of a cell to forgive loose playing.
        angles = torch.linspace(0, math.pi, self.fft_size // 2 + 1).unsqueeze(1)
        lags = (angles * torch.tensor(_LAGS)).cos() * (-0.3 * angles**2).exp() / self.fft_size
        self.register_buffer("lags", lags, persistent=False)

        self.cell = nn.Linear(len(ROLES), channels)
        self.rotation = nn.Linear(self.cycle * 2 * channels, width)
        self.context = nn.Sequential(
            nn.Linear(2 * width + len(ROLES) * len(_LAGS) + 8, context),
            nn.ReLU(),
            nn.Linear(context, context),
            nn.ReLU(),
            nn.Linear(context, width + 1),
        )
        self.phase = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1))
        self.register_buffer("landmarks", torch.linspace(math.log(15), math.log(130), 8), persistent=False)
        with torch.no_grad():  # each feature starts as one role
            self.cell.weight.mul_(0.5).add_(torch.eye(channels, len(ROLES)))
            self.cell.bias.zero_()

    def forward(self, roll: Tensor, now: Tensor, periods: Tensor) -> Tensor:
        """Log odds against there being no pulse.

        Args:
            roll: ``[batch, frames, roles]``.
            now: the present, in frames, for each tempo: ``[batch, tempi]``. Nothing after it is heard.
            periods: frames in a beat, ``[batch, tempi]``.

        Returns:
            ``[batch, tempi, 2, CELLS_PER_BEAT]``: whether the last beat was a strong or a weak one, and how
            many cells ago it fell.
        """
        batch, tempi = periods.shape
        cell_frames = periods / self.cells_per_beat
        grid = lay_on_grid(roll, now - cell_frames / 2, cell_frames, self.cells).flatten(0, 1)

        features = self.cell(grid).relu().view(batch * tempi, self.folds.shape[1], -1)
        folded = (self.folds @ features).view(batch * tempi, 2, self.cycle, -1).transpose(1, 2).flatten(1)
        size = folded.shape[1]
        twice = torch.cat([folded[:, size // self.cycle :], folded], dim=1)
        phases = self.rotation(twice.unfold(1, size, size // self.cycle).contiguous()).relu()

        squares = torch.view_as_real(
            torch.fft.rfft(F.pad(grid.transpose(1, 2), (0, self.fft_size - self.cells)))
        ).square()
        correlation = (squares[..., 0] + squares[..., 1]) @ self.lags
        energy = correlation[:, :, :1] + 0.1
        repetition = torch.cat([correlation[:, :, 1:] * (3 / energy), energy.log() * 0.5], dim=2).flatten(1)
        tempo = (-8 * (periods.log().view(-1, 1) - self.landmarks).square()).exp() * 2
        context = self.context(
            torch.cat([phases.mean(1), phases.amax(1), repetition, tempo], dim=1)
        ).unsqueeze(1)

        scores = self.phase(phases + context[:, :, 1:]) + context[:, :, :1]
        # The last rotation starts at the present, and each before it a cell earlier.
        return 2 * scores.flip(1).view(batch, tempi, 2, self.cells_per_beat)
