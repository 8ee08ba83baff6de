"""Between one stream's clock and the model's: samples to whole frames, and frames back to seconds."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from drumnet.drums.picking import REPORT_FRAMES
from drumnet.frontend.ending import continuation
from drumnet.frontend.resampler import Resampler, ResamplerState, playable
from drumnet.frontend.timing import FRAME_SECONDS
from drumnet.inference.rows import BEAT


class Framer(nn.Module):
    """Holds one stream's resampler state, and its samples short of a frame.

    Attributes:
        frames: how many it has given.
        delay_seconds: the longest wait from a stroke to the end of the frame that reports it.
    """

    state: ResamplerState
    last_blocks: list[Tensor]

    def __init__(self, sample_rate: int, device: torch.device) -> None:
        super().__init__()
        self.resampler = Resampler(sample_rate).to(device)
        self.hop_samples = self.resampler.hop_samples
        self.frame_seconds = self.resampler.frame_seconds
        self.speed = FRAME_SECONDS / self.frame_seconds
        # The reporting frame must end, and a stroke may be placed half a frame before its own.
        self.delay_seconds = (REPORT_FRAMES[1] + 1.5) * self.frame_seconds + self.resampler.delay_seconds
        self.tail_frames = REPORT_FRAMES[1] + 2
        self.slack_frames = 0.5  # by so much a stroke on the last sample may be placed after it
        self.beat_kind = BEAT
        self.reset()

    def reset(self) -> None:
        self.frames = 0
        self.ended_at = -1.0
        self.state = self.resampler.initial_state(1)
        self.pending = self.state.means.new_zeros(0)
        self.last_blocks = []

    def forward(self, block: Tensor) -> Tensor | None:
        """The frames that a block completes, ``[1, frames * HOP_SAMPLES]`` at the model's rate, if any."""
        audio = torch.cat([self.pending, block])
        frames = audio.shape[0] // self.hop_samples
        if frames == 0:
            self.pending = audio
            return None
        whole, self.pending = audio.tensor_split([frames * self.hop_samples])
        self.last_blocks = self.last_blocks[-3:] if frames < 4 else self.last_blocks[:0]
        self.last_blocks.append(whole)
        self.frames += frames
        resampled, self.state = self.resampler(playable(whole).unsqueeze(0), self.state)
        return resampled

    def end(self) -> float:
        """The frame, with its fraction, before which the strokes of the samples so far lie."""
        waiting = self.pending.shape[0] / self.hop_samples
        return self.frames + waiting + self.resampler.delay_seconds / self.frame_seconds + self.slack_frames

    def tail(self) -> Tensor:
        """A block that lets the last strokes be reported. Only that may follow."""
        self.ended_at = (self.frames + self.pending.shape[0] / self.hop_samples) * self.frame_seconds
        heard = playable(torch.cat(self.last_blocks + [self.pending])[-4 * self.hop_samples :])  # noqa: RUF005 - for TorchScript
        if self.frames > 0:
            offset = self.resampler.offset.level(self.state.means)[0]
        else:
            offset = heard.sum() / max(heard.shape[0], 1)
        recent = F.pad(heard - offset, (4 * self.hop_samples - heard.shape[0], 0))
        return offset + continuation(recent, self.tail_frames)

    def timed(self, rows: Tensor, earliest: float = 0.0) -> Tensor:
        """Rows ``[events, COLUMNS]`` with times in the stream's seconds, and tempi to match."""
        times = (rows[:, :1] * self.frame_seconds - self.resampler.delay_seconds).clamp(min=earliest)
        if self.ended_at >= 0:
            is_heard = times < self.ended_at + self.slack_frames * self.frame_seconds
            is_stroke = rows[:, 1:2] != self.beat_kind
            times = torch.where(is_heard & is_stroke, times.clamp(max=self.ended_at), times)
        values = torch.where(rows[:, 1:2] == self.beat_kind, rows[:, 3:4] * self.speed, rows[:, 3:4])
        return torch.cat([times, rows[:, 1:3], values, rows[:, 4:]], dim=1)
