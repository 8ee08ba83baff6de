"""Each command's arguments, by a function with its name and its summary. Nothing heavy is imported here.

The command itself is the ``run`` of the module with that name in :mod:`drumnet.cli`.
"""

from argparse import ArgumentParser
from pathlib import Path

from drumnet.cli import options
from drumnet.cli.live.options import accompany, listen, practice
from drumnet.cli.values import bpm, checked, count, note, role, seconds, up_to
from drumnet.io.results import ENDINGS
from drumnet.vocabulary import DRUM_ROLES

SEARCH_NAMES = ("fitness", "cost")

#: As many as keep a kit's fit within a minute and a half on one ordinary core.
_KIT_STEPS = 300

_formats = checked(
    lambda text: [name.strip().lower() for name in text.split(",")],
    {*ENDINGS, "jsonl"}.issuperset,
    f"a list of {', '.join(ENDINGS)}, jsonl",
)


def analyze(parser: ArgumentParser) -> None:
    """Find hits, beats and bars in audio or MIDI files."""
    add = parser.add_argument
    inputs = "an audio or MIDI file, a corrected NAME.json or NAME.hits, a folder, or @FILE with a list"
    add("inputs", nargs="+", metavar="INPUT", help=inputs)
    add("--multitrack", action="store_true", help="each INPUT is a folder with a file for each microphone")

    add = parser.add_argument_group("results", "Without -o or --json, a summary is printed.").add_argument
    add("-o", "--output", type=Path, metavar="DIR", help="write DIR/NAME.json, and DIR/summary.csv")
    formats = f"what else to write, from {','.join(ENDINGS)}; jsonl writes one result a line instead"
    add("--format", type=_formats, action="extend", default=[], metavar="LIST", help=formats)
    add("--json", action="store_true", help="print each result as one line of JSON")
    add("--skip-existing", action="store_true", help="keep results in DIR that the same settings made")
    options.add_overwrite(add)

    add = parser.add_argument_group("MIDI").add_argument
    add("--quantize", action="store_true", help="put the notes where the notation has them")
    add("--constant-tempo", action="store_true", help="write one tempo, in place of the tempo map")
    options.add_out_note_map(add)

    add = parser.add_argument_group("analysis").add_argument
    add("--sections", action="store_true", help="also find the sections, fills, style and pattern")
    add("--sections-by", choices=SEARCH_NAMES, help="--sections, by this measure (default: fitness)")
    options.add_file_analysis(add)
    pin = "a bar starts at the beat nearest this time; may be repeated"
    add("--downbeat", type=seconds, action="append", metavar="SECONDS", help=pin)
    add("--devices", type=count, metavar="N", help="share the inputs among N processes, each with a device")
    add("--threads", type=count, metavar="N", help="CPU threads in all (default: up to 4 a process)")


def demo(parser: ArgumentParser) -> None:
    """Analyse a built-in take, and write every format."""
    add = parser.add_argument
    add("-o", "--output", type=Path, default=Path("out/demo"), metavar="DIR", help="default: %(default)s")
    options.add_overwrite(add)


def methods(parser: ArgumentParser) -> None:
    """List the methods of each stage."""
    parser.add_argument("--json", action="store_true", help="print the names as JSON, each default first")


def export(parser: ArgumentParser) -> None:
    """Write the streaming model for a host application."""
    add = parser.add_argument
    kinds = "FILE.c, with drumnet.h beside it; FILE.pt for TorchScript; FILE.onnx needs the extra onnx"
    add("output", type=Path, metavar="FILE", help=kinds)
    rates = "the host's (default: %(default)s); C takes any when it runs"
    add("--sample-rate", type=count, default=44100, metavar="HZ", help=rates)
    options.add_overwrite(add)
    options.add_model(add)
    options.add_search(add)


def generate(parser: ArgumentParser) -> None:
    """Write new drum patterns as MIDI."""
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="FILE.mid", help="the file to write")
    add("--bars", type=count, default=8, metavar="N", help="default: %(default)s")
    add("--tempo", type=bpm, default=110.0, metavar="BPM", help="default: %(default)g")
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same bars (default: 0)")
    add("--prime", type=Path, metavar="FILE", help="an audio or MIDI file to carry on from")
    options.add_out_note_map(add)
    options.add_overwrite(add)
    options.add_model(add)


def kit(parser: ArgumentParser) -> None:
    """Fit a kit of your own drums from a sound check."""
    add, roles = parser.add_argument, f"a drum's part in a rhythm: {', '.join(DRUM_ROLES)}"
    add("action", choices=["fit"], metavar="fit", help="learn the drums, and write the file for --kit")
    sources = "a folder of DRUM.wav or DRUM/*.wav, one take, or a take's corrected .hits or .json"
    add("source", type=Path, metavar="DIR|TAKE", help=sources)
    add("-o", "--output", type=Path, required=True, metavar="FILE", help="the kit; FILE.png shows it")
    add("--note", type=note, action="append", default=[], metavar="DRUM=N", help="a drum's MIDI note")
    add("--role", type=role, action="append", default=[], metavar="DRUM=ROLE", help=roles)
    add("--sounds", type=up_to(12), metavar="N", help="how many a take has, up to 12 (default: estimated)")
    add("--steps", type=count, default=_KIT_STEPS, metavar="N", help="of training (default: %(default)s)")
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same kit (default: 0)")
    options.add_overwrite(add)
    options.add_model(add, kit=False)


def data(parser: ArgumentParser) -> None:
    """Check a dataset before training on it."""
    add = parser.add_argument
    add("action", choices=["check"], help="count its labels, and list what would spoil training")
    options.add_dataset(add, "DIR")
    add("--vocabulary", type=Path, metavar="FILE.yaml", help="the drums to train (default: the model's)")
    add("--json", action="store_true", help="print the findings as JSON")
    options.add_model(add)


def info(parser: ArgumentParser) -> None:
    """Print what a model is, and how it was trained."""
    add = parser.add_argument
    add("model", nargs="?", metavar="MODEL", help="a model file (default: the bundled one)")
    add("--json", action="store_true", help="print JSON, which also has each training take's fingerprint")
    options.add_allow_module(add)


def evaluate(parser: ArgumentParser) -> None:
    """Score a model against a labelled dataset."""
    add = parser.add_argument
    options.add_dataset(add, "DATA")
    add("--split", choices=["train", "validation", "test"], help="only this part of the dataset's own split")
    add("--only", type=Path, metavar="FILE", help="only the takes listed, as in a run's validation.txt")

    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print every score as JSON, also for each file")
    add("--plot", type=Path, metavar="FILE.png", help="draw the confusion matrix and the beats' errors")
    options.add_overwrite(add)

    add = parser.add_argument_group("what is scored").add_argument
    add("--against", metavar="MODEL", help="compare with a model, a kit, a folder of results, or bundled")
    add("--results", type=Path, metavar="DIR", help="score DIR/NAME.json, and analyse nothing")
    options.add_file_analysis(add)


COMMANDS = (analyze, demo, methods, export, generate, kit, data, info, evaluate, listen, practice, accompany)
