"""Whole takes: audio files, MIDI files and arrays."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from os import PathLike, fspath
from pathlib import Path

import torch
from numpy.typing import ArrayLike
from torch import Tensor

from drumnet.errors import DrumnetError, UsageError
from drumnet.events import Analysis, Beat, Hit
from drumnet.frontend.timing import FRAME_SECONDS
from drumnet.inference.chain import Chain, Model, Tempo
from drumnet.inference.counter import Counter
from drumnet.inference.listener import Listener
from drumnet.inference.notes import hear_notes
from drumnet.inference.offline import count_offline
from drumnet.inference.rows import ONSET, events_of
from drumnet.io import formats
from drumnet.io.audio import Recording, open_recording, recording_from_samples
from drumnet.io.midi import MIDI_SUFFIXES, read_notes
from drumnet.model.storage import fingerprint
from drumnet.version import __version__

Source = str | PathLike[str] | ArrayLike
Progress = Callable[[float, float], None]

_BLOCK_FRAMES = 768
_TOGETHER_SECONDS = 0.03


@dataclass
class Result(Analysis):
    """The hits, beats and bars of one take."""

    recording: Recording | None = field(default=None, repr=False, compare=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the format that the suffix names: .json, .mid, .csv, .hits, .beats, .jams, .png, or audio with clicks."""
        formats.save(self, path, self.recording)


def analyze(
    source: Source,
    sample_rate: int | None = None,
    *,
    causal: bool = False,
    model: Model = None,
    tempo: Tempo = None,
    meter: str | None = None,
    onsets: str | None = None,
    drums: str | None = None,
    beats: str | None = None,
    bars: str | None = None,
    device: str = "cpu",
) -> Result:
    """Find the hits, beats and bars of a take.

    Args:
        source: an audio or MIDI file, or an array of samples with channels first or last.
        sample_rate: of an array.
        causal: give the events that a live stream would have given.
        model: a model file or a loaded model; by default the bundled one.
        tempo: about this many beats a minute, or a range ``(low, high)``.
        meter: a time signature such as ``"6/8"``.
        onsets, drums, beats, bars: a method for the stage, as ``drumnet methods`` lists them.
        device: where to compute, such as ``"cuda"``.
    """
    methods = {"onsets": onsets, "drums": drums, "beats": beats, "bars": bars}
    return Analyzer(model, causal=causal, tempo=tempo, meter=meter, device=device, **methods)(source, sample_rate)


class Analyzer:
    """:func:`analyze` for many takes, with the model loaded once."""

    def __init__(
        self,
        model: Model = None,
        *,
        causal: bool = False,
        tempo: Tempo = None,
        meter: str | None = None,
        device: str = "cpu",
        **methods: str | None,
    ) -> None:
        self.chain = Chain(model, tempo=tempo, meter=meter, device=device, **methods)
        self.causal = bool(causal)
        hints = self.chain.hints
        self.made_by: dict[str, object] = {
            "version": __version__,
            "model": fingerprint(self.chain.model),
            "causal": self.causal,
            **self.chain.names,
            "tempo": hints.tempo and [round(bpm, 2) for bpm in hints.tempo],
            "meter": hints.meter,
        }

    @torch.inference_mode()
    def __call__(self, source: Source, sample_rate: int | None = None, progress: Progress | None = None) -> Result:
        """Analyse one take, calling ``progress`` with the seconds done and the seconds in all."""
        if not isinstance(source, str | PathLike):
            samples = source.detach().cpu() if isinstance(source, Tensor) else source
            return self._hear(None, recording_from_samples(samples, sample_rate), progress)
        if sample_rate is not None:
            raise UsageError(f"{source}: a file has its own sample rate; give sample_rate only with an array")
        if Path(source).suffix.lower() not in MIDI_SUFFIXES:
            return self._hear(fspath(source), open_recording(source), progress)
        if self.chain.stages["onsets"] is not None:
            raise DrumnetError(f"{source}: is MIDI, and the onset method {self.chain.names['onsets']} needs audio")
        notes = read_notes(source)
        strokes, roll = (part.to(self.chain.device) for part in hear_notes(notes, self.chain.model.drums))
        heard = ((strokes if index == 0 else strokes[:0], piece) for index, piece in enumerate(roll.split(_BLOCK_FRAMES)))
        rows = self._count(heard, self.chain.counter(FRAME_SECONDS, 0.0), notes.duration, progress)
        return self._result(fspath(source), notes.duration, rows, None)

    def _hear(self, name: str | None, recording: Recording, progress: Progress | None) -> Result:
        listener = self.chain.listener(recording.sample_rate)
        counter = self.chain.counter(listener.frame_seconds, listener.roll_origin)
        rows = self._count(self._blocks(recording, listener), counter, recording.duration, progress)
        return self._result(name, recording.duration, rows, recording)

    def _blocks(self, recording: Recording, listener: Listener) -> Iterator[tuple[Tensor, Tensor]]:
        for block in recording.blocks(_BLOCK_FRAMES * listener.hop_samples):
            yield listener(torch.tensor(block, device=self.chain.device))
        strokes, roll = listener.flush()
        # A stream announces no beat once the audio has ended.
        yield strokes, roll[:0] if self.causal else roll

    def _count(
        self, heard: Iterator[tuple[Tensor, Tensor]], counter: Counter, duration: float, progress: Progress | None
    ) -> Tensor:
        """The rows of all strokes and beats, from pieces of strokes and roll."""
        rows: list[Tensor] = []

        def rolls() -> Iterator[Tensor]:
            frames = 0
            for strokes, roll in heard:
                rows.append(strokes)
                yield roll
                frames += len(roll)
                if progress:
                    progress(min(frames * counter.frame_seconds, duration), duration)

        beats = [counter(roll) for roll in rolls()] if self.causal else [count_offline(counter, rolls())]
        return torch.cat(rows + beats).cpu()

    def _result(self, name: str | None, duration: float, rows: Tensor, recording: Recording | None) -> Result:
        drums = self.chain.model.drums
        events = events_of(rows, [drum.name for drum in drums])
        hits = [event for event in events if isinstance(event, Hit)]
        beats = [event for event in events if isinstance(event, Beat) and event.time <= duration]
        times = rows[rows[:, 1] == ONSET, 0].tolist()
        if self.chain.stages["onsets"] is None:  # every hit is an onset too
            times += [hit.time for hit in hits]
        onsets: list[float] = []
        for time in sorted(times):
            if not onsets or time - onsets[-1] > _TOGETHER_SECONDS:
                onsets.append(time)
        notes = {drum.name: drum.note for drum in drums}
        return Result(name, duration, dict(self.made_by), notes, onsets, hits, beats, recording)
