"""One whole stream, in the form that runs both in Python and as TorchScript."""

import torch
from torch import Tensor, nn

from drumnet.inference.chain import Chain
from drumnet.inference.rows import ONSET
from drumnet.io.audio import checked_rate


class Streamer(nn.Module):
    """Blocks of mono float32 audio in, rows of hits and beats out."""

    def __init__(self, chain: Chain, sample_rate: int) -> None:
        super().__init__()
        self.sample_rate = checked_rate(sample_rate, "sample_rate")
        self.listener = chain.listener(self.sample_rate)
        self.counter = chain.counter(self.listener.frame_seconds, self.listener.roll_origin)
        self.onset_kind = ONSET

    def reset(self) -> None:
        self.listener.reset()
        self.counter.reset()

    def forward(self, block: Tensor) -> Tensor:
        strokes, roll = self.listener(block)
        if roll.shape[0] == 0:
            return strokes
        beats = self.counter(roll)
        return beats if strokes.shape[0] == 0 else torch.cat([self._hits(strokes), beats])

    def flush(self) -> Tensor:
        """The hits still pending. Every beat up to the end has been announced. The stream then starts anew."""
        strokes, _ = self.listener.flush()
        self.reset()
        return self._hits(strokes)

    def _hits(self, strokes: Tensor) -> Tensor:
        return strokes[strokes[:, 1] != self.onset_kind]
