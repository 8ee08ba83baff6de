"""Input files, each with a name of its own for its results."""

import os
from collections import Counter
from collections.abc import Iterable
from itertools import chain, count, takewhile
from pathlib import Path
from typing import NamedTuple

from drumnet.io.folders import name_key


class Take(NamedTuple):
    """An input file, and its results' path within the output folder, without an ending."""

    path: Path
    name: Path


def with_distinct_names(takes: Iterable[Take]) -> list[Take]:
    """Each file once. Takes that share a name get their folders in it, or their suffix, or else a number."""
    unique: dict[Path, Take] = {}
    for take in takes:
        unique.setdefault(location_of(take.path), take)
    namesakes: dict[str, list[Path]] = {}
    for location, take in unique.items():
        namesakes.setdefault(name_key(take.name), []).append(location)

    names = {}
    for locations in namesakes.values():
        folders = Counter(location.parent for location in locations)
        levels = zip(*(folder.parts for folder in folders), strict=False)
        shared = len(list(takewhile(lambda parts: len(set(parts)) == 1, levels)))
        for location in locations:
            folder = Path(*location.parent.parts[max(shared, 1) :])
            stem = location.name if folders[location.parent] > 1 else unique[location].name.name
            names[location] = (folder if len(folders) > 1 else unique[location].name.parent) / stem

    taken: set[str] = set()
    distinct = []
    for location, take in unique.items():
        numbered = (Path(f"{names[location]}-{number}") for number in count(2))
        name = next(name for name in chain([names[location]], numbered) if name_key(name) not in taken)
        taken.add(name_key(name))
        distinct.append(Take(take.path, name))
    return distinct


def location_of(path: Path) -> Path:
    """One path for all the ways to a file's folder. A link to the file itself stays a take of its own."""
    return Path(os.path.realpath(path.parent), path.name)
