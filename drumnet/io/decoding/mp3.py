"""MP3 files whose first frame doesn't state their true length: streamed, cut or joined ones.

libsndfile guesses a length from that frame's size, and stops there even if most of the take is still to
come. So it is given a copy under a new Xing tag, which promises more frames than the file can hold.
"""

import os
import re
import shutil
import struct
from typing import BinaryIO, NamedTuple

_KILOBITS = {
    True: (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),
    False: (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
}
_SYNC = re.compile(rb"\xff(?=[\xe2\xe3\xf2\xf3\xfa\xfb]..)", re.DOTALL)  # layer III
_SEARCHED_BYTES = 1 << 16
_SMALLEST_FRAME_BYTES = 24
_ID3V1_BYTES = 128

#: The samples that LAME puts before a take. It makes most MP3s, and no file without a tag says otherwise.
_ENCODER_DELAY = 576


class _Frame(NamedTuple):
    """Its size in bytes, which is 0 for no valid frame, and where a Xing tag would stand in it."""

    size: int
    tag: int


def retagged(file: BinaryIO) -> tuple[bytes, int] | None:
    """A new first frame and the offset of the frames to follow it, or None if the file needs none."""
    length, start = file.seek(0, os.SEEK_END), _after_id3(file)
    file.seek(start)
    data = file.read(_SEARCHED_BYTES)
    for sync in _SYNC.finditer(data):
        frame = _frame(data[sync.start() :][:4])
        if frame.size and _SYNC.match(data, sync.start() + frame.size):
            break
    else:
        return None
    start, first = start + sync.start(), data[sync.start() :][: frame.size]
    if first.startswith((b"Xing", b"Info"), frame.tag):
        flags, _, size = struct.unpack_from(">III", first + bytes(16), frame.tag + 4)
        if flags & 3 == 3 and 0 <= length - start - size <= _ID3V1_BYTES:
            return None
        start += frame.size
    return _tag_frame(first[:4], length // _SMALLEST_FRAME_BYTES), start


def copy_frames(file: BinaryIO, copy: BinaryIO, first: bytes, start: int) -> None:
    """Write what :func:`retagged` describes, and rewind the copy."""
    copy.write(first)
    file.seek(start)
    shutil.copyfileobj(file, copy)
    copy.flush()
    os.lseek(copy.fileno(), 0, os.SEEK_SET)


def _after_id3(file: BinaryIO) -> int:
    file.seek(0)
    head = file.read(10)
    if not head.startswith(b"ID3"):
        return 0
    return 10 + sum((byte & 127) << 7 * place for place, byte in enumerate(reversed(head[6:])))


def _frame(header: bytes) -> _Frame:
    version, is_mono = header[1] >> 3 & 3, header[3] >> 6 == 3
    rate = (44100, 48000, 32000, 0)[header[2] >> 2 & 3] // (4, 1, 2, 1)[version]
    bits = _KILOBITS[version == 3][header[2] >> 4] * 1000
    if not (rate and bits):
        return _Frame(0, 0)
    size = (144 if version == 3 else 72) * bits // rate + (header[2] >> 1 & 1)
    return _Frame(size, 4 + ((17 if is_mono else 32) if version == 3 else (9 if is_mono else 17)))


def _tag_frame(header: bytes, frames: int) -> bytes:
    header = bytes([0xFF, header[1] | 1, 0x90 | header[2] & 0x0C, header[3]])  # no checksum, and room enough
    frame = _frame(header)
    xing = b"Xing" + struct.pack(">II", 1, min(frames, 2**31 - 1))
    lame = b"LAME3.100".ljust(21, b"\0") + (_ENCODER_DELAY << 12).to_bytes(3)
    return (header.ljust(frame.tag, b"\0") + xing + lame).ljust(frame.size, b"\0")
