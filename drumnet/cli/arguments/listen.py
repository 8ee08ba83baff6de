"""The arguments of ``drumnet listen``."""

from argparse import ArgumentParser, ArgumentTypeError

from drumnet.cli.live.options import add_analysis, add_input, delay_seconds

SUMMARY = "follow a drummer live, and send MIDI notes, MIDI clock, OSC or JSON"


def add_arguments(parser: ArgumentParser) -> None:
    add_input(parser)
    add = parser.add_argument_group("output").add_argument
    add("--midi-out", metavar="PORT", help="send notes and clock; virtual makes a port")
    add("--no-notes", action="store_true", help="send only the clock")
    add("--no-clock", action="store_true", help="send only the notes")
    add(
        "--output-delay", type=delay_seconds, default=0.0, metavar="MS", help="send the clock this much early"
    )
    add("--osc", type=_address, metavar="HOST:PORT", help="send hits and beats as OSC over UDP")
    add("--json", action="store_true", help="print each event as one line of JSON")
    add_analysis(parser)


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (host.strip("[]") and port.isdecimal() and 0 < int(port) < 65536):
        raise ArgumentTypeError(f"{text!r} is not a host and a port, such as 127.0.0.1:9000")
    return host.strip("[]"), int(port)
