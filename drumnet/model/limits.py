"""The most that a model may declare. Checked before anything is built, so that no file can exhaust memory."""

import inspect
import math
from collections.abc import Mapping, Sequence
from typing import Any

from drumnet.errors import DrumnetError

MOST_DRUMS = 128

#: Values in a model's record, which lists every take that it was trained on.
MOST_RECORDED = 1_000_000

_LARGEST = {
    "transcriber": {
        "bands": 384,
        "templates": 512,
        "channels": 256,
        "width": 2048,
        "memory": 1024,
        "listener": 128,
        "harmony": 256,
        "opening": 512,
    },
    "backbone": {"layers": 8, "heads": 32, "context": 1024},
    "beats": {"channels": 64, "width": 512, "context": 2048, "scored": 64},
    "bars": {"memory": 64, "hidden": 512},
    "second_pass": {"channels": 256, "width": 1024, "layers": 12},
    "metrical_pass": {"channels": 128, "width": 1024, "layers": 16},
    "generator": {"memory": 32, "hidden": 2048, "gibbs_steps": 1000},
}
_LARGEST_OTHER = 1024
_MAY_BE_ZERO = {"templates", "listener", "harmony", "opening"}
_MOST_VALUES, _LONGEST_TEXT = 1000, 1000


def check_plain(name: str, value: object, most: int = _MOST_VALUES) -> None:
    """Refuse all but a modest number of numbers and texts, in lists and dictionaries."""
    waiting = [value]
    for _ in range(most):
        item = waiting.pop()
        if isinstance(item, Mapping):
            if not all(isinstance(key, str) for key in item):
                raise DrumnetError(f"{name} has a key that is not text")
            waiting += [*item.keys(), *item.values()]
        elif isinstance(item, list | tuple):
            waiting += item
        elif isinstance(item, str) and len(item) > _LONGEST_TEXT:
            raise DrumnetError(f"{name} holds a text longer than the limit of {_LONGEST_TEXT} characters")
        elif not isinstance(item, str | int | float | None):
            raise DrumnetError(f"{name} holds a {type(item).__name__}, where plain values are needed")
        if not waiting:
            return
        if len(waiting) > most:
            break
    raise DrumnetError(f"{name} holds more than the limit of {most} values")


def check_sizes(stage: str, kind: type, arguments: Mapping[str, Any]) -> None:
    """Hold each argument of one of drumnet's stages to the type of its default, and sizes to their limits."""
    defaults = {name: parameter.default for name, parameter in inspect.signature(kind).parameters.items()}
    defaults = {name: default for name, default in defaults.items() if default is not inspect.Parameter.empty}
    for name, value in arguments.items():
        if name not in defaults:
            raise DrumnetError(f"{stage} has no argument {name!r}, only {', '.join(defaults) or 'its width'}")
        default, largest = defaults[name], _LARGEST[stage].get(name, _LARGEST_OTHER)
        sizes = range(0 if name in _MAY_BE_ZERO else 1, largest + 1)
        if isinstance(default, bool):
            fits, wanted = isinstance(value, bool), "true or false"
        elif isinstance(default, float):
            fits, wanted = type(value) in (int, float) and 0 <= value < math.inf, "a number, 0 or more"
        elif isinstance(default, int):
            fits, wanted = (
                _is_among(value, sizes),
                f"a whole number from {sizes[0]} to the limit of {largest}",
            )
        elif isinstance(default, tuple):
            fits = isinstance(value, Sequence) and [_is_among(v, sizes) for v in value] == [True] * len(
                default
            )
            wanted = f"{len(default)} whole numbers from 1 to the limit of {largest}"
        else:
            fits, wanted = isinstance(value, Mapping | None), "a dictionary"
        if not fits:
            raise DrumnetError(f"{stage}.{name} must be {wanted}, not {str(value)[:40]}")


def _is_among(value: object, sizes: range) -> bool:
    return type(value) is int and value in sizes
