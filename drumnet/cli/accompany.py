"""``drumnet accompany``: a part on the beats that are about to fall."""

import math
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from drumnet.cli.live.display import Display
from drumnet.cli.live.options import ONE_BAR
from drumnet.cli.live.session import LiveSession
from drumnet.cli.options import pipeline_options
from drumnet.cli.summary import counted
from drumnet.cli.terminal import report
from drumnet.errors import UsageError
from drumnet.io.audio import WRITTEN_SUFFIXES
from drumnet.io.ownership import Claim
from drumnet.live.accompaniment.accompanist import Accompanist, Click, Generated, Pattern
from drumnet.live.accompaniment.count_in import CountIn
from drumnet.live.accompaniment.voices import NOTES, Mixer, percussion
from drumnet.live.devices.audio import find_device
from drumnet.live.outputs.midi import midi_sender
from drumnet.live.outputs.speaker import Speaker
from drumnet.live.outputs.writers import AudioWriter, writer_for
from drumnet.live.updates import Sink, Update
from drumnet.meters import METERS, meter_of
from drumnet.model.frontend.timing import SAMPLE_RATE

_MIXED_INPUT_GAIN = 0.6  # leaves room for the part


def run(arguments: Namespace) -> int:
    path, delay, played = arguments.output, arguments.output_delay, 0
    if arguments.mix and not (path and path.suffix.lower() in WRITTEN_SUFFIXES):
        raise UsageError("--mix needs an audio file: add -o FILE.wav")
    if path and arguments.record and arguments.record.resolve() == path.resolve():
        raise UsageError(f"{path}: cannot hold both the part and the recording")

    with LiveSession(arguments, pipeline_options(arguments), timed=True) as session:
        accompanist, count_in = Accompanist(_part(arguments, session)), _count_in(arguments, session)
        outputs, latency = _outputs(arguments, session)

        def accompany(update: Update) -> None:
            nonlocal played
            notes = accompanist.process(update, delay + latency)
            played += len(notes)
            part = update._replace(hits=[replace(note, time=note.time - delay) for note in notes], onsets=())
            for output in outputs:
                output(part)

        waiting = f"count in {count_in.clicks}" if count_in else None
        session.play([accompany], Display("accompany", session.source, session.drums, waiting), count_in)
    silence = "" if played else f", since no {'count-in' if count_in else 'pulse'} was found"
    report(f"played {counted(played, 'note')}{f' into {path}' * bool(path)}{silence}")
    return 0


def _part(arguments: Namespace, session: LiveSession) -> Click:
    if arguments.part == "generated":
        return Generated(session.drums, session.pipeline.model.generator, arguments.seed)
    return Pattern(session.drums) if arguments.part == "pattern" else Click()


def _count_in(arguments: Namespace, session: LiveSession) -> CountIn | None:
    """Without --meter, a count of three, five or seven is a bar of as many quarters."""
    if arguments.count_in is None:
        return None
    counted_out = next((meter.name for meter in METERS if meter.name == f"{arguments.count_in}/4"), "4/4")
    meter = meter_of(arguments.meter or counted_out)
    # Any two clicks are evenly spaced, so a bar of two beats is counted twice.
    clicks = (meter.beats if meter.beats > 2 else 4) if arguments.count_in == ONE_BAR else arguments.count_in
    return CountIn(clicks, meter.name, session.pipeline.tempo)


def _outputs(arguments: Namespace, session: LiveSession) -> tuple[list[Sink], float]:
    """Sinks for updates whose hits are the part's notes, and the seconds by which they need them early."""
    path, port, source, outputs, latency = arguments.output, arguments.midi_out, session.source, [], 0.0
    if arguments.mix and source.sample_rate is None:
        raise UsageError(f"{source.name}: is MIDI, so there is no audio for --mix")
    to_speaker = arguments.audio_out is not None or (path is None and port is None)
    if (to_speaker or port is not None) and math.isfinite(source.duration) and not source.live:
        raise UsageError(f"{source.name}: runs faster than anything plays; add -o FILE alone, or --realtime")
    if port is not None:
        outputs.append(session.enter_context(midi_sender(port, source, session.out_notes(NOTES))))
    if to_speaker:
        device = find_device(arguments.audio_out, "output")
        sounds, speaker = percussion(device.sample_rate), session.enter_context(Speaker(device))

        def sound(part: Update) -> None:
            speaker.play((source.clock.when(hit.time), hit.velocity * sounds[hit.drum]) for hit in part.hits)

        outputs, latency = [*outputs, sound], speaker.latency
    if path:
        outputs.append(session.enter_context(_to_file(path, arguments, session)))
    return outputs, latency


@contextmanager
def _to_file(path: Path, arguments: Namespace, session: LiveSession) -> Iterator[Sink]:
    """A part that was played to a file can be made again. One that was played to a drummer is a recording."""
    session.require_not_an_input(path)
    source, overwrite, rate = session.source, arguments.overwrite, session.source.sample_rate or SAMPLE_RATE
    claim = None
    if math.isfinite(source.duration):
        claim = Claim("accompany", [path], Path(source.name), overwrite)
        claim.check()
    else:
        session.require_recordable(path)
    writer = writer_for(path, rate, session.out_notes(NOTES), overwrite or bool(claim and path.exists()))
    mixer, gain = Mixer(percussion(rate), rate), _MIXED_INPUT_GAIN * arguments.mix
    with writer:
        yield (lambda part: writer(mixer(part, gain))) if isinstance(writer, AudioWriter) else writer
    if claim and not session.failed:
        claim.adopt()
