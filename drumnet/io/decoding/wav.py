"""WAV files that hold more than their header admits, of which libsndfile would read a part or nothing.

A recorder writes the sizes last, so one that died leaves zeros or an early value. Past 4 GiB they overflow.
"""

import os
import re
import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from drumnet.io.decoding.decoder import Decoder, DecodingError

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_WIDTHS = {_INTEGER: (1, 2, 3, 4), _FLOAT: (4, 8)}
_MOST_CHUNKS = 256

#: Programs leave a little padding or rubbish after the samples of a finished file.
_RUBBISH_BYTES = 4096


def unfinished_wav(file: BinaryIO) -> Decoder | None:
    """A decoder for all the samples, or None if this is no WAV file or its header can be believed."""
    length = file.seek(0, os.SEEK_END)
    file.seek(0)
    if not re.fullmatch(rb"(RIFF|RF64|BW64)....WAVE", file.read(12), re.DOTALL):
        return None
    chunks: dict[bytes, bytes] = {}
    for _ in range(_MOST_CHUNKS):
        name, size, start = file.read(4), int.from_bytes(file.read(4), "little"), file.tell()
        if name in (b"data", b""):
            break
        chunks[name] = file.read(min(size, 40))
        file.seek(start + size + size % 2)
    if name != b"data" or len(chunks.get(b"fmt ", b"")) < 16:
        return None
    if size == 0xFFFFFFFF and b"ds64" in chunks:
        size = int.from_bytes(chunks[b"ds64"][8:16], "little")
    end = start + size
    if length - end <= (_RUBBISH_BYTES if size else 0):
        return None
    # A chunk of an odd size should be followed by a byte of padding, which some programs forget.
    if any(_is_metadata(file, at, length) for at in (end, end + size % 2)):
        return None
    return _decoder(file, chunks[b"fmt "], start, length)


def _is_metadata(file: BinaryIO, at: int, length: int) -> bool:
    file.seek(at)
    head = file.read(8)
    if re.match(rb"ID3[\2-\4]\0|APETAGEX|LIST|id3 |ID3 ", head):
        return True
    return bool(re.match(rb"[\w ]{4}", head)) and int.from_bytes(head[4:], "little") <= length - at - 8


def _decoder(file: BinaryIO, header: bytes, start: int, end: int) -> Decoder:
    kind, channels, rate, _, stride = struct.unpack_from("<HHIIH", header)
    if kind == _EXTENSIBLE:
        kind = int.from_bytes(header[24:26], "little")
    width = stride // max(channels, 1)
    if width not in _WIDTHS.get(kind, ()) or width * channels != stride:
        raise DecodingError("its header was never finished, and it is not plain PCM; repair it in an editor")
    samples = (end - start) // stride

    def blocks(size: int) -> Iterator[np.ndarray]:
        file.seek(start)
        for done in range(0, samples, size):
            data = file.read(min(size, samples - done) * stride)
            yield _floats(data[: len(data) // stride * stride], kind, width).reshape(-1, channels)

    return Decoder(rate, channels, samples, blocks)


def _floats(data: bytes, kind: int, width: int) -> np.ndarray:
    if kind == _FLOAT:
        with np.errstate(all="ignore"):  # what is not finite gets a message of its own
            return np.frombuffer(data, f"<f{width}").astype(np.float32)
    words = np.zeros((len(data) // width, 4), np.uint8)
    words[:, 4 - width :] = np.frombuffer(data, np.uint8).reshape(-1, width)
    if width == 1:  # unsigned, unlike the others
        words[:, 3] ^= 0x80
    return (words.view("<i4") / 2**31).astype(np.float32)
