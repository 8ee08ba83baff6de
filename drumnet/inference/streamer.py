"""One whole stream, in the form that runs both in Python and as TorchScript."""

import torch
from torch import Tensor, nn

from drumnet.beats.grid import STEP_FRAMES
from drumnet.drums.network import Looks
from drumnet.drums.transcriber import TranscriberState
from drumnet.errors import DrumnetError, UsageError
from drumnet.frontend.timing import HOP_SAMPLES
from drumnet.inference.chain import Chain
from drumnet.inference.counter import Counter, CounterState
from drumnet.inference.framer import Framer
from drumnet.inference.pacer import ADDED_DELAY_FRAMES, Pacer
from drumnet.inference.rows import COLUMNS, HIT, RowWriter, used
from drumnet.io.audio import checked_rate

#: A long block is heard in pieces, so that memory doesn't depend on its length.
_PIECE_FRAMES = 240


class Streamer(nn.Module):
    """Blocks of mono float32 audio in, timed rows of hits and beats out.

    A call costs mostly by how many stages it runs, so each runs as late as it can without delaying an event.

    Args:
        paced: with short blocks, also let frames gather and count beats a call later. That halves the cost,
            and some events come a frame or two later.

    Attributes:
        columns: how many of the rows' columns it returns.
        delay_seconds: the longest wait from a stroke to the end of the frame that reports it.
    """

    transcriber_state: TranscriberState
    counter_state: CounterState
    unreported: list[tuple[Tensor, Looks]]
    uncounted: list[tuple[Tensor, Tensor]]
    rolls: list[Tensor]

    def __init__(self, chain: Chain, sample_rate: int, paced: bool = False) -> None:
        super().__init__()
        chain.require_causal("a live stream")
        try:
            self.sample_rate = checked_rate(sample_rate, "the stream")
        except DrumnetError as error:
            raise UsageError(*error.args) from error
        self.framer = Framer(self.sample_rate, chain.device)
        self.transcriber, self.counter = chain.transcriber, Counter(chain)
        self.pacer = Pacer(self.framer.hop_samples, list(self.transcriber.picker.deaf_frames))
        self.is_paced = paced
        self.delay_seconds = (
            self.framer.delay_seconds + paced * ADDED_DELAY_FRAMES * self.framer.frame_seconds
        )
        self.writer = RowWriter(chain.model.drums, onsets=False)
        self.piece_samples = _PIECE_FRAMES * HOP_SAMPLES
        self.step_frames = STEP_FRAMES
        self.columns = COLUMNS
        self.hit_kind = HIT
        self.unreported, self.uncounted = [], []
        self.reset()

    def reset(self) -> None:
        self.framer.reset()
        self.pacer.reset()
        self.heard_frames = 0
        self.counted_frames = 0
        self.unreported.clear()
        self.uncounted.clear()
        self.rolls = []
        self.transcriber_state = self.transcriber.initial_state(1)
        self.counter_state = self.counter.initial_state(1)

    def forward(self, block: Tensor) -> Tensor:
        rows: list[Tensor] = []
        self._count(rows)
        waiting = self.framer.add(block)
        if not self.is_paced:
            if waiting > 0:
                self._catch_up(rows, counting=True)
        elif self.pacer.must_hear(self.framer.recent, self.heard_frames, waiting):
            # Beats are announced early enough to wait for the next short block, which has less to do.
            self._catch_up(rows, counting=block.shape[0] >= self.framer.hop_samples)
        return self._timed(rows)

    def flush(self) -> Tensor:
        """The events still pending. The stream then starts anew."""
        overdue: list[Tensor] = []
        self._count(overdue)
        if self.framer.position() >= self.framer.frames + 1:
            self._catch_up(overdue, counting=True)
        end = self.framer.end() * self.framer.frame_seconds - self.framer.resampler.delay_seconds
        rows = self.forward(self.framer.tail())
        rows = torch.cat([self._timed(overdue), rows[(rows[:, 1] == self.hit_kind) & (rows[:, 0] < end)]])
        self.reset()
        return rows

    def _timed(self, rows: list[Tensor]) -> Tensor:
        if len(rows) == 0:
            return torch.empty(0, self.columns, dtype=torch.float64)
        return self.framer.timed(used(torch.cat(rows, dim=1))[:, : self.columns])

    def _catch_up(self, rows: list[Tensor], counting: bool) -> None:
        audio = self.framer.take()
        for piece in [audio] if audio.shape[1] <= self.piece_samples else audio.split(self.piece_samples, 1):
            self._hear(piece, rows)
            if counting:
                self._count(rows)

    def _hear(self, audio: Tensor, rows: list[Tensor]) -> None:
        mel, looks, self.transcriber_state = self.transcriber.listen(audio, self.transcriber_state)
        self.unreported.append((mel, looks))
        due = self.pacer.must_report(self.transcriber.picker.alarms(looks.logits), self.heard_frames)
        self.heard_frames += mel.shape[1]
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
        if hasattr(self.transcriber, "pick"):
            strokes, self.transcriber_state = self.transcriber.pick(mel, looks, self.transcriber_state)
        else:
            strokes, self.transcriber_state = self.transcriber.report(mel, looks, self.transcriber_state)
        if bool(strokes.found.any()):
            rows.append(self.writer.strokes(strokes, self.heard_frames - mel.shape[1]))
        self.uncounted.append((mel, strokes.roll))
        if self.heard_frames - self.counted_frames >= self.step_frames:
            self._finish_roll()

    def _finish_roll(self) -> None:
        roll = torch.cat([each[1] for each in self.uncounted], dim=1)
        if hasattr(self.transcriber, "add_band"):
            mel = torch.cat([each[0] for each in self.uncounted], dim=1)
            roll, self.transcriber_state = self.transcriber.add_band(mel, roll, self.transcriber_state)
        self.uncounted.clear()
        self.rolls.append(roll)

    def _count(self, rows: list[Tensor]) -> None:
        frames = (self.heard_frames - self.counted_frames) // self.step_frames * self.step_frames
        if frames > 0:
            roll, rest = torch.cat(self.rolls, dim=1).tensor_split([frames], dim=1)
            steps, self.counter_state = self.counter.sparingly(roll, self.counted_frames, self.counter_state)
            if steps is not None:
                rows.append(steps)
            self.rolls = [rest]
            self.counted_frames += frames
