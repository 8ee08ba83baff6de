"""Put parts of several models into one: python recipes/bundle.py OUT.pt BASE.pt [PART=MODEL.pt ...]

A part is a stage, or a path such as transcriber.listener. The passes over whole takes are then tied to the
stages that they revise, so give only parts that were trained to work together.
"""

import sys

from drumnet.errors import DrumnetError
from drumnet.model.storage import load


def main(out: str, base: str, *choices: str) -> None:
    model = load(base)
    for part, _, path in (choice.partition("=") for choice in choices):
        try:
            owner, _, name = part.rpartition(".")
            setattr(model.get_submodule(owner), name, load(path).get_submodule(part))
        except AttributeError as error:
            raise DrumnetError(f"{path}: has no {part}") from error
    if model.second_pass:
        model.second_pass.tie_to(model.transcriber)
    if model.metrical_pass:
        model.metrical_pass.tie_to(model.beats, model.bars)
    model.record = {}  # it would speak for one stage alone, and name this machine's folders
    model.save(out)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except DrumnetError as error:
        sys.exit(str(error))
