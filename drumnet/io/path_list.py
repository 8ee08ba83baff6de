"""A text file that lists one path a line, written on any system."""

import codecs
import os
import unicodedata
from pathlib import Path

from drumnet.errors import DrumnetError
from drumnet.io.files import read_bytes
from drumnet.io.limits import MAX_LIST_BYTES


def read_path_list(listing: Path) -> list[Path]:
    """Each path is tried from the working folder, and then from the list's. A missing one stays in."""
    text = _decoded(read_bytes(listing, MAX_LIST_BYTES))
    if "\0" in text:
        raise DrumnetError(f"{listing}: is not a text file with one path a line")
    lines = filter(None, (line.strip().strip("\x1a\ufeff") for line in text.splitlines()))
    paths = [path for line in lines if (path := _listed_path(line, listing.parent))]
    if not paths:
        raise DrumnetError(f"{listing}: lists no files")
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
