"""M4A and the other MPEG-4 files, through PyAV. It takes the encoder's padding off the start."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from drumnet.io.decoding.decoder import Decoder, DecodingError


def is_mp4(file: BinaryIO) -> bool:
    file.seek(4)
    return file.read(4) == b"ftyp"


@contextmanager
def open_mp4(file: BinaryIO) -> Iterator[Decoder]:
    """The file's first audio track."""
    try:
        import av
    except ImportError as error:
        raise DecodingError(
            "M4A needs drumnet's extra `m4a`: pip install '.[m4a]' in its folder, or convert the file to WAV"
        ) from error
    file.seek(0)
    try:
        # With the format named, FFmpeg can't take the file for a playlist and open what that lists.
        with av.open(file, "r", format="mp4", metadata_errors="ignore") as container:
            track = next(iter(container.streams.audio), None)
            if track is None or track.codec_context is None:
                raise DecodingError("holds no audio that can be decoded")
            rate, channels = track.rate, track.channels
            samples = (
                round(track.duration * track.time_base * rate) if track.duration and track.time_base else None
            )
            converter = av.AudioResampler("flt", track.layout, rate) if rate and channels else None
            pieces = _pieces(container.decode(track), converter, channels)
            yield Decoder(rate, channels, samples, partial(_blocks, pieces, samples))
    except av.FFmpegError as error:
        raise DecodingError(f"cannot be decoded as audio: {(error.strerror or 'damaged').lower()}") from error


def _pieces(frames: Iterator[Any], converter: Any, channels: int) -> Iterator[np.ndarray]:
    try:
        for frame in frames:
            for converted in converter.resample(frame):
                yield converted.to_ndarray().reshape(-1, channels)
    except ValueError as error:  # FFmpeg's word for bad data, and PyAV's for a change of format
        raise DecodingError("cannot be decoded as audio: it is damaged or cut short") from error


def _blocks(pieces: Iterator[np.ndarray], samples: int | None, size: int) -> Iterator[np.ndarray]:
    """Blocks of one size, without the padding that fills the encoder's last frame."""
    waiting: list[np.ndarray] = []
    heard = given = 0
    for piece in pieces:
        waiting.append(piece if samples is None else piece[: samples - heard])
        heard += len(waiting[-1])
        if heard - given >= size:
            *whole, rest = np.split(np.concatenate(waiting), range(size, heard - given + 1, size))
            waiting, given = [rest], heard - len(rest)
            yield from whole
        if heard == samples:
            break
    if heard > given:
        yield np.concatenate(waiting)
