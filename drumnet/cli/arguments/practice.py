"""The arguments of ``drumnet practice``."""

from argparse import ArgumentParser
from pathlib import Path

from drumnet.cli.live.options import add_analysis, add_input

SUMMARY = "show your timing as you play, and write a page about it"


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = (
        "A single --tempo is also the target to hold. Without one, you are held to your own pulse."
    )
    add_input(parser)
    add = parser.add_argument_group("results").add_argument
    add(
        "-o",
        "--output",
        type=Path,
        default=Path("practice"),
        metavar="DIR",
        help="the folder of your logs and pages (default: practice)",
    )
    add("--json", action="store_true", help="print each event, and then the summary, as lines of JSON")
    add("--compare", action="store_true", help="run the tempo methods beatroot, wavelet and worm as well")
    add_analysis(parser)
