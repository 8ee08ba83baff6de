"""``drumnet methods``: the names that ``--onsets``, ``--drums``, ``--beats`` and ``--bars`` take."""

import json
from argparse import Namespace

from drumnet.inference.methods import METHODS


def run(arguments: Namespace) -> int:
    if arguments.json:
        print(json.dumps({stage: list(methods) for stage, methods in METHODS.items()}))
        return 0
    width = max(len(name) for methods in METHODS.values() for name in methods)
    for stage, methods in METHODS.items():
        print(f"--{stage}")
        for index, (name, method) in enumerate(methods.items()):
            print(f"  {name:{width}}  {method.summary}{' (default)' if index == 0 else ''}")
    return 0
