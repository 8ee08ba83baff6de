"""Which rhythms drummers play: the states of the quantiser's HMM, and the odds of each move among them."""

import json
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

FORMAT = 1


class Subdivision(NamedTuple):
    """A way to play a cell, within a *feel* that lasts for many bars.

    Attributes:
        slots: how many a cell has if it is a quarter note, and if it is shorter.
        pairs: likewise, how many swung pairs it holds. Each is a triplet whose last slot is the offbeat.
    """

    feel: str
    slots: tuple[int, int]
    pairs: tuple[int, int] = (0, 0)


SUBDIVISIONS = (
    Subdivision("straight", (4, 2)),
    Subdivision("straight", (3, 1)),
    Subdivision("straight", (6, 3)),
    Subdivision("straight", (8, 4)),
    Subdivision("swung eighths", (3, 2), (1, 0)),
    Subdivision("swung eighths", (4, 4)),
    Subdivision("swung eighths", (6, 3)),
    Subdivision("swung sixteenths", (6, 3), (2, 1)),
    Subdivision("swung sixteenths", (3, 1)),
    Subdivision("swung sixteenths", (8, 4)),
)

#: In place of a slot: a cell's start where a move comes from, and its end where a move leads.
EDGE = 8


class Moves(NamedTuple):
    """Counts or probabilities. The first axis is 0 for cells of a quarter note, and 1 for shorter ones.

    Attributes:
        slots: from one hit's slot to the next one's, ``[2, subdivisions, EDGE + 1, EDGE + 1]``.
        changes: from one cell's subdivision to the next one's, ``[2, subdivisions, subdivisions]``.
    """

    slots: np.ndarray
    changes: np.ndarray

    def updated(self, counts: "Moves", strength: float) -> "Moves":
        """The posterior mean, if each row of these probabilities weighs as much as so many counts."""
        sums = (strength * old + new for old, new in zip(self, counts, strict=True))
        return Moves(*(each / each.sum(-1, keepdims=True).clip(min=1e-12) for each in sums))

    def text(self) -> str:
        """As :func:`bundled_prior` reads it."""
        rounded = np.vectorize(lambda chance: float(f"{chance:.3g}"))
        fields = {name: rounded(table).tolist() for name, table in self._asdict().items()}
        return json.dumps({"format": FORMAT, **fields}, separators=(",", ":")) + "\n"


@cache
def bundled_prior() -> Moves:
    """What ``recipes/notation_prior.py`` learned from Groove's training split."""
    stored = json.loads(files(__package__).joinpath("prior.json").read_text())
    return Moves(*(np.array(stored[name]) for name in Moves._fields))
