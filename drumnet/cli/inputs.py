"""From the ``INPUT`` arguments to files, each with a name of its own for its results."""

import codecs
import os
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, count, takewhile
from pathlib import Path
from typing import NamedTuple

from drumnet.errors import DrumnetError
from drumnet.io.audio import AUDIO_SUFFIXES, UNSUPPORTED_SUFFIXES
from drumnet.io.document import Document, read_document
from drumnet.io.files import identity, is_marked, read_bytes
from drumnet.io.folders import files_under, name_key
from drumnet.io.limits import MAX_LIST_BYTES
from drumnet.io.midi import MIDI_SUFFIXES

_SUFFIXES = {*AUDIO_SUFFIXES, *UNSUPPORTED_SUFFIXES, *MIDI_SUFFIXES}


class Take(NamedTuple):
    """An input file, and its results' path within the output folder, without an ending."""

    path: Path
    name: Path


@dataclass
class Inputs:
    """The files to analyse, the lists that named them, and a message for each folder or list that failed."""

    takes: list[Take] = field(default_factory=list)
    lists: list[Path] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def find_inputs(arguments: Iterable[str], multitrack: bool = False) -> Inputs:
    """Expand lists, and folders but for multitracks. A missing file stays in, and fails in its turn."""
    inputs = Inputs()
    for argument in arguments:
        paths = [Path(argument)]
        if argument.startswith("@") and not os.path.lexists(argument):
            inputs.lists.append(Path(os.path.expanduser(argument[1:])))  # noqa: PTH111 - this one never raises
            paths = _listed(inputs.lists[-1], inputs.failures)
        elif not argument:  # an unset shell variable, which Path would take for the working directory
            inputs.failures.append("an input's name is empty")
            continue
        for path in paths:
            is_folder = os.path.isdir(path)  # noqa: PTH112 - this one never raises
            if multitrack and is_folder:
                inputs.takes.append(Take(path, Path(path.resolve().name)))
            elif multitrack:
                inputs.failures.append(f"{path}: is no folder, and --multitrack takes one for each take")
            elif is_folder:
                inputs.takes += _in_folder(path, inputs.failures)
            else:
                inputs.takes.append(Take(path, Path(path.stem)))
    return inputs


def with_distinct_names(takes: Iterable[Take]) -> list[Take]:
    """Each file once. Takes that share a name get their folders in it, or their suffix, or else a number."""
    unique: dict[Path, Take] = {}
    for take in takes:
        unique.setdefault(_location(take.path), take)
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


def is_result_of(result: Document, path: Path) -> bool:
    """Whether a result's source is this file. If the source is not found from here, its name decides."""
    source = Path(str(result["source"]))
    found = identity(source)
    return found == identity(path) if found else source.name == path.name


def take_finder(takes: Sequence[Take]) -> Callable[[Document], Take | None]:
    """A function from a result to its take, if it is among these.

    A relative source may date from another working directory. If it is not found from here, it stands for
    the one take whose path ends like it.
    """
    by_location = {_location(take.path): take for take in takes}

    @cache
    def by_ending(length: int) -> dict[tuple[str, ...], Take | None]:
        found: dict[tuple[str, ...], Take | None] = {}
        for take in takes:
            ending = take.path.absolute().parts[-length:]
            found[ending] = None if ending in found else take
        return found

    def find(result: Document) -> Take | None:
        source = Path(str(result["source"]))
        if (take := by_location.get(_location(source))) or identity(source):
            return take
        ending = tuple(part for part in source.parts if part != "..")
        return by_ending(len(ending)).get(ending)

    return find


def _location(path: Path) -> Path:
    return Path(os.path.realpath(path.parent), path.name)


def _in_folder(root: Path, failures: list[str]) -> list[Take]:
    takes = [
        Take(path, path.relative_to(root).with_suffix(""))
        for path in files_under(root, failures)
        if path.suffix.lower() in _SUFFIXES and not _is_earlier_output(path)
    ]
    if not takes and os.access(root, os.R_OK):
        failures.append(f"{root}: holds no audio or MIDI files")
    return takes


def _is_earlier_output(path: Path) -> bool:
    """Clicks and transcriptions among the takes must not become inputs of the next run."""
    if path.suffix == ".mid" and is_marked(path):
        result = read_document(path.with_suffix(".json"))
        return result is not None and not is_result_of(result, path)
    return path.name.endswith(".clicks.wav") and is_marked(path)


def _listed(listing: Path, failures: list[str]) -> list[Path]:
    try:
        text = _decoded(read_bytes(listing, MAX_LIST_BYTES))
    except DrumnetError as error:
        failures.append(str(error))
        return []
    if "\0" in text:
        failures.append(f"{listing}: is not a text file with one path a line")
        return []
    lines = filter(None, (line.strip().strip("\x1a\ufeff") for line in text.splitlines()))
    paths = [path for line in lines if (path := _listed_path(line, listing.parent))]
    if not paths:
        failures.append(f"{listing}: lists no files")
    return paths


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    return data.decode("utf-8-sig", errors="surrogateescape")


def _listed_path(line: str, beside: Path) -> Path | None:
    """The first reading of a line that names something; None for a comment."""
    bare = line[1:-1] if line[0] == line[-1] and line[0] in "\"'" else line  # as "Copy as path" gives it
    portable = os.path.expanduser(bare.replace("\\", "/"))  # noqa: PTH111
    spellings = [line, bare, portable, _bytes(portable).decode("cp1252", errors="replace")]
    spellings += [unicodedata.normalize(form, portable) for form in ("NFC", "NFD")]
    for folder in Path(), beside:
        for spelling in filter(None, spellings):
            if os.path.lexists(path := folder / os.fsdecode(_bytes(spelling))):
                return path
    return None if line.startswith("#") or not bare else Path(os.fsdecode(_bytes(bare)))


def _bytes(text: str) -> bytes:
    """A name as it is on disk, whatever the locale, with any bytes that were not UTF-8 as they came."""
    return text.encode(errors="surrogateescape")
