"""The arguments of ``drumnet data``."""

from argparse import ArgumentParser
from pathlib import Path

from drumnet.cli.dataset_options import add_dataset
from drumnet.cli.options import add_model

SUMMARY = "check a dataset before training on it"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("action", choices=["check"], help="count its labels, and list what would spoil training")
    add_dataset(add, "DIR")
    add("--vocabulary", type=Path, metavar="FILE.yaml", help="the drums to train (default: the model's)")
    add("--json", action="store_true", help="print the findings as JSON")
    add_model(add)
