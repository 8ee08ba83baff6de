"""Whole takes: audio files, MIDI files and arrays."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from drumnet.baselines.registry import CHANNELS
from drumnet.errors import DrumnetError, UsageError, warn
from drumnet.events import Analysis, Beat, Hit
from drumnet.inference.batching import MOST_TAKES, Batcher
from drumnet.inference.corrections import pinned, read_corrected
from drumnet.inference.ghosts import with_ghosts
from drumnet.inference.notes import as_hits, track_hits
from drumnet.inference.pipeline import Downbeat, KitFile, Model, Pipeline, Tempo
from drumnet.inference.recordings import Progress
from drumnet.inference.rows import ONSET, events_of, hit_rows, onsets_of
from drumnet.inference.sampler import KitSampler
from drumnet.io.audio import Recording, open_multitrack, open_recording, recording_from_samples
from drumnet.io.corrected import is_corrected
from drumnet.io.files import require_not_an_input
from drumnet.io.midi import MIDI_SUFFIXES, read_notes
from drumnet.io.note_maps import NoteMap, OutNoteMap
from drumnet.io.results import formats
from drumnet.io.results.document import read_result
from drumnet.io.results.midi import MidiOptions
from drumnet.model.drums.sensitivity import Sensitivity
from drumnet.model.storage import fingerprint
from drumnet.model.targets import arguments_of
from drumnet.version import __version__

Source = str | PathLike[str] | ArrayLike
_Path = TypeVar("_Path", bound=str | PathLike[str])


@dataclass
class Result(Analysis):
    """The hits, beats and bars of one take."""

    recording: Recording | None = field(default=None, repr=False, compare=False)
    _midi: MidiOptions = field(default=MidiOptions(), repr=False, compare=False)
    _sampler: KitSampler = field(default=KitSampler(), repr=False, compare=False)
    _inputs: Sequence[Path] = field(default=(), repr=False, compare=False)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Result":
        """Read a JSON result. It has no audio, so its picture lacks the waveform and its clicks are alone.

        Example:
            >>> Result.load("take.json").save("take.mid")
        """
        return cls(**vars(read_result(path)))

    def save(
        self,
        path: str | PathLike[str],
        *,
        quantize: bool | None = None,
        constant_tempo: bool | None = None,
        out_note_map: str | PathLike[str] | None = None,
    ) -> None:
        """Write .json, .mid, .musicxml, .pdf, .csv, .jams, .png, .hits, .beats, .sections or .fills.

        Audio gets clicks, or the hits if it is named as ``take.playback.wav`` is. The keywords are for MIDI,
        and take the place of those that :func:`analyze` was given.
        """
        require_not_an_input(path, *self._inputs, out_note_map)
        note_map = None if out_note_map is None else OutNoteMap(out_note_map, self.notes)
        given = zip((quantize, constant_tempo, note_map), self._midi, strict=True)
        midi = MidiOptions._make(usual if own is None else own for own, usual in given)
        formats.save(self, path, self.recording, midi, self._sampler)


Outcome = Result | DrumnetError


def analyze(
    source: Source,
    sample_rate: int | None = None,
    *,
    causal: bool = False,
    second_pass: bool = True,
    model: Model = None,
    kit: KitFile = None,
    tempo: Tempo = None,
    meter: str | None = None,
    sensitivity: Sensitivity = None,
    downbeat: Downbeat = None,
    onsets: str | None = None,
    drums: str | None = None,
    beats: str | None = None,
    bars: str | None = None,
    rescore: str | None = None,
    sections: bool | str = False,
    channel: int | None = None,
    note_map: str | PathLike[str] | None = None,
    quantize: bool = False,
    constant_tempo: bool = False,
    out_note_map: str | PathLike[str] | None = None,
    device: str = "cpu",
) -> Result:
    """Find the hits, beats and bars of a take.

    Args:
        source: an audio or MIDI file, or an array of samples with channels first or last. With
            ``drums="multichannel_nmf"``, also a folder with a file for each microphone. Or a JSON result,
            or ``NAME.hits`` with any ``NAME.beats`` beside it: those events are kept, and the rest is found.
        sample_rate: of an array.
        causal: give the events that a live stream would have given.
        second_pass: revise the hits of audio with the whole take at hand, if the model can.
        model: a model file or a loaded model; by default the bundled one.
        kit: a file that ``drumnet kit fit`` wrote. Its drums take the place of the model's.
        tempo: about this many beats a minute, or a range ``(low, high)``.
        meter: a time signature such as ``"6/8"``.
        sensitivity: from -1, for fewer hits, to 1, for more; or such as ``{"snare": 0.5, "*": -0.2}``.
        downbeat: seconds, or a list of them. A bar starts at the beat nearest each.
        onsets, drums, beats, bars: a method for the stage, as ``drumnet methods`` lists them.
        rescore: N-grams that judge the hits again, as it lists them too.
        sections: also find the sections, the fills, the style and the pattern, always from the whole take.
            ``"cost"`` chooses the sections by Paulus's cost function instead of his fitness measure.
        channel: only this channel of the audio, from 1.
        note_map: what MIDI notes mean: a name such as ``"yamaha"``, or a file of notes and drums.
        quantize: the result's MIDI has its notes where its notation has them.
        constant_tempo: the result's MIDI has one tempo.
        out_note_map: the notes of the result's MIDI, named as for ``note_map``.
        device: where to compute, such as ``"cuda"``.
    """
    options = arguments_of(locals(), but=("source", "sample_rate"))
    return Analyzer(**options)(source, sample_rate)


def recording_of(source: Source, sample_rate: int | None, channel: int | None) -> Recording:
    """An audio file, or an array of samples with its rate."""
    if not isinstance(source, str | PathLike):
        samples = source.detach().cpu() if isinstance(source, Tensor) else source
        return recording_from_samples(samples, sample_rate, channel)
    if sample_rate is not None:
        raise UsageError(f"{source}: a file has its own sample rate; give sample_rate only with an array")
    return open_recording(source, channel)


class Analyzer:
    """:func:`analyze` for many takes, with the model loaded once."""

    def __init__(
        self,
        model: Model = None,
        *,
        kit: KitFile = None,
        causal: bool = False,
        second_pass: bool = True,
        tempo: Tempo = None,
        meter: str | None = None,
        sensitivity: Sensitivity = None,
        downbeat: Downbeat = None,
        sections: bool | str = False,
        channel: int | None = None,
        note_map: str | PathLike[str] | None = None,
        quantize: bool = False,
        constant_tempo: bool = False,
        out_note_map: str | PathLike[str] | None = None,
        device: str = "cpu",
        **methods: str | None,
    ) -> None:
        revises = second_pass and not causal
        self.pipeline = Pipeline(
            model,
            kit=kit,
            tempo=tempo,
            meter=meter,
            sensitivity=sensitivity,
            downbeat=downbeat,
            device=device,
            second_pass=revises,
            **methods,
        )
        self.causal = bool(causal)
        if self.causal:
            self.pipeline.require_causal("--causal")
        pipeline, self._batcher = self.pipeline, Batcher(self.pipeline, self.causal)
        self.made_by: dict[str, object] = {
            "version": __version__,
            "model": fingerprint(pipeline.model),
            "kit": pipeline.kit and pipeline.kit.fingerprint(),
            "causal": self.causal,
            **pipeline.names,
            "tempo": pipeline.tempo and [round(bpm, 2) for bpm in pipeline.tempo],
            "meter": pipeline.meter,
        }
        if pipeline.second_pass:
            self.made_by["second_pass"] = True
        self.channel, self.note_map = channel, NoteMap(note_map, self.pipeline.model.drums)
        given: dict[str, object] = {"channel": channel, "note_map": self.note_map.name}
        given |= {"sensitivity": pipeline.sensitivity or None, "downbeat": pipeline.downbeats or None}
        names = [drum.name for drum in pipeline.model.drums]
        out = None if out_note_map is None else OutNoteMap(out_note_map, names)
        self.midi = MidiOptions(bool(quantize), bool(constant_tempo), out)
        self._sampler = KitSampler(pipeline.kit.strokes if pipeline.kit else None)
        given |= {name: value or None for name, value in self.midi._asdict().items()}
        given["out_note_map"] = out and out.name
        self.made_by |= {name: value for name, value in given.items() if value is not None}
        # An option about beats or bars asks for tracking, even where a MIDI file states its own.
        asks_for_tracking = causal or pipeline.tempo or meter or not pipeline.is_default("beats", "bars")
        self._keeps_stated_beats = not asks_for_tracking
        self._rescorer = None
        if "rescore" in pipeline.names:
            from drumnet.baselines.builders import RESCORERS

            self._rescorer = RESCORERS[pipeline.names["rescore"]](pipeline.model.drums)
        self._charting = None
        if sections:
            from drumnet.structure.chart import Charting  # a plain analysis shouldn't pay for it

            self._charting = Charting(sections)
            self.made_by |= self._charting.made_by

    def __call__(
        self, source: Source, sample_rate: int | None = None, progress: Progress | None = None
    ) -> Result:
        """Analyse one take, calling ``progress`` with the seconds done and the seconds in all."""
        if isinstance(source, str | PathLike) and sample_rate is None:
            ((_, outcome),) = self.many([source], progress)
        else:
            ((_, outcome),) = self._analyze([recording_of(source, sample_rate, self.channel)], progress)
        if isinstance(outcome, DrumnetError):
            raise outcome
        return outcome

    def many(
        self, paths: Iterable[_Path], progress: Progress | None = None
    ) -> Iterator[tuple[_Path, Outcome]]:
        """Analyse files in batches of similar length, and yield each with its result or its error.

        Paths are taken a few hundred at a time and come back in another order. ``progress`` is that of
        the batch at work.
        """
        paths = iter(paths)
        while group := list(islice(paths, MOST_TAKES * (1 if self.pipeline.device.type == "cpu" else 8))):
            opened: list[tuple[_Path, Recording]] = []
            for path in group:
                try:
                    if Path(path).suffix.lower() in MIDI_SUFFIXES:
                        yield path, self._read_midi(path, progress)
                    elif is_corrected(Path(path)):
                        yield path, self._read_corrected(Path(path))
                    else:
                        opened.append((path, self._open(path)))
                except DrumnetError as error:
                    yield path, error
            for index, outcome in self._analyze([recording for _, recording in opened], progress):
                yield opened[index][0], outcome

    def _open(self, path: str | PathLike[str]) -> Recording:
        is_multitrack = CHANNELS in self.pipeline.methods["drums"].needs and os.path.isdir(path)  # noqa: PTH112 - never raises
        return (open_multitrack if is_multitrack else open_recording)(path, self.channel)

    def _analyze(
        self, recordings: Sequence[Recording], progress: Progress | None
    ) -> Iterator[tuple[int, Outcome]]:
        for index, rows in self._batcher(recordings, progress or (lambda *_: None)):
            if isinstance(rows, DrumnetError):
                yield index, rows
                continue
            recording = recordings[index]
            try:
                yield index, self._result(recording.path, recording.duration, rows, recording)
            except DrumnetError as error:  # sections read the file again, and it may be gone by then
                yield index, error

    @torch.inference_mode()
    def _read_midi(self, path: str | PathLike[str], progress: Progress | None) -> Result:
        self.pipeline.require_midi(path)
        self._warn_of_sensitivity(path)
        notes = read_notes(path, self.note_map)
        hits, stated = as_hits(notes), notes.beats if self._keeps_stated_beats else None
        if stated:
            rows, stated = hit_rows(hits, self.pipeline.model.drums), pinned(stated, self.pipeline.downbeats)
        else:
            rows = track_hits(self.pipeline, hits, notes.duration, self.causal, progress)
        return self._result(Path(path), notes.duration, rows, None, stated)

    @torch.inference_mode()
    def _read_corrected(self, path: Path) -> Result:
        take, drums, audio, inputs = read_corrected(
            path, self.pipeline, self.note_map, self.channel, self.causal
        )
        self._warn_of_sensitivity(path)
        take.made_by = self.made_by | ({"audio": str(audio.path.absolute())} if audio and audio.path else {})
        result = Result(
            **vars(take), recording=audio, _midi=self.midi, _sampler=self._sampler, _inputs=inputs
        )
        return self._charting(result, drums, audio) if self._charting and take.sections is None else result

    def _warn_of_sensitivity(self, path: str | PathLike[str]) -> None:
        if self.pipeline.sensitivity:
            warn(f"{path}: its hits are kept as they are; the sensitivity is only for audio")

    @torch.inference_mode()
    def _result(
        self,
        path: Path | None,
        duration: float,
        rows: np.ndarray,
        recording: Recording | None,
        stated_beats: list[Beat] | None = None,
    ) -> Result:
        self.pipeline.require_downbeats_within(duration, path or "the audio")
        notes = {drum.name: drum.note for drum in self.pipeline.model.drums}
        events = events_of(rows, list(notes))
        hits = [event for event in events if isinstance(event, Hit)]
        beats = stated_beats or [each for each in events if isinstance(each, Beat) and each.time <= duration]
        times = rows[rows[:, 1] == ONSET, 0].tolist()
        if self.pipeline.is_default("onsets"):  # every hit is an onset too
            times += [hit.time for hit in hits]
        onsets = onsets_of(times)
        if self._rescorer:
            hits = self._rescorer(hits, onsets, beats)
        if not self.causal:
            hits = with_ghosts(hits, self.pipeline.model.drums)
        source = None if path is None else str(path)
        result = Result(source, duration, dict(self.made_by), notes, onsets, hits, beats, recording)
        result._midi, result._sampler = self.midi, self._sampler
        return self._charting(result, self.pipeline.model.drums, recording) if self._charting else result
