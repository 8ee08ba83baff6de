"""The forms of real songs, from the Harmonix Set (Nieto, McCallum, Davies, Robertson, Stark and Egozy)."""

import re
import zlib
from itertools import pairwise
from pathlib import Path

from drumnet.errors import DrumnetError
from drumnet.io.folders import entries
from drumnet.io.labels import read_labels
from drumnet.structure.naming import NAMES

#: A song's sections in order, each with a name of ``NAMES`` and its seconds.
Form = list[tuple[str, float]]

#: One song in so many is kept from training, by its file's name.
_UNSEEN_EVERY = 5

_SOUNDLESS = ("silence", "end")
#: The first of these that a label contains gives its name. One with none of them is an instrumental.
_FOLDS = {
    "inst": "instrumental",
    **{name: name for name in sorted(NAMES, key=len, reverse=True)},
    "opening": "intro",
    "refrain": "chorus",
    "rap": "verse",
    "gtr": "solo",
    "transition": "break",
}


def read_forms(root: str | Path, *, unseen: bool) -> list[Form]:
    """The songs for training, or the unseen ones, from a folder of ``NAME.txt`` with a label a row."""
    paths = [path for path in entries(Path(root)) if path.suffix == ".txt"]
    chosen = (path for path in paths if (zlib.crc32(path.stem.encode()) % _UNSEEN_EVERY == 0) == unseen)
    if not (forms := list(map(read_form, chosen))):
        raise DrumnetError(f"{root}: holds too few songs; is this the Harmonix Set's folder of segments?")
    return forms


def read_form(path: Path) -> Form:
    """One song. Each label lasts until the next, so the last only marks the end."""
    form = [
        (_folded(label.name), after.time - label.time)
        for label, after in pairwise(read_labels(path))
        if label.name.lower() not in _SOUNDLESS and after.time > label.time
    ]
    if not form:
        raise DrumnetError(f"{path}: holds no sections; each row needs a time in seconds and a label")
    return form


def _folded(label: str) -> str:
    letters = re.sub("[^a-z]", "", label.lower())
    return next((name for part, name in _FOLDS.items() if part in letters), "instrumental")
