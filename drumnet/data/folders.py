"""Finding the files of a dataset or a kit, which was often packed on another system."""

import unicodedata
from collections.abc import Iterator
from pathlib import Path

from drumnet.errors import DrumnetError
from drumnet.io.files import cause_of


def entries(folder: Path) -> list[Path]:
    """What a folder holds, in order, without hidden files and other clutter."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "__MACOSX")))
    except OSError as error:
        raise DrumnetError(f"{folder}: {cause_of(error)}") from error


def files_under(folder: Path, visited: set[Path] | None = None) -> Iterator[Path]:
    """Every file in a folder and its subfolders, in order."""
    visited = set() if visited is None else visited
    visited.add(folder.resolve())  # links are followed, and may form a loop
    for path in entries(folder):
        if not path.is_dir():
            yield path
        elif path.resolve() not in visited:
            yield from files_under(path, visited)


def spelling(name: str) -> str:
    """One form for names that some file systems cannot tell apart."""
    return unicodedata.normalize("NFC", name).casefold()


def locate(folder: Path, name: str, named_in: str) -> Path:
    """The file that another names, with either kind of slash and in any letter case."""
    path = folder
    try:
        for part in Path(name.replace("\\", "/")).parts:
            alike = () if (path / part).exists() or not path.is_dir() else path.iterdir()
            path = next((each for each in alike if spelling(each.name) == spelling(part)), path / part)
        if path.is_file():
            return path
    except OSError:
        pass
    raise DrumnetError(f"{named_in}: names {name[:200]!r}, and there is no such file")
