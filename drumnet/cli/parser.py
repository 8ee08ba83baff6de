"""Every command's arguments. This module imports nothing heavy."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from drumnet.errors import UsageError
from drumnet.meters import METER_INDEX
from drumnet.version import __version__

FORMAT_NAMES = ("json", "midi", "csv", "labels", "jams", "png", "clicks")

#: The one format that is not a file for each take.
JSONL = "jsonl"

#: The stages whose method can be chosen, and what each finds.
STAGES = {"onsets": "strokes of any kind", "drums": "hits", "beats": "beats", "bars": "positions in the bar"}

_EXAMPLES = """examples:
  drumnet demo
  drumnet analyze take.wav
  drumnet analyze takes/ -o results --format midi,png"""


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def parse(argv: Sequence[str]) -> Namespace:
    """The arguments, with the command's name as ``command``."""
    if argv and argv[0] == "train":  # training reads its own arguments, --help among them
        return Namespace(command="train", overrides=list(argv[1:]))
    parser = _Parser(
        prog="drumnet",
        description="Find the hits, beats and bars of a drum performance.",
        epilog=_EXAMPLES,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"drumnet {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands", required=True)
    commands = {}
    for name, summary, add_arguments in (
        ("analyze", "find hits, beats and bars in audio or MIDI files", _analyze),
        ("demo", "analyse a built-in take, and write every format", _demo),
        ("methods", "list the methods of each stage", _methods),
        ("export", "write the streaming model as one file for a host application", _export),
        ("generate", "write new drum patterns as MIDI", _generate),
    ):
        description = f"{summary[0].upper()}{summary[1:]}."
        commands[name] = subparsers.add_parser(
            name, help=summary, description=description, allow_abbrev=False
        )
        add_arguments(commands[name])
    subparsers.add_parser("train", help="train a model; the arguments go to Hydra")
    if argv and argv[0] in commands:  # only a command's own parser lets options stand between inputs
        return commands[argv[0]].parse_intermixed_args(argv[1:], Namespace(command=argv[0]))
    return parser.parse_args(argv)


def _analyze(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="an audio or MIDI file, a folder, or @FILE listing one a line",
    )

    add = parser.add_argument_group(
        "results", "With neither -o nor --json, a summary is printed."
    ).add_argument
    add("-o", "--output", type=Path, metavar="DIR", help="write DIR/NAME.json, and DIR/summary.csv")
    add(
        "--format",
        type=_format_names,
        action="extend",
        default=[],
        metavar="LIST",
        help=f"what else to write in DIR, from {','.join(FORMAT_NAMES)}; "
        f"{JSONL} writes one result a line into a few files instead",
    )
    add("--json", action="store_true", help="print each result as one line of JSON")
    add("--skip-existing", action="store_true", help="keep results in DIR that the same settings made")

    add = parser.add_argument_group("analysis").add_argument
    add("--causal", action="store_true", help="give the events that a live stream would have given")
    _model(add)
    _search(add)
    for stage, finds in STAGES.items():
        add(f"--{stage}", metavar="NAME", help=f"the method that finds {finds}; see drumnet methods")

    add = parser.add_argument_group("hardware").add_argument
    add("--device", default="cpu", help="a PyTorch device, such as cuda (default: cpu)")
    add("--devices", type=_count, metavar="N", help="share the inputs among N processes, each with a device")
    add("--threads", type=_count, metavar="N", help="CPU threads in all (default: up to 4 a process)")


def _demo(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, default=Path("out/demo"), metavar="DIR", help="default: %(default)s")


def _methods(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the names as JSON, each default first")


def _export(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "output",
        type=Path,
        metavar="FILE",
        help="FILE.pt for TorchScript, or FILE.onnx, which needs the extra onnx",
    )
    add(
        "--sample-rate",
        type=_count,
        default=44100,
        metavar="HZ",
        help="the host's rate (default: %(default)s)",
    )
    _model(add)
    _search(add)


def _generate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="FILE.mid", help="the file to write")
    add("--bars", type=_count, default=8, metavar="N", help="default: %(default)s")
    add("--tempo", type=_bpm, default=110.0, metavar="BPM", help="default: %(default)g")
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same bars (default: 0)")
    add("--prime", type=Path, metavar="FILE", help="an audio or MIDI file to carry on from")
    _model(add)


def _model(add: Callable[..., object]) -> None:
    add("--model", type=Path, metavar="FILE", help="a trained model (default: the bundled one)")


def _search(add: Callable[..., object]) -> None:
    add("--tempo", type=_tempo, metavar="BPM|LOW-HIGH", help="look only near this tempo, or in this range")
    add("--meter", choices=METER_INDEX, metavar="METER", help="the time signature: %(choices)s")


def _format_names(text: str) -> list[str]:
    names = [name.strip().lower() for name in text.split(",")]
    for name in names:
        if name not in (*FORMAT_NAMES, JSONL):
            raise ArgumentTypeError(f"{name!r} is not one of {', '.join(FORMAT_NAMES)}, {JSONL}")
    return names


def _count(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**31:
        raise ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def _bpm(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a tempo in beats a minute, such as 112.5")


def _tempo(text: str) -> float | tuple[float, float]:
    if not (span := re.fullmatch(r"(.+)[-–](.+)", text)):
        return _bpm(text)
    low, high = map(_bpm, span.groups())
    if low > high:
        raise ArgumentTypeError(f"the range {text!r} must go from low to high")
    return low, high
