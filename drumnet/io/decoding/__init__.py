"""Opening an audio file with the decoder that its content calls for."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

from drumnet.errors import DrumnetError
from drumnet.io.decoding.decoder import Decoder, DecodingError
from drumnet.io.decoding.mp4 import is_mp4, open_mp4
from drumnet.io.decoding.sndfile import open_sndfile
from drumnet.io.decoding.wav import unfinished_wav
from drumnet.io.files import StrPath, cause_of


@contextmanager
def decoding(location: Path, name: StrPath) -> Iterator[Decoder]:
    """Open the file at ``location``. A failure, now or while it is read, is told of under ``name``."""
    try:
        if location.is_fifo():
            raise DecodingError("is a pipe; save the audio to a file first")
        # libsndfile would call every failure to open a "system error".
        with location.open("rb") as file, _decoder(location, file) as decoder:
            yield decoder
    except OSError as error:
        raise DrumnetError(f"{name}: {cause_of(error)}") from error
    except DecodingError as error:
        raise DrumnetError(f"{name}: {error}") from error


def _decoder(location: Path, file: BinaryIO) -> AbstractContextManager[Decoder]:
    start = file.read(4)
    if not start:
        raise DecodingError("the file is empty")
    if location.suffix.lower() == ".raw":
        raise DecodingError("raw audio has no header to give its format; convert it to WAV")
    # Neither bare AAC nor WMA says how much padding its encoder added, so their times would be off.
    if start == b"\x30\x26\xb2\x75" or start[:2] in (b"\xff\xf1", b"\xff\xf9"):
        raise DecodingError("this format is not supported; convert it to WAV or FLAC")
    if is_mp4(file):
        return open_mp4(file)
    unfinished = unfinished_wav(file)
    return nullcontext(unfinished) if unfinished else open_sndfile(location, file)
