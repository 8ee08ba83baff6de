"""One whole stream, in the form that runs both in Python and as TorchScript."""

import torch
from torch import Tensor, nn

from drumnet.beats.grid import STEP_FRAMES
from drumnet.beats.tracker import TrackerState
from drumnet.drums.network import Looks
from drumnet.drums.transcriber import TranscriberState
from drumnet.errors import DrumnetError, UsageError
from drumnet.frontend.timing import HOP_SAMPLES
from drumnet.inference.chain import Chain
from drumnet.inference.framer import Framer
from drumnet.inference.rows import COLUMNS, HIT, RowWriter, used
from drumnet.io.audio import checked_rate
from drumnet.patterns.bars import BarState

#: A long block is heard in pieces, so that memory doesn't depend on its length.
_PIECE_FRAMES = 240


class Streamer(nn.Module):
    """Blocks of mono float32 audio in, timed rows of hits and beats out."""

    transcriber_state: TranscriberState
    tracker_state: TrackerState
    finder_state: BarState
    unreported: list[tuple[Tensor, Looks]]
    rolls: list[Tensor]

    def __init__(self, chain: Chain, sample_rate: int) -> None:
        super().__init__()
        chain.require_causal("a live stream")
        try:
            self.sample_rate = checked_rate(sample_rate, "the stream")
        except DrumnetError as error:
            raise UsageError(*error.args) from error
        self.framer = Framer(self.sample_rate, chain.device)
        self.transcriber, self.tracker, self.finder = chain.transcriber, chain.tracker, chain.finder
        self.writer = RowWriter(chain.model.drums, onsets=False)
        self.piece_samples = _PIECE_FRAMES * HOP_SAMPLES
        self.step_frames = STEP_FRAMES
        self.columns = COLUMNS
        self.hit_kind = HIT
        self.unreported = []
        self.reset()

    def reset(self) -> None:
        self.framer.reset()
        self.heard_frames = 0
        self.counted_frames = 0
        self.alarmed = False
        self.unreported.clear()
        self.rolls = []
        self.transcriber_state = self.transcriber.initial_state(1)
        self.tracker_state = self.tracker.initial_state(1)
        self.finder_state = self.finder.initial_state(1)

    def forward(self, block: Tensor) -> Tensor:
        rows: list[Tensor] = []
        audio = self.framer(block)
        if audio is not None:
            for piece in audio.split(self.piece_samples, dim=1):
                self._hear(piece, rows)
                if self.heard_frames - self.counted_frames >= self.step_frames:
                    self._count(rows)
        if len(rows) == 0:
            return torch.empty(0, self.columns, dtype=torch.float64)
        return self.framer.timed(used(torch.cat(rows, dim=1)))

    def flush(self) -> Tensor:
        """The hits still pending; every beat has been announced. The stream then starts anew."""
        end = self.framer.end() * self.framer.frame_seconds - self.framer.resampler.delay_seconds
        rows = self.forward(self.framer.tail())
        self.reset()
        return rows[(rows[:, 1] == self.hit_kind) & (rows[:, 0] < end)]

    def _hear(self, audio: Tensor, rows: list[Tensor]) -> None:
        mel, looks, self.transcriber_state = self.transcriber.listen(audio, self.transcriber_state)
        self.unreported.append((mel, looks))
        self.heard_frames += mel.shape[1]
        alarms: list[bool] = self.transcriber.picker.alarms(looks.logits).view(-1).tolist()
        due = self.alarmed or any(alarms[:-1])
        self.alarmed = alarms[-1]
        if due or self.heard_frames - self.counted_frames >= self.step_frames:
            self._report(rows)

    def _report(self, rows: list[Tensor]) -> None:
        mel, looks = self.unreported[0]
        if len(self.unreported) > 1:
            mel = torch.cat([each[0] for each in self.unreported], dim=1)
            logits = torch.cat([each[1].logits for each in self.unreported], dim=1)
            offsets = torch.cat([each[1].offsets for each in self.unreported], dim=1)
            looks = Looks(
                logits, offsets, torch.cat([each[1].activations for each in self.unreported], dim=1)
            )
        self.unreported.clear()
        strokes, self.transcriber_state = self.transcriber.report(mel, looks, self.transcriber_state)
        if bool(strokes.found.any()):
            rows.append(self.writer.strokes(strokes, self.heard_frames - mel.shape[1]))
        self.rolls.append(strokes.roll)

    def _count(self, rows: list[Tensor]) -> None:
        frames = (self.heard_frames - self.counted_frames) // self.step_frames * self.step_frames
        roll, rest = torch.cat(self.rolls, dim=1).tensor_split([frames], dim=1)
        pulses, self.tracker_state = self.tracker(roll, self.tracker_state)
        places, self.finder_state = self.finder(roll, pulses, self.finder_state)
        if bool((pulses.announced | pulses.lost).any()):
            rows.append(self.writer.steps(pulses, places, self.counted_frames))
        self.rolls = [rest]
        self.counted_frames += frames
