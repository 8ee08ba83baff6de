"""The formats that libsndfile knows."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO

import numpy as np
import soundfile

from drumnet.io.decoding.decoder import Decoder, DecodingError
from drumnet.io.decoding.mp3 import copy_frames, retagged
from drumnet.io.files import uncapitalised

_UNKNOWN_LENGTH = 2**63 - 1  # what libsndfile reports for a file that was encoded into a pipe
_STDERR_LOCK = threading.Lock()


class _SequentialFile(soundfile.SoundFile):
    """Stops soundfile from seeking after every read, which makes the MP3 decoder glitch at block edges."""

    def seekable(self) -> bool:
        return False


@contextmanager
def open_sndfile(path: Path, raw: BinaryIO) -> Iterator[Decoder]:
    """Open the file at ``path``, which is already open as ``raw``."""
    try:
        with ExitStack() as stack:
            with muted_stderr() if path.suffix.lower() == ".mp3" and sys.__stderr__ else nullcontext():
                file = stack.enter_context(_SequentialFile(native(path)))
                samples = None if file.frames == _UNKNOWN_LENGTH else file.frames
                if (file.format, file.subtype) == ("MP3", "MPEG_LAYER_III") and (tagged := retagged(raw)):
                    copy = stack.enter_context(TemporaryFile())
                    copy_frames(raw, copy, *tagged)
                    file, samples = stack.enter_context(_SequentialFile(copy.fileno(), closefd=False)), None
            yield Decoder(file.samplerate, file.channels, samples, partial(_blocks, file))
    except soundfile.LibsndfileError as error:
        raise DecodingError(f"cannot be decoded as audio: {complaint(error)}") from error


def _blocks(file: soundfile.SoundFile, size: int) -> Iterator[np.ndarray]:
    is_short = file.subtype == "PCM_16"  # NumPy converts those three times as fast as libsndfile
    while len(block := file.read(size, dtype="int16" if is_short else "float32", always_2d=True)):
        yield block * np.float32(2**-15) if is_short else block


@contextmanager
def muted_stderr() -> Iterator[None]:
    """libmpg123 prints its own notes on a bad header, and libsndfile offers no way to stop it."""
    with _STDERR_LOCK, Path(os.devnull).open("wb") as nowhere:
        original = os.dup(2)
        try:
            os.dup2(nowhere.fileno(), 2)
            yield
        finally:
            os.dup2(original, 2)
            os.close(original)


def native(path: Path) -> str | bytes:
    """The form in which soundfile opens any name, even one that is not valid UTF-8."""
    return str(path) if os.name == "nt" else os.fsencode(path)


def complaint(error: soundfile.LibsndfileError) -> str:
    """libsndfile's message, fit for the end of a line."""
    if "does not exist" in error.error_string:  # said of an MP3 with no valid frame
        return "format not recognised"
    return uncapitalised(error.error_string.removeprefix("Error : ").strip(" .") or "unknown error")
