"""``drumnet train``: the same as ``python train.py``."""

from argparse import Namespace

from drumnet.training.run import main


def run(arguments: Namespace) -> int:
    main(arguments.overrides)
    return 0
