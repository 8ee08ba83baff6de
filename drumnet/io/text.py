"""Text files, however an editor or a spreadsheet saved them."""

import codecs

from drumnet.errors import DrumnetError
from drumnet.io.files import StrPath, read_bytes
from drumnet.io.limits import MAX_TEXT_BYTES

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # starts like UTF-16's, so it comes first
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: StrPath) -> str:
    """A file in UTF-8, UTF-16, UTF-32 or Windows-1252, with no byte-order mark and ``\\n`` for line ends."""
    data = read_bytes(path, MAX_TEXT_BYTES)
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            # Joined files have a mark at each seam, and DOS ends a file with Ctrl-Z.
            return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise DrumnetError(f"{path}: is not a text file; save it as plain text or CSV, in UTF-8")


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return (encoding,)
    start = data[:256]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:  # UTF-16 with no mark: every other byte of ASCII is zero
        return ("utf-16-be" if even > odd else "utf-16-le",)
    return "utf-8", "cp1252"
