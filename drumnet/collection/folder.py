"""A folder of results: files for each take, lines of a few files, or both, and a summary table."""

import json
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from drumnet.collection.batches import unexpected
from drumnet.collection.inputs import Take, is_result_of
from drumnet.collection.lines import ResultLines, Stored
from drumnet.collection.summary import SUMMARY, Row, failed_row, row_of, update_summary
from drumnet.errors import DrumnetError, UsageError
from drumnet.inference.analyzer import Result
from drumnet.io.audio import open_multitrack, open_recording
from drumnet.io.corrected import PADDING_SECONDS
from drumnet.io.files import identity, is_disk_full, write_errors
from drumnet.io.folders import name_key
from drumnet.io.midi import MIDI_SUFFIXES
from drumnet.io.ownership import Claim, entry_of, in_the_way, is_unedited
from drumnet.io.results import CHART_ENDINGS, ENDINGS
from drumnet.io.results.document import Document, read_document
from drumnet.io.results.formats import TEXTS
from drumnet.version import __version__

#: The fingerprint of the model that came with drumnet 0.1, which kept no records.
_RELEASED_MODEL = "8d63346faada"


class Settled(NamedTuple):
    """A take that needs no analysis, because it has a result or a file is in its way."""

    row: Row
    result: Stored | None = None
    has_earlier_version: bool = False


@dataclass
class ResultFolder:
    """A run's leader opens it and reviews each take. Every process then writes through a copy.

    Attributes:
        formats: as ``--format`` names them.
        made_by: that of the run's results.
        inputs: all that the run reads, which even ``overwrite`` keeps.
    """

    root: Path
    formats: Collection[str]
    made_by: dict[str, object]
    overwrite: bool = False
    has_bundled_model: bool = True
    inputs: Sequence[Path] = ()

    def __post_init__(self) -> None:
        self._lines = ResultLines(self.root) if "jsonl" in self.formats else None
        self._file_formats = () if set(self.formats) == {"jsonl"} else ("json", *self.formats)
        self._absent = () if "sections" in self.made_by else CHART_ENDINGS

    @contextmanager
    def opened(self, takes: Sequence[Take]) -> Iterator[None]:
        with write_errors(self.root):
            if self.root.is_file():
                raise UsageError(f"{self.root}: is a file, and -o needs a folder")
            self.root.mkdir(parents=True, exist_ok=True)
        if not os.access(self.root, os.W_OK):  # better said now than after a night's work
            raise DrumnetError(f"{self.root}: is read-only; choose another folder with -o")
        with self._lines.opened(takes) if self._lines else nullcontext():
            yield

    def paths(self, take: Take, formats: Collection[str] = ()) -> list[Path]:
        """A take's files in these formats, or else in the run's, with JSON first.

        Corrections that are among those files are left out, if there is any other to write.
        """
        wanted = formats or self._file_formats
        endings = (each for name in ENDINGS if name in wanted for each in ENDINGS[name])
        paths = [self.root / f"{take.name}{ending}" for ending in endings if ending not in self._absent]
        own = set(map(identity, take.inputs)) - {None} if take.corrected else set()
        return [path for path in paths if not own or identity(path) not in own] or paths

    def review(self, take: Take, skip_existing: bool) -> Settled | None:
        """None if the take is to be analysed."""
        if skip_existing and (result := self._finished(take)) and (document := result.document()):
            row = row_of(take.path, "skipped", result.path.relative_to(self.root), document)
            return Settled(row, result, document["made_by"].get("version", __version__) != __version__)
        try:
            self.check(take)
        except DrumnetError as error:
            return Settled(failed_row(take.path, error))
        return None

    def check(self, take: Take) -> None:
        """Refuse a take before its analysis, if a file is in the way."""
        if paths := self.paths(take):
            for path in filter(self._is_input, paths):
                raise DrumnetError(f"{path} is an input, and is kept; choose another folder with -o")
            self._claim(take, paths).check(self._obsolete(take))
        for line in self._lines.earlier[take] if self._lines else ():
            if not (line.entry or self.overwrite):
                raise in_the_way(line.path, "has a line for it that may be your own work")

    def write(self, take: Take, result: Result, document: Document) -> Row:
        """Raises only if no other take could be written either."""
        try:
            if paths := self.paths(take):
                self.write_files(take, result)
        except Exception as error:
            if is_disk_full(error.__cause__):
                raise
            return failed_row(take.path, unexpected(error))
        path = self._lines.add(take, self._claim(take), document) if self._lines else paths[0]
        return row_of(take.path, "analysed", path.relative_to(self.root), document)

    def write_files(self, take: Take, result: Result) -> None:
        """All or none. Formats that an earlier run asked for are renewed too, unless they were edited."""
        claim = self._claim(take, self.paths(take))
        others = [path for path in self.paths(take, ENDINGS) if path not in claim.paths]
        stale = filter(claim.is_stale, others)
        claim.paths += [path for path in stale if is_unedited(path) and not self._is_input(path)]
        with claim.writing(self._obsolete(take), self._unrecorded_charts(take)):
            for path in claim.paths:
                result.save(path)

    def summarize(self, takes: Iterable[Take], rows: Sequence[Row]) -> Path:
        """Put a run's rows in the table, which is ``summary-2.csv`` or later if another file has its name."""
        taken = {name_key(Path(f"{take.name}.csv").parts[0]) for take in takes}
        for name in chain([SUMMARY], (f"summary-{number}.csv" for number in count(2))):
            path = self.root / name
            if name not in taken and not self._is_input(path) and update_summary(path, rows, self.overwrite):
                break
        return path

    def _finished(self, take: Take) -> Stored | None:
        """The take's result, if the same settings made it in every format, from the take as it is now."""
        result = None
        if paths := self.paths(take):
            result = Stored(paths[0], entry_of(paths[0]))
            if not self._is_current(take, result, paths[1:]):
                return None
        if self._lines:
            return next((line for line in self._lines.earlier[take] if self._is_current(take, line)), None)
        return result

    def _is_current(self, take: Take, result: Stored, others: Sequence[Path] = ()) -> bool:
        if result.entry:
            claim, entries = self._claim(take), [result.entry, *map(entry_of, others)]
            return all(entry and claim.is_current(entry, result.path.parent) for entry in entries)
        with suppress(OSError):
            dates = [path.stat().st_mtime_ns for path in (result.path, *others)]
            # A file older than the JSON is left from a run with other settings.
            if take.stamp and take.stamp[0] <= dates[0] == min(dates) and (document := result.document()):
                is_same = is_result_of(document, take.path) and self._is_made_alike(document)
                return is_same and _covers(document, take.path)
        return False

    def _is_made_alike(self, document: Document) -> bool:
        """For a result that was copied, edited or made by drumnet 0.1, and so cannot be replaced.

        Unless ``overwrite`` is set, it is enough that an earlier version made it with the same options.
        """
        old, new = document["made_by"], json.loads(json.dumps(self.made_by))
        if not self.overwrite:
            old = old | {key: new[key] for key in ("version", "sections_model") if key in old and key in new}
            if self.has_bundled_model and old.get("model") == _RELEASED_MODEL:
                old |= {key: new[key] for key in ("model", "second_pass") if key in new}
        return old == new

    def _obsolete(self, take: Take) -> list[Path]:
        return [self.root / f"{take.name}{ending}" for ending in self._absent]

    def _unrecorded_charts(self, take: Take) -> list[Path]:
        """Those of drumnet 0.1 that only repeat the JSON which ``overwrite`` is about to replace."""
        charts, proven = [path for path in self._obsolete(take) if path.exists()], []
        if self.overwrite and charts and (old := read_document(self.paths(take)[0])):
            for path in charts:
                with suppress(OSError, LookupError, TypeError, ValueError):  # the JSON may have been edited
                    proven += [path] if path.read_bytes() == TEXTS[path.suffix](old).encode() else []
        return proven

    def _claim(self, take: Take, paths: Iterable[Path] = ()) -> Claim:
        return Claim("analyze", paths, take, self.overwrite, self.made_by)

    def _is_input(self, path: Path) -> bool:
        """Until a file is in the way, a million inputs needn't be looked at."""
        return (found := identity(path)) is not None and found in self._identities

    @cached_property
    def _identities(self) -> set[tuple[int, int] | None]:
        return set(map(identity, self.inputs))


def _covers(document: Document, path: Path) -> bool:
    """Another input of that name has another length, and so has one that was still being copied."""
    if path.suffix.lower() in MIDI_SUFFIXES:  # one that is cut short gives no result
        return True
    try:
        recording = (open_multitrack if path.is_dir() else open_recording)(path)
        return abs(recording.duration - document["duration"]) <= PADDING_SECONDS
    except (DrumnetError, KeyError, TypeError):
        return False
