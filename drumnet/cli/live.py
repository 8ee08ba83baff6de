"""What listen, practice and accompany do alike: open the input, show it, record it and say how it went."""

import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from rich.console import Console

from drumnet.cli.live_display import Display
from drumnet.cli.outputs import require_replaceable
from drumnet.cli.summary import counted
from drumnet.cli.terminal import inert, report
from drumnet.errors import DrumnetError, UsageError
from drumnet.events import Hit
from drumnet.frontend.timing import SAMPLE_RATE
from drumnet.inference.analyzer import Analyzer
from drumnet.io.audio import AUDIO_SUFFIXES, WRITTEN_SUFFIXES
from drumnet.io.document import as_fields, write_json
from drumnet.io.files import atomic_write, identity
from drumnet.io.midi import MIDI_SUFFIXES, write_midi
from drumnet.live.devices import Direction, audio_devices, find_device
from drumnet.live.hearing import Ear, Heard
from drumnet.live.keeping import AudioWriter, Transcript
from drumnet.live.microphone import Microphone
from drumnet.live.midi_kit import MidiKit
from drumnet.live.pipe import Pipe
from drumnet.live.ports import Port, midi_ports
from drumnet.live.session import Sink, play
from drumnet.live.sources import AudioFile, MidiFile, Source

#: A file's blocks: at the speed of playing; hurried, but with outputs that go by its time; and just hurried.
_REAL_SECONDS, _TIMED_SECONDS, _HURRIED_SECONDS = 256 / SAMPLE_RATE, 0.02, 1.0


class Rig(ExitStack):
    """One run of a live command. Leaving it closes all that was opened, and then raises what cut it short.

    Args:
        arguments: those of :mod:`drumnet.cli.live_options`.
        options: the chain's.
        timed: whether some output depends on when each event becomes known.
    """

    def __init__(self, arguments: Namespace, options: dict[str, Any], timed: bool = False) -> None:
        super().__init__()
        self._arguments = arguments
        self._failure: DrumnetError | None = None
        self._heard = 0.0
        analyzer = Analyzer(**options)
        self.chain, self._made_by = analyzer.chain, analyzer.made_by | {"causal": True}
        self.chain.require_causal("a live stream")
        self.drums = self.chain.model.drums
        self.notes = {drum.name: drum.note for drum in self.drums}
        with ExitStack() as opened:
            self.source = _source(arguments, timed, opened)
            self._ear = Ear(self.chain, self.source)
            if arguments.record:
                _check_recording(arguments.record, self.source)
            self.push(opened.pop_all())

    def __exit__(self, *error: Any) -> None:
        super().__exit__(*error)
        if self._failure and error[0] is None:
            raise self._failure

    @property
    def failed(self) -> bool:
        """Whether an error cut the playing short."""
        return self._failure is not None

    def transcript(self) -> Transcript:
        return Transcript(self.source.name, self._made_by, self.notes)

    def play(self, sinks: Sequence[Sink], display: Display, shown_by: Sink | None = None) -> None:
        """Hear the whole input. The display gets what is heard through ``shown_by``, if that is given."""
        arguments, source, sinks = self._arguments, self.source, [*sinks, self._note_time]
        prints_json = getattr(arguments, "json", False)
        with ExitStack() as running:
            if arguments.record:
                sinks += self._recorders(arguments.record, running)
            if prints_json:
                sinks.append(_print_events)
            console = Console(stderr=True)
            if (
                sys.stderr.isatty()
                and not console.is_dumb_terminal
                and not (prints_json and sys.stdout.isatty())
            ):
                running.enter_context(display.shown(console))
                sinks.append(shown_by or display)
            elif isinstance(source, Microphone | MidiKit):
                sinks.insert(0, self._announce)
            self._failure = play(source, self._ear, sinks)
        if source.overruns:
            lost = f"{source.lost_seconds:.3f} s of {self._heard:.1f} s"
            report(
                f"{source.name}: {counted(source.overruns, 'overrun')}; {lost} were lost and heard as silence"
            )

    def _announce(self, heard: Heard) -> None:
        if not self._heard:
            report(f"listening to {self.source.name}; Ctrl-C ends it")

    def _note_time(self, heard: Heard) -> None:
        self._heard = heard.chunk.until

    def _recorders(self, path: Path, running: ExitStack) -> list[Sink]:
        transcript, rate = self.transcript(), self.source.sample_rate
        is_midi = path.suffix.lower() in MIDI_SUFFIXES

        def keep_result() -> None:
            result = transcript.result()
            if is_midi:
                write_midi(result, path)
            if path.exists():
                result.source = str(path)
                write_json(result, path.with_suffix(".json"))
                report(f"recorded {result.duration:.1f} s to {path}, with {path.with_suffix('.json').name}")

        running.callback(keep_result)
        if is_midi or rate is None:
            return [transcript]
        return [transcript, running.enter_context(AudioWriter(path, rate))]


def list_devices() -> int:
    """Print every audio device and MIDI port, with the option that takes it."""
    directions: tuple[Direction, Direction] = ("input", "output")
    for direction, flag in zip(directions, ("--input", "--audio-out"), strict=True):
        lines = [
            f"{each.number:3}  {inert(each.name)}  ({each.system}, {counted(each.channels, 'channel')}, "
            f"{each.sample_rate} Hz{', default' * each.is_default})"
            for each in audio_devices(direction)
        ]
        print(f"Audio {direction}s, for {flag}", *lines or ["     none"], sep="\n")
    for direction, flag in zip(directions, ("--midi-in", "--midi-out"), strict=True):
        lines = [f"     {inert(port.name)}  ({port.system})" for port in midi_ports(direction)]
        print(f"MIDI {direction}s, for {flag}", *lines or ["     none"], sep="\n")
    return 0


def require_writable(path: Path) -> None:
    """Find out before anyone plays whether a file can be written there afterwards."""
    with suppress(_OnlyTryingError), atomic_write(path):
        if path.is_dir():
            raise UsageError(f"{path}: is a folder, where a file's name is needed")
        raise _OnlyTryingError


class _OnlyTryingError(Exception):
    """Ends a write before it takes the file's place."""


def _source(arguments: Namespace, timed: bool, opened: ExitStack) -> Source:
    if arguments.midi_in is not None:
        return MidiKit(opened.enter_context(Port(arguments.midi_in, "input")))
    wanted, realtime = arguments.input, arguments.realtime
    block_seconds = _REAL_SECONDS if realtime else _TIMED_SECONDS if timed else _HURRIED_SECONDS
    if wanted == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise UsageError("--input - takes samples from a pipe, and standard input is none")
        raw = arguments.sample_rate or SAMPLE_RATE, arguments.channels or 1, arguments.encoding
        return Pipe(sys.stdin.fileno(), *raw, realtime, block_seconds)
    if wanted:
        path = Path(wanted)
        if identity(path) and path.is_dir():
            raise UsageError(
                f"{path}: is a folder; --input takes one file or a device, and analyze takes folders"
            )
        is_midi = path.suffix.lower() in MIDI_SUFFIXES
        if is_midi or path.suffix.lower() in AUDIO_SUFFIXES or identity(path):
            if arguments.sample_rate or arguments.channels:
                raise UsageError(
                    f"{path}: a file has its own format; --sample-rate and --channels are for a device or -"
                )
            return (MidiFile if is_midi else AudioFile)(path, realtime, block_seconds)
    return Microphone(
        find_device(wanted, "input"), arguments.sample_rate, arguments.channels, arguments.block_size
    )


def _check_recording(path: Path, source: Source) -> None:
    suffixes = MIDI_SUFFIXES if source.sample_rate is None else (*WRITTEN_SUFFIXES, *MIDI_SUFFIXES)
    if path.suffix.lower() not in suffixes:
        kinds = ".mid" if source.sample_rate is None else ".wav, .flac or another audio suffix, or in .mid"
        raise UsageError(f"{path}: the name of a recording of {source.name} must end in {kinds}")
    require_writable(path)
    if path.exists():
        raise DrumnetError(f"{path}: exists, and a take is never recorded over; choose another name")
    require_replaceable(path.with_suffix(".json"))


def _print_events(heard: Heard) -> None:
    for event in heard.events:
        print(
            json.dumps({"kind": "hit" if isinstance(event, Hit) else "beat", **as_fields(event)}), flush=True
        )
