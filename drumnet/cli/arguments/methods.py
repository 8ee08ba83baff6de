"""The arguments of ``drumnet methods``."""

from argparse import ArgumentParser

SUMMARY = "list the methods of each stage"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the names as JSON, each default first")
