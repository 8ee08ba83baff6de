"""A plain folder: audio files, each with label files of the same name."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection
from functools import partial
from pathlib import Path

from drumnet.data.datasets.items import Item
from drumnet.data.groove import SPLITS
from drumnet.errors import DrumnetError, warn
from drumnet.io.audio import AUDIO_SUFFIXES
from drumnet.io.corrected import CorrectedFiles, is_corrected
from drumnet.io.files import is_marked
from drumnet.io.folders import files_under, name_key
from drumnet.io.labels import read_beats, read_labels
from drumnet.io.midi import MIDI_SUFFIXES
from drumnet.io.ownership import entry_of, is_own_overlay, is_unedited
from drumnet.io.results.tables import CSV_MARK

_TEXTS = (".jams", ".svl", ".xml", ".tsv", ".csv", ".lab", ".txt")

# Each in order of preference.
_SUFFIXES = {
    "audio": AUDIO_SUFFIXES,
    "hits": (".hits", *_TEXTS, *MIDI_SUFFIXES),
    "beats": (".beats", *_TEXTS),
}
_MARKED = re.compile(r"(.+)[._-](hits|beats)", re.IGNORECASE)

_Files = dict[str, Path]


def folder_items(root: Path) -> list[Item]:
    """The first subfolder names a take's kit, after any that is called train, validation or test."""
    takes = list(filter(_is_a_take, _joined(_grouped(root))))
    if guessed := [
        path for files in takes for path in files.values() if "audio" in files and _is_guess(path)
    ]:
        warn(f"labels such as {guessed[0]} are what analyze found, uncorrected; scores on them mean nothing")
    return [_item(root, files) for files in takes]


def _is_result(path: Path) -> bool:
    return (entry := entry_of(path)) is not None and entry.command == "analyze" and is_unedited(path)


def _is_guess(path: Path, seen: Collection[Path] = ()) -> bool:
    """A result is no guess if it only repeats what the user wrote or corrected, in any number of steps."""
    if not (_is_result(path) and (entry := entry_of(path))):
        return False
    source = Path(os.path.realpath(path.parent / (entry.relative or "")))
    if source in seen or not is_corrected(source):
        return True
    files = CorrectedFiles(source)
    given = files.beats if CorrectedFiles(path).is_beats and not files.is_result else source
    return given is None or _is_guess(given, [*seen, source])


def _grouped(root: Path) -> dict[tuple[Path, str], _Files]:
    paths = list(files_under(root))
    audio = {(path.parent, name_key(path.stem)) for path in paths if path.suffix.lower() in AUDIO_SUFFIXES}
    groups: dict[tuple[Path, str], _Files] = defaultdict(dict)
    labelled = set()
    for is_result, path in sorted((_is_result(path), path) for path in paths):  # the user's own come first
        stem, kinds = name_key(path.stem), _kinds(path)
        marked = _MARKED.fullmatch(stem)
        if marked and path.suffix.lower() in _TEXTS and (path.parent, stem) not in audio:
            stem, kinds = marked[1], [marked[2]]
        if not is_result and {"hits", "beats"} & set(kinds):
            labelled.add((path.parent, stem))
        for kind in () if is_result and (path.parent, stem) in labelled else kinds:
            files = groups[path.parent, stem]
            files[kind] = min(files.get(kind, path), path, key=partial(_preference, kind))
    return groups


def _preference(kind: str, path: Path) -> int:
    return _SUFFIXES[kind].index(path.suffix.lower())


def _kinds(path: Path) -> list[str]:
    suffix = path.suffix.lower()
    if is_own_overlay(path):
        return []
    if suffix == ".jams" or (suffix == ".csv" and is_marked(path, CSV_MARK)):
        return [kind for kind in ("hits", "beats") if _holds(path, kind, if_damaged=True)]
    return [kind for kind, suffixes in _SUFFIXES.items() if suffix in suffixes][:1]


def _joined(groups: dict[tuple[Path, str], _Files]) -> list[_Files]:
    """Labels may also have a folder of their own, if only one audio file has their name."""
    counts = Counter(stem for (_, stem), files in groups.items() if "audio" in files)
    owners = {stem: files for (_, stem), files in groups.items() if "audio" in files and counts[stem] == 1}
    joined = []
    for (_, stem), files in groups.items():
        if stem in owners and owners[stem].keys().isdisjoint(files):
            owners[stem] |= files
        else:
            joined.append(files)
    return joined


def _is_a_take(files: _Files) -> bool:
    """A text with no audio beside it may be anything, and counts only if it reads as labels."""
    return any(path.suffix.lower() not in _TEXTS or _holds(path, kind) for kind, path in files.items())


def _holds(path: Path, kind: str, if_damaged: bool = False) -> bool:
    try:
        return len(read_beats(path)[0]) > 0 if kind == "beats" else any(row.name for row in read_labels(path))
    except DrumnetError:
        return if_damaged


def _item(root: Path, files: _Files) -> Item:
    first = files.get("audio") or next(iter(files.values()))
    name = first.relative_to(root).with_suffix("")
    if "audio" not in files and first.suffix.lower() in _TEXTS and (marked := _MARKED.fullmatch(name.name)):
        name = name.with_name(marked[1])
    folders = list(name.parts[:-1])
    split = SPLITS[folders.pop(0).lower()] if folders and folders[0].lower() in SPLITS else ""
    paths = files.get("audio"), files.get("hits"), files.get("beats")
    return Item(name.as_posix(), *paths, name.as_posix(), folders[0] if folders else "", split)
