"""``drumnet listen``: events as they happen, on the terminal and to other programs."""

from argparse import Namespace

from drumnet.cli.live.display import Display
from drumnet.cli.live.session import LiveSession
from drumnet.cli.options import pipeline_options
from drumnet.cli.summary import summary
from drumnet.errors import UsageError
from drumnet.live.outputs.midi import MidiClock, midi_sender
from drumnet.live.outputs.osc import OscSender
from drumnet.live.outputs.scheduler import Scheduler
from drumnet.live.updates import Sink


def run(arguments: Namespace) -> int:
    if arguments.no_notes and arguments.no_clock:
        raise UsageError("--no-notes and --no-clock together leave nothing to send")
    has_port = arguments.midi_out is not None
    if not has_port and (arguments.no_notes or arguments.no_clock or arguments.output_delay):
        raise UsageError("--no-notes, --no-clock and --output-delay need a port: add --midi-out PORT")
    is_service = has_port or arguments.osc or arguments.json  # it may run for days, so it keeps no events

    with LiveSession(arguments, pipeline_options(arguments), timed=has_port) as session:
        transcript = session.transcript()
        sinks: list[Sink] = [] if is_service else [transcript]
        if has_port:
            clock = None if arguments.no_clock else MidiClock(arguments.output_delay)
            notes = None if arguments.no_notes else session.out_notes(session.notes)
            sinks.append(session.enter_context(midi_sender(arguments.midi_out, session.source, notes, clock)))
        if arguments.osc:
            host, number = arguments.osc
            sinks.append(OscSender(host, number, session.enter_context(Scheduler(session.source))))
        session.play(sinks, Display("listen", session.source, session.drums))
        if not is_service and (result := transcript.result()).duration:
            print(summary(result))
    return 0
