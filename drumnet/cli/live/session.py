"""One run of a live command: open the input, show it, record it and say how it went."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console

from drumnet.cli.live.display import Display
from drumnet.cli.live.input import open_source
from drumnet.cli.summary import counted
from drumnet.cli.terminal import report
from drumnet.errors import DrumnetError
from drumnet.events import Beat, Hit
from drumnet.inference.analyzer import Analyzer
from drumnet.io.files import require_not_an_input
from drumnet.io.ownership import Claim, in_the_way
from drumnet.io.results.document import as_fields
from drumnet.io.results.formats import save
from drumnet.live.detection import EventDetector
from drumnet.live.loop import play
from drumnet.live.outputs.writers import writer_for
from drumnet.live.sources.microphone import Microphone
from drumnet.live.sources.midi_kit import MidiKit
from drumnet.live.updates import Sink, Transcript, Update


class LiveSession(ExitStack):
    """Leaving it closes all that was opened, and then raises the last error, after reporting any others.

    Args:
        arguments: those of :mod:`drumnet.cli.live.options`.
        options: keywords of :class:`Analyzer`.
        timed: whether some output depends on when each event becomes known.
    """

    def __init__(self, arguments: Namespace, options: dict[str, Any], timed: bool = False) -> None:
        super().__init__()
        self._arguments = arguments
        self._failure: DrumnetError | None = None
        self._recorders: list[Sink] = []
        analyzer = Analyzer(**options, second_pass=False)
        self.pipeline, self._made_by = analyzer.pipeline, analyzer.made_by | {"causal": True}
        self.pipeline.require_causal("a live stream")  # before a device or a port is opened
        self.drums = self.pipeline.model.drums
        self.notes = {drum.name: drum.note for drum in self.drums}
        self._out_note_map = analyzer.midi.out_note_map
        with ExitStack() as opened:
            self.source = open_source(arguments, analyzer.note_map, timed, opened)
            self._detector = EventDetector(self.pipeline, self.source)
            if arguments.record:
                self.require_not_an_input(arguments.record)
                self._recorders = opened.enter_context(self._recording(arguments.record))
            self.push(opened.pop_all())

    def __exit__(self, *error: Any) -> None:
        failures = [self._failure, error[1]]
        try:
            super().__exit__(*error)
        except DrumnetError as closing:
            failures.append(closing)
        *earlier, last = dict.fromkeys(filter(None, failures)) or [None]
        for failure in earlier:
            if isinstance(failure, DrumnetError):
                report(str(failure))
        if last:
            raise last

    @property
    def failed(self) -> bool:
        """Whether an error cut the playing short."""
        return self._failure is not None

    def require_not_an_input(self, output: Path) -> None:
        given = self._arguments
        require_not_an_input(output, given.input and Path(given.input), given.model, given.kit)

    def out_notes(self, notes: dict[str, int]) -> dict[str, int]:
        """Some drums' notes, as they are to be written or sent."""
        return self._out_note_map(notes) if self._out_note_map else notes

    def transcript(self) -> Transcript:
        return Transcript(self.source.name, self._made_by, self.notes)

    def require_recordable(self, path: Path) -> None:
        """A performance cannot be made again, so its file is never replaced without ``--overwrite``."""
        if os.path.lexists(path) and not self._arguments.overwrite and not path.is_dir():
            raise in_the_way(path, "may be a recording")
        Claim("record", [path], overwrite=True).check()

    def play(
        self, sinks: Sequence[Sink], display: Display, adapt: Callable[[Update], Update] | None = None
    ) -> None:
        """Process the whole input. The sinks and the display get what ``adapt`` makes of each update."""
        source, sinks, console = self.source, list(sinks), Console(stderr=True)
        prints_json = getattr(self._arguments, "json", False)
        has_screen = sys.stderr.isatty() and not console.is_dumb_terminal
        is_shown = has_screen and not (prints_json and sys.stdout.isatty())
        is_announced = is_shown or not isinstance(source, Microphone | MidiKit)
        if prints_json:
            sinks.append(_print_events)
        if is_shown:
            sinks.append(display)

        def pass_on(update: Update) -> None:
            nonlocal is_announced
            if not is_announced:
                is_announced = True
                report(f"listening to {source.name}; Ctrl-C ends it")
            for recorder in self._recorders:
                recorder(update)
            update = adapt(update) if adapt else update
            for sink in sinks:
                sink(update)

        with display.shown(console) if is_shown else nullcontext():
            self._failure = play(source, self._detector, pass_on)
        if source.overruns:
            lost = f"{source.lost_seconds:.3f} s of {self._detector.until:.1f} s"
            report(f"{source.name}: {counted(source.overruns, 'overrun')}; {lost} were filled with silence")

    @contextmanager
    def _recording(self, path: Path) -> Iterator[list[Sink]]:
        """The sinks that keep the take. Its result is written beside it, however the block ends."""
        overwrite = self._arguments.overwrite
        writer = writer_for(path, self.source.sample_rate, self.out_notes(self.notes), overwrite)
        transcript, beside = Transcript(str(path), self._made_by, self.notes), path.with_suffix(".json")
        # As analyze's, which may then replace it with a better result of the same take.
        claim = partial(Claim, "analyze", [beside], path, overwrite)
        self.require_recordable(path)
        claim().check()
        try:
            with writer:
                yield [transcript, writer]
        finally:
            if writer.is_intact:
                result = transcript.result()
                report(f"recorded {result.duration:.1f} s to {path}")
                with claim().writing():
                    save(result, beside)


def _print_events(update: Update) -> None:
    events: list[Hit | Beat] = [*update.hits, *update.beats]
    for event in sorted(events, key=lambda event: event.time):
        kind = "hit" if isinstance(event, Hit) else "beat"
        print(json.dumps({"kind": kind, **as_fields(event)}), flush=True)
