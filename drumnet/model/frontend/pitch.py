"""A causal spectrogram in quarter tones, in which chords show as they don't among mel bands."""

import torch
from torch import Tensor, nn

from drumnet.model.frontend.spectrogram import BandSpectrogram
from drumnet.model.frontend.timing import HOP_SAMPLES, SAMPLE_RATE

#: Four octaves from C2.
PITCHES, PITCHES_PER_OCTAVE, _LOWEST_HZ = 96, 24, 65.4

_DECIMATION, _TAPS, _WINDOW_SAMPLES = 16, 257, 512

#: Frames from the middle of its window to the newest sample.
PITCH_LAG_FRAMES = (_WINDOW_SAMPLES * _DECIMATION + _TAPS) / 2 / HOP_SAMPLES


class PitchSpectrogram(nn.Module):
    """Magnitudes over a window of 186 ms, once in so many frames. Decimating first makes that cheap."""

    def __init__(self, hop_frames: int = 1) -> None:
        super().__init__()
        taps = torch.sinc((torch.arange(_TAPS) - _TAPS // 2) / _DECIMATION) * torch.hamming_window(
            _TAPS, False
        )
        # A frame's samples and those before it, times this, are its share of the decimated signal.
        lags = torch.arange(HOP_SAMPLES + _TAPS - 1)[:, None] - torch.arange(0, HOP_SAMPLES, _DECIMATION)
        decimator = taps[lags.clamp(0, _TAPS - 1)] * ((lags >= 0) & (lags < _TAPS)) / taps.sum()
        self.decimator = nn.Buffer(decimator, persistent=False)
        bins = torch.fft.rfftfreq(_WINDOW_SAMPLES, _DECIMATION / SAMPLE_RATE)
        centres = _LOWEST_HZ * 2 ** (torch.arange(PITCHES) / PITCHES_PER_OCTAVE)
        widths = (centres * (2 ** (1 / PITCHES_PER_OCTAVE) - 1)).clamp(min=bins[1])
        filterbank = (1 - (bins[:, None] - centres).abs() / widths).relu()
        hop_samples = hop_frames * HOP_SAMPLES // _DECIMATION
        self.bands = BandSpectrogram(
            torch.hann_window(_WINDOW_SAMPLES), _WINDOW_SAMPLES, hop_samples, filterbank
        )
        self.bands.cached_frames = 1280

    def initial_state(self, batch: int) -> tuple[Tensor, Tensor]:
        """The samples before the first, as they came and decimated."""
        return self.decimator.new_zeros(batch, _TAPS - 1), self.bands.initial_state(batch)

    def forward(self, audio: Tensor, state: tuple[Tensor, Tensor]) -> tuple[Tensor, tuple[Tensor, Tensor]]:
        """Turn ``[batch, samples]`` of whole hops into ``[batch, hops, PITCHES]``."""
        known = torch.cat([state[0], audio], dim=1)
        frames = known.unfold(1, self.decimator.shape[0], HOP_SAMPLES).contiguous()
        magnitudes, decimated = self.bands((frames @ self.decimator).flatten(1), state[1])
        return magnitudes, (known[:, audio.shape[1] :], decimated)


def peak_finder() -> Tensor:
    """A matrix that takes from each pitch's level the mean of those around it, and so leaves partials."""
    near = ((torch.arange(PITCHES) - torch.arange(PITCHES)[:, None]).abs() < 8).float()
    return torch.eye(PITCHES) - near / near.sum(0)
