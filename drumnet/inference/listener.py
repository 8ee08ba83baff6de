"""The audio half of a stream: blocks of any length in, hits and a roll out."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from drumnet.drums.picking import REPORT_FRAMES, ROLL_LAG_FRAMES
from drumnet.drums.transcriber import Transcriber, TranscriberState
from drumnet.frontend.resampler import Resampler
from drumnet.inference.rows import COLUMNS, HIT, ONSET
from drumnet.vocabulary import ROLES, Drum

#: A long block is heard in pieces whose tensors stay near the processor's cache.
_PIECE_FRAMES = 256


class Listener(nn.Module):
    """Holds the state of one stream's resampler and transcriber, and the samples short of a frame.

    Attributes:
        roll_origin: the time in seconds of the roll's first frame.
        delay_seconds: the longest wait from a stroke to its hit.
    """

    state: TranscriberState
    labels: Tensor
    no_rows: Tensor
    no_roll: Tensor

    def __init__(self, transcriber: Transcriber, drums: Sequence[Drum], sample_rate: int) -> None:
        super().__init__()
        self.transcriber = transcriber
        self.resampler = Resampler(sample_rate)
        self.hop_samples = self.resampler.hop_samples
        self.frame_seconds = self.resampler.frame_seconds
        self.piece_samples = _PIECE_FRAMES * self.hop_samples
        self.flush_frames = ROLL_LAG_FRAMES + 2
        self.roll_origin = -ROLL_LAG_FRAMES * self.frame_seconds - self.resampler.delay_seconds
        # The reporting frame must end, and a stroke may be placed half a frame before its own.
        self.delay_seconds = (REPORT_FRAMES[1] + 1.5) * self.frame_seconds + self.resampler.delay_seconds

        labels = [[HIT, index, drum.note, 0] for index, drum in enumerate(drums)] + [[ONSET, 0, 0, 0]]
        self.register_buffer("labels", torch.tensor(labels, dtype=torch.float64))
        self.register_buffer("no_rows", torch.zeros(0, COLUMNS, dtype=torch.float64))
        self.register_buffer("no_roll", torch.zeros(0, len(ROLES)))
        self.to(transcriber.mel.window.device)
        self.reset()

    def reset(self) -> None:
        self.frames = 0
        self.pending = self.no_roll.new_zeros(0)
        self.last_sample = self.no_roll.new_zeros(1)
        self.resampler_state = self.resampler.initial_state(1)
        self.state = self.transcriber.initial_state(1)

    def forward(self, block: Tensor) -> tuple[Tensor, Tensor]:
        """The rows of new hits and onsets, and the roll's new frames, ``[frames, roles]``."""
        audio = torch.cat([self.pending, block])
        whole = audio.shape[0] // self.hop_samples * self.hop_samples
        if whole == 0:
            self.pending = audio
            return self.no_rows, self.no_roll
        # One bad sample would otherwise stay in the state for ever.
        audio = audio.nan_to_num(0.0, 0.0, 0.0).clamp(-65536.0, 65536.0)
        self.pending, self.last_sample = audio[whole:], audio[-1:]
        if whole <= self.piece_samples:
            return self.hear(self._resample(audio[:whole]))
        heard = [self.hear(self._resample(piece)) for piece in audio[:whole].split(self.piece_samples)]
        return torch.cat([piece[0] for piece in heard]), torch.cat([piece[1] for piece in heard])

    def flush(self) -> tuple[Tensor, Tensor]:
        """As :meth:`forward`, for the strokes that still wait for a look when the audio ends."""
        end = (self.frames + self.pending.shape[0] / self.hop_samples) * self.frame_seconds
        # A cut to zero would click, and the click be heard as a stroke.
        steps = torch.arange(self.flush_frames * self.hop_samples, device=self.pending.device)
        last = torch.cat([self.last_sample, self.pending])[-1]
        rows, roll = self.forward(last * (steps * (-8 / self.hop_samples)).exp())
        return rows[rows[:, 0] < end], roll

    def hear(self, audio: Tensor) -> tuple[Tensor, Tensor]:
        """As :meth:`forward`, for ``[1, frames * HOP_SAMPLES]`` at the model's rate."""
        transcription, self.state = self.transcriber(audio, self.state)
        strokes, first = transcription.strokes, self.frames
        self.frames += strokes.roll.shape[1]
        places = strokes.found.nonzero()
        if places.shape[0] == 0:
            return self.no_rows, strokes.roll[0]
        found = torch.stack([strokes.time, strokes.velocity, strokes.confidence], dim=4)[strokes.found].double()
        labels = self.labels[places[:, 3]]
        times = self.seconds(found[:, :1] + places[:, 1:2] + first)
        return torch.cat([times, labels[:, :2], found[:, 1:], labels[:, 2:]], dim=1), strokes.roll[0]

    def seconds(self, frames: Tensor) -> Tensor:
        """From the model's clock to that of the audio."""
        return (frames * self.frame_seconds - self.resampler.delay_seconds).clamp(min=0.0)

    def _resample(self, audio: Tensor) -> Tensor:
        resampled, self.resampler_state = self.resampler(audio.unsqueeze(0), self.resampler_state)
        return resampled
