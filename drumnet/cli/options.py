"""The options that mean the same on every command that has them."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from drumnet.cli.values import count, label, model_file, sensitivity, tempo_or_range
from drumnet.errors import UsageError
from drumnet.meters import METER_INDEX

#: The ``add_argument`` of a parser or a group.
Add = Callable[..., object]

#: The stages whose method can be chosen, and what each finds.
_STAGES = {"onsets": "onsets of any kind", "drums": "hits", "beats": "beats", "bars": "positions in the bar"}


_NOTE_MAPS = "gm, roland, yamaha, alesis, toontrack, addictive, or rows of NOTE DRUM"


def add_overwrite(add: Add) -> None:
    add("--overwrite", action="store_true", help="replace even files that are in the way")


def add_allow_module(add: Add) -> None:
    add("--allow-module", action="append", default=[], metavar="NAME", help="let the model run this module")


def add_model(add: Add, kit: bool = True) -> None:
    add("--model", type=model_file, metavar="FILE", help="also hf://USER/REPO (default: the bundled one)")
    if kit:
        add("--kit", type=Path, metavar="FILE", help="your own drums, from drumnet kit fit")
    add_allow_module(add)


def add_search(add: Add) -> None:
    add("--tempo", type=tempo_or_range, metavar="BPM|LOW-HIGH", help="look only near this tempo, or in range")
    add("--meter", choices=METER_INDEX, metavar="METER", help="the time signature: %(choices)s")
    amounts = "from -1, for fewer hits, to 1, for more, of all drums or one; may be repeated (default: 0)"
    add("--sensitivity", type=sensitivity, action="append", default=[], metavar="[DRUM=]X", help=amounts)


def add_analysis(add: Add) -> None:
    add_model(add)
    add_search(add)
    add("--channel", type=count, metavar="N", help="only this channel of the audio, from 1 (default: all)")
    add("--note-map", metavar="NAME|FILE", help=f"what MIDI notes mean: {_NOTE_MAPS}")
    for stage, finds in _STAGES.items():
        add(f"--{stage}", metavar="NAME", help=f"the method that finds {finds}; see drumnet methods")


def add_file_analysis(add: Add) -> None:
    add_analysis(add)
    add("--no-second-pass", dest="second_pass", action="store_false", help="keep the live model's hits")
    add("--rescore", metavar="NAME", help="N-grams that judge the hits again; see drumnet methods")
    add("--causal", action="store_true", help="the events that a live stream would have given")
    add("--device", default="cpu", help="a PyTorch device, such as cuda (default: cpu)")


def add_out_note_map(add: Add) -> None:
    add(
        "--out-note-map", metavar="NAME|FILE", help=f"the notes of MIDI that is written or sent: {_NOTE_MAPS}"
    )


def add_dataset(add: Add, metavar: str) -> None:
    """How to read a dataset, as ``data.*`` says for training."""
    add("root", type=Path, metavar=metavar, help="audio files with labels beside them, or a public dataset")
    readers = "folder, groove, mdb, mdb_mix, enst or idmt (default: by its layout)"
    add("--reader", default="auto", metavar="NAME", help=readers)
    meanings = "what a label means: a drum, other for an onset of no drum, or ignore"
    add("--label", type=label, action="append", default=[], metavar="LABEL=DRUM", help=meanings)
    add("--offset", type=float, default=0.0, metavar="SECONDS", help="add this to every label's time")


def pipeline_options(arguments: Namespace) -> dict[str, Any]:
    """Those of the options that the command has, as keyword arguments of a pipeline or a stream."""
    names = ("model", "kit", "tempo", "meter", *_STAGES, "rescore", "causal", "device", "channel", "note_map")
    names += ("second_pass", "downbeat", "quantize", "constant_tempo", "out_note_map")
    options = {name: getattr(arguments, name) for name in names if name in arguments}
    if amounts := set(getattr(arguments, "sensitivity", ())):
        options["sensitivity"] = dict(amounts)
        if len(options["sensitivity"]) < len(amounts):
            raise UsageError("--sensitivity takes one value for a drum, and was given two")
    if arguments.allow_module:
        from drumnet.model.storage import load

        options["model"] = load(arguments.model, allow=arguments.allow_module)
    return options
