"""The arguments of listen, practice and accompany, declared as in :mod:`drumnet.cli.arguments`."""

from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path

from drumnet.cli.options import add_analysis, add_out_note_map, add_overwrite
from drumnet.cli.values import checked, count, up_to

#: What ``--count-in`` is without a number.
ONE_BAR = 0

_MOST_CHANNELS, _LONGEST_BLOCK = 64, 16384
_delay = checked(lambda ms: float(ms) / 1000, lambda delay: 0 <= delay <= 0.5, "a delay from 0 to 500 ms")


def listen(parser: ArgumentParser) -> None:
    """Follow a drummer live, and send MIDI notes, MIDI clock, OSC or JSON."""
    _add_shared(parser)
    add = parser.add_argument_group("output").add_argument
    add("--midi-out", metavar="PORT", help="send notes and clock; virtual makes a port")
    add("--no-notes", action="store_true", help="send only the clock")
    add("--no-clock", action="store_true", help="send only the notes")
    add("--output-delay", type=_delay, default=0.0, metavar="MS", help="send the clock this much early")
    add("--osc", type=_address, metavar="HOST:PORT", help="send hits and beats as OSC over UDP")
    add("--json", action="store_true", help="print each event as one line of JSON")


def practice(parser: ArgumentParser) -> None:
    """Show your timing as you play, and write a page about it."""
    parser.epilog = "A single --tempo is also the target to hold. Without one, the target is your own pulse."
    _add_shared(parser)
    add, folder = parser.add_argument_group("results").add_argument, "for logs and pages (default: practice)"
    add("-o", "--output", type=Path, default=Path("practice"), metavar="DIR", help=folder)
    add("--json", action="store_true", help="print each event, and then the summary, as lines of JSON")
    add("--compare", action="store_true", help="run the tempo methods beatroot, wavelet and worm as well")


def accompany(parser: ArgumentParser) -> None:
    """Play a click or percussion along with a drummer."""
    _add_shared(parser)
    add = parser.add_argument_group("part").add_argument
    parts = "a click (default), your usual bar on percussion, or the drum machine's variations on it"
    add("--part", choices=("click", "pattern", "generated"), default="click", help=parts)
    add("--seed", type=int, default=0, metavar="N", help="for the drum machine (default: 0)")
    count_in = "wait for N even clicks (default: a bar), and start on the next downbeat"
    add("--count-in", type=up_to(16, least=2), nargs="?", const=ONE_BAR, metavar="N", help=count_in)

    add = parser.add_argument_group("output", "By default, the computer's usual audio output.").add_argument
    add("-o", "--output", type=Path, metavar="FILE", help="the part as audio or MIDI, in step with the input")
    add("--mix", action="store_true", help="put the input in the audio file too")
    add("--audio-out", metavar="DEVICE", help="play on this device")
    add("--midi-out", metavar="PORT", help="send the part as notes; virtual makes a port")
    early = "play this much early, beyond the delay that a device reports"
    add("--output-delay", type=_delay, default=0.0, metavar="MS", help=early)


def _add_shared(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("input", "By default, the computer's usual audio input.")
    add = group.add_mutually_exclusive_group().add_argument
    add("--input", metavar="DEVICE|FILE|-", help="an audio device, an audio or MIDI file, or standard input")
    add("--midi-in", metavar="PORT", help="a MIDI kit; virtual makes a port")
    add, channels, block = group.add_argument, up_to(_MOST_CHANNELS), up_to(_LONGEST_BLOCK)
    add("--realtime", action="store_true", help="take a file or standard input at the speed of playing")
    add("--sample-rate", type=count, metavar="HZ", help="of a device (default: its own) or a pipe (44100)")
    add("--channels", type=channels, metavar="N", help="of a device (default: up to 2) or a pipe (1)")
    add("--encoding", choices=("f32", "s16", "s24", "s32"), default="f32", help="of a pipe (default: f32)")
    add("--block-size", type=block, default=256, metavar="N", help="of a device, in samples (default: 256)")
    add("--record", type=Path, metavar="FILE", help="keep the take as audio or .mid, and its result")
    add_out_note_map(add)
    add_overwrite(add)
    listing = "list audio devices and MIDI ports, and do nothing else"
    add("--list-devices", action="store_const", dest="command", const="devices", help=listing)
    add_analysis(parser.add_argument_group("analysis").add_argument)


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (host.strip("[]") and port.isdecimal() and 0 < int(port) < 65536):
        raise ArgumentTypeError(f"{text!r} is not a host and a port, such as 127.0.0.1:9000")
    return host.strip("[]"), int(port)
