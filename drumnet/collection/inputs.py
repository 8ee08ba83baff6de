"""From files, folders and lists to takes, each with a name of its own for its results."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import chain, count
from pathlib import Path

from drumnet.errors import DrumnetError
from drumnet.io.audio import AUDIO_SUFFIXES
from drumnet.io.corrected import CorrectedFiles, is_corrected, take_name
from drumnet.io.files import StrPath, identity, is_marked, location_of
from drumnet.io.folders import files_under, name_key
from drumnet.io.midi import MIDI_SUFFIXES
from drumnet.io.ownership import Entry, Source, entry_of, is_own_overlay
from drumnet.io.path_list import read_path_list
from drumnet.io.results.document import Document, read_document

_SUFFIXES = {*AUDIO_SUFFIXES, *MIDI_SUFFIXES}


class Take(Source):
    """An input as it was when it was found, and its results' path in the output folder, without an ending."""

    def __init__(self, path: Path, name: Path) -> None:
        self.corrected = CorrectedFiles(path) if is_corrected(path) else None
        self.inputs = self.corrected.inputs if self.corrected else [path]
        self._origins = self.corrected.origins() if self.corrected else set()
        super().__init__(path)
        self.name = name

    def is_in(self, entry: Entry, folder: Path) -> bool:
        """Corrections are of the same take as what they correct, so they may renew its unedited files."""
        return entry.source in self._origins or super().is_in(entry, folder)

    def _files(self) -> list[Path]:
        return self.inputs if self.corrected else super()._files()


class Inputs:
    """Expands lists, and folders but for multitracks. A missing file stays in, and fails in its turn.

    Attributes:
        takes: the files to analyse.
        lists: the files that named some of them.
        failures: a message for each folder or list that failed.
    """

    def __init__(self, arguments: Iterable[StrPath], multitrack: bool = False) -> None:
        self.takes: list[Take] = []
        self.lists: list[Path] = []
        self.failures: list[str] = []
        for argument in arguments:
            try:
                for path in self._paths(argument):
                    self._add(path, multitrack)
            except DrumnetError as error:
                self.failures.append(str(error))
        beats = {each for take in self.takes for each in take.inputs[1:]}  # they are read with their hits
        self.takes = [take for take in self.takes if take.path not in beats]

    def errors(self) -> list[tuple[Path, DrumnetError]]:
        """Each failure with the folder or list that it names."""
        return [(Path(failure.rpartition(": ")[0]), DrumnetError(failure)) for failure in self.failures]

    def _paths(self, argument: StrPath) -> list[Path]:
        if not argument:  # an unset shell variable, which Path would take for the working directory
            raise DrumnetError("an input's name is empty")
        if isinstance(argument, str) and argument.startswith("@") and not os.path.lexists(argument):
            self.lists.append(Path(os.path.expanduser(argument[1:])))  # noqa: PTH111 - this one never raises
            return read_path_list(self.lists[-1])
        return [Path(argument)]

    def _add(self, path: Path, multitrack: bool) -> None:
        is_folder = os.path.isdir(path)  # noqa: PTH112 - this one never raises
        if multitrack and is_folder:
            self.takes.append(Take(path, Path(path.resolve().name)))
        elif multitrack:
            self.failures.append(f"{path}: is no folder, and --multitrack takes one for each take")
        elif not is_folder:
            self.takes.append(Take(path, Path(take_name(path))))
        elif files := list(filter(_is_take, files_under(path, self.failures))):
            self.takes += [Take(file, file.relative_to(path).with_suffix("")) for file in files]
        elif os.access(path, os.R_OK):
            self.failures.append(f"{path}: holds no audio or MIDI files")


def _is_take(path: Path) -> bool:
    """Clicks and transcriptions among the takes must not become inputs of the next run."""
    if path.suffix != ".mid":
        return path.suffix.lower() in _SUFFIXES and not is_own_overlay(path)
    if (entry := entry_of(path)) and entry.command == "analyze":  # even if a DAW has saved it since
        return not path.with_suffix(".json").exists()
    result = is_marked(path) and read_document(path.with_suffix(".json"))
    return not result or is_result_of(result, path)


def is_result_of(document: Document, path: Path) -> bool:
    """Whether a result's ``source`` is this file. If it is not found from here, its name decides."""
    source = Path(str(document["source"]))
    found = identity(source)
    return found == identity(path) if found else source.name == path.name


def with_distinct_names(takes: Iterable[Take]) -> list[Take]:
    """Each file once. Takes that share a name get their folders in it, or their suffix, or else a number."""
    unique: dict[Path, Take] = {}
    for take in takes:
        unique.setdefault(location_of(take.path), take)
    namesakes = defaultdict(list)
    for location, take in unique.items():
        namesakes[name_key(take.name)].append(location)

    for locations in namesakes.values():
        folders = Counter(location.parent for location in locations)
        shared = os.path.commonprefix([folder.parts for folder in folders])  # noqa: RUF071 - these are parts
        for location in locations:
            take = unique[location]
            folder = Path(*location.parent.parts[max(len(shared), 1) :])
            stem = location.name if folders[location.parent] > 1 else take.name.name
            take.name = (folder if len(folders) > 1 else take.name.parent) / stem

    taken: set[str] = set()
    for take in unique.values():
        names = chain([take.name], (Path(f"{take.name}-{number}") for number in count(2)))
        take.name = next(name for name in names if name_key(name) not in taken)
        taken.add(name_key(take.name))
    return list(unique.values())
