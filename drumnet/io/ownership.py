"""A command replaces or deletes only a file that it wrote, for the same input, and that is unchanged since.

Each file that a command writes gets a record in the hidden folder ``.drumnet`` beside it, so records move
and are copied with their files, and nothing is shared that a million takes or many machines must queue for.
A record has a line of JSON, an :class:`Entry`, for each content that the file may have. It names the new
content before that takes the file's place, so it is true whenever a process is killed.
"""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from drumnet.errors import DrumnetError
from drumnet.io.audio import OVERLAY_ENDINGS, audio_files
from drumnet.io.files import diverted, identity, is_marked, location_of, write_errors

FORMAT = 1
_RECORDS = ".drumnet"

#: An empty file is nobody's work, but for these, where it says that nothing is played.
_LABEL_SUFFIXES = (".hits", ".beats", ".sections", ".fills")


class Entry(NamedTuple):
    """Who wrote the content with this ``digest``, and from what. ``relative`` starts at the file's folder.

    ``detail`` is for a file that holds the results of many inputs.
    """

    format: int
    digest: str
    command: str
    settings: str
    source: str | None = None
    relative: str | None = None
    source_digest: str | None = None
    source_stamp: list[int] | None = None
    detail: list[str] | None = None

    def line(self) -> bytes:
        return f"{json.dumps(self._asdict())}\n".encode()


class Source:
    """An input file, or a folder of audio files. Make it before reading the input, which may be growing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.stamp = self._stamp()
        self.size = self.stamp[-1] if self.stamp else 0

    @cached_property
    def digest(self) -> str | None:
        """That of its content; None for a pipe, or if it has changed meanwhile."""
        digests = [_file_digest(path) for path in self._files()]
        return digest_of("".join(digests).encode()) if all(digests) and self._stamp() == self.stamp else None

    def is_in(self, entry: Entry, folder: Path) -> bool:
        """Whether an entry is of this input: the file at that place, or its content after a move.

        A copy is another input, unless ``folder``, which has the entry, was copied along with it.
        """
        if entry.source is None:
            return False
        there = identity(entry.source)
        if entry.source == str(location_of(self.path)) or (there and there == identity(self.path)):
            return True
        has_moved = not there or identity(folder / str(entry.relative)) == identity(self.path)
        return has_moved and self._has_content_of(entry)

    def is_unchanged_since(self, entry: Entry) -> bool:
        """The content is read only if the stamp differs. As for make, an input that was touched is new."""
        if not (self.stamp and entry.source_stamp):
            return False
        was_touched = entry.source == str(location_of(self.path)) and self.stamp[0] > entry.source_stamp[0]
        return self.stamp == entry.source_stamp or (not was_touched and self._has_content_of(entry))

    def _has_content_of(self, entry: Entry) -> bool:
        return entry.source_digest is not None and entry.source_digest == self.digest

    def _files(self) -> list[Path]:
        if not os.path.isdir(self.path):  # noqa: PTH112 - never raises
            return [self.path]
        return [path for path in audio_files(self.path, []) if not is_own_overlay(path)]

    def _stamp(self) -> list[int] | None:
        """A copy may set the time of modification at will, but not the time of the last change."""
        with suppress(OSError, ValueError):
            stats = [path.stat() for path in self._files()]
            modified, changed = [each.st_mtime_ns for each in stats], [each.st_ctime_ns for each in stats]
            return [max(modified), max(changed), sum(each.st_size for each in stats)]
        return None


class Claim:
    """The files that a command is about to write for one input.

    Args:
        command: one command never replaces another's files.
        source: the input, if there is one.
        overwrite: replace whatever is in the way.
        settings: plain values that decide the content, besides the input.
    """

    def __init__(
        self,
        command: str,
        paths: Iterable[Path],
        source: Path | Source | None = None,
        overwrite: bool = False,
        settings: object = None,
    ) -> None:
        self.command, self.paths, self.overwrite = command, list(paths), overwrite
        self.source = Source(source) if isinstance(source, Path) else source
        self.detail: list[str] | None = None
        self._settings = digest_of(json.dumps(settings, sort_keys=True).encode())

    def check(self, siblings: Collection[Path] = ()) -> None:
        """Refuse now, before any long work, if a file is in the way or cannot be written."""
        for path in [*self.paths, *filter(self.is_stale, siblings)]:
            with write_errors(path):
                self._require_replaceable(path)
                folder = next(parent for parent in path.absolute().parents if parent.exists())
                if not (folder.is_dir() and os.access(folder, os.W_OK)):
                    raise PermissionError(f"{folder} is not a writable folder")

    @contextmanager
    def writing(self, siblings: Collection[Path] = (), proven: Collection[Path] = ()) -> Iterator[None]:
        """Write the files in this block, by ``atomic_write``. At its end all take their places, or none.

        Args:
            siblings: files that the command may have written with these before. Stale ones are deleted.
            proven: files without a record that the caller knows to hold nothing of the user's.
        """
        with locked(self.paths), diverted({path: record_of(path, ".part") for path in self.paths}) as written:
            yield
            with write_errors(self.paths[0]):
                new = {path: _file_digest(temporary) for path, temporary in written.items()}
                stale = [path for path in siblings if path in proven or self.is_stale(path)]
                for path in [*new, *stale]:
                    if path not in proven:
                        self._require_replaceable(path, new.get(path))
                for path, digest in new.items():
                    entries = filter(None, [entry_of(path), self.entry(path, digest)])
                    record_of(path, ".new").write_bytes(b"".join(map(Entry.line, entries)))
                    record_of(path, ".new").replace(record_of(path))
                for path in stale:
                    remove(path)
                for path, temporary in written.items():
                    temporary.replace(path)

    def adopt(self) -> None:
        """Record the files as they are now, which the command has written in place."""
        with locked(self.paths):
            for path in self.paths:
                with write_errors(path):
                    record_of(path).write_bytes(self.entry(path, _file_digest(path)).line())

    def entry(self, path: Path, digest: str) -> Entry:
        """What to record of some content for ``path``."""
        entry = Entry(FORMAT, digest, self.command, self._settings, detail=self.detail)
        if not self.source:
            return entry
        location = relative = str(location_of(self.source.path))
        with suppress(ValueError):  # on another drive
            relative = os.path.relpath(location, path.parent.resolve())
        return Entry(*entry[:4], location, relative, self.source.digest, self.source.stamp, self.detail)

    def owns(self, entry: Entry, folder: Path) -> bool:
        """Whether this command made an entry, for this input."""
        is_for_input = self.source.is_in(entry, folder) if self.source else entry.source is None
        return entry.command == self.command and is_for_input

    def is_current(self, entry: Entry, folder: Path) -> bool:
        """Whether it also had these settings, and the input as it is now."""
        if entry.settings != self._settings or not self.owns(entry, folder):
            return False
        return not self.source or self.source.is_unchanged_since(entry)

    def is_stale(self, path: Path) -> bool:
        """Whether this command wrote a file with other settings, or from other content."""
        entry = entry_of(path)
        return entry is not None and entry.command == self.command and not self.is_current(entry, path.parent)

    def _require_replaceable(self, path: Path, new: str | None = None) -> None:
        if path.is_dir():
            raise IsADirectoryError("is a directory")
        if self.overwrite or not path.exists():
            return
        if path.is_file() and not path.stat().st_size and path.suffix not in _LABEL_SUFFIXES:
            return
        entry, digest = entry_of(path), _file_digest(path)
        if entry and not self.owns(entry, path.parent):
            other = f"for another input, {entry.source}" if entry.source else "for another input"
            maker = other if entry.command == self.command else "by another command"
            raise in_the_way(path, f"was written {maker}")
        if not digest or digest not in (new, entry and entry.digest):
            raise in_the_way(path, "was changed since drumnet wrote it" if entry else "may be your own work")


def in_the_way(path: Path, reason: str) -> DrumnetError:
    return DrumnetError(f"{path} {reason}, and is kept; move it, write elsewhere, or give --overwrite")


def record_of(path: Path, suffix: str = "") -> Path:
    """A file's record. A suffix names a temporary file, which the next write takes over after a kill."""
    return path.parent / _RECORDS / f"{digest_of(os.fsencode(path.name))}{suffix}"


def entries_of(path: Path) -> list[Entry]:
    """A file's record, oldest first. A line that is damaged, or of a later format, proves nothing."""
    entries = []
    with suppress(OSError, ValueError):
        for line in record_of(path).read_bytes().splitlines():
            with suppress(ValueError, TypeError):
                entries.append(Entry(**json.loads(line)))
    return [entry for entry in entries if entry.format == FORMAT]


def entry_of(path: Path) -> Entry | None:
    """The entry for a file's content, or the latest if it was edited. None without a file or a record."""
    entries = entries_of(path) if identity(path) else []
    if len(entries) > 1:
        return {entry.digest: entry for entry in entries}.get(_file_digest(path), entries[-1])
    return entries[0] if entries else None


def is_unedited(path: Path) -> bool:
    """Whether a file is as a command wrote it."""
    return (entry := entry_of(path)) is not None and entry.digest == _file_digest(path)


def remove(path: Path) -> None:
    """Delete a file and its record."""
    path.unlink(missing_ok=True)
    record_of(path).unlink(missing_ok=True)


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def _file_digest(path: Path) -> str:
    """Empty if there is no file to read."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    return ""


def is_own_overlay(path: Path) -> bool:
    """Whether this is a take with drumnet's clicks or playback, which must not pass for another take."""
    return path.name.endswith(OVERLAY_ENDINGS) and is_marked(path)


@contextmanager
def locked(paths: Collection[Path]) -> Iterator[None]:
    """Wait for any other process that writes these files. A take's files share one of 256 locks."""
    stems = {(path.parent, os.fsencode(path.name.partition(".")[0])) for path in paths}
    with ExitStack() as held:
        with write_errors(next(iter(paths))):
            for folder, name in sorted({(folder.resolve(), digest_of(stem)[:2]) for folder, stem in stems}):
                held.enter_context(_lock(folder, name, timeout=-1))
        yield


@contextmanager
def folder_lock(folder: Path, holder: str) -> Iterator[None]:
    """Keep a folder to one ``holder``, such as ``training run``. The lock ends with its process."""
    with ExitStack() as held:
        with write_errors(folder):
            try:
                held.enter_context(_lock(folder, "run", timeout=0))
            except Timeout:
                advice = "wait for it, or choose another folder"
                raise DrumnetError(f"{folder}: is in use by another {holder}; {advice}") from None
        yield


def _lock(folder: Path, name: str, timeout: float) -> FileLock:
    (folder / _RECORDS).mkdir(parents=True, exist_ok=True)
    return FileLock(folder / _RECORDS / f"{name}.lock", timeout=timeout)
