"""Audio from files and arrays, as mono float32 blocks."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from drumnet.errors import DrumnetError
from drumnet.io.downmix import Downmix
from drumnet.io.files import MARK, StrPath, atomic_write, cause_of

# The container and encoding that each suffix is written in. Reading goes by a file's content.
_ENCODINGS = {
    ".wav": ("WAV", "PCM_24"),
    ".wave": ("WAV", "PCM_24"),
    ".bwf": ("WAV", "PCM_24"),
    ".w64": ("W64", "PCM_24"),
    ".rf64": ("RF64", "PCM_24"),
    ".flac": ("FLAC", "PCM_24"),
    ".aif": ("AIFF", "PCM_24"),
    ".aiff": ("AIFF", "PCM_24"),
    ".aifc": ("AIFF", "FLOAT"),
    ".caf": ("CAF", "PCM_24"),
    ".au": ("AU", "PCM_24"),
    ".ogg": ("OGG", "VORBIS"),
    ".oga": ("OGG", "VORBIS"),
    ".opus": ("OGG", "OPUS"),
    ".mp3": ("MP3", "MPEG_LAYER_III"),
}

#: Suffixes of the audio files that can be read and written, in lower case.
AUDIO_SUFFIXES = tuple(_ENCODINGS)

#: Suffixes of audio that libsndfile has no decoder for. Such a file gets advice, and is never just ignored.
UNSUPPORTED_SUFFIXES = (".m4a", ".aac", ".wma")

_LOWEST_RATE, _HIGHEST_RATE = 8_000, 384_000
_MOST_CHANNELS = 64
_BLOCK_SAMPLES = 1 << 16
_UNKNOWN_LENGTH = 2**63 - 1  # what libsndfile reports for a file that was encoded into a pipe
_IN_MEMORY = "the audio array"
_STDERR_LOCK = threading.Lock()


@dataclass(frozen=True)
class Recording:
    """A take that can be read many times, from :func:`open_recording` or :func:`recording_from_samples`.

    Attributes:
        path: the file, or None for samples in memory.
        sample_rate: in Hz.
        duration: seconds.
    """

    path: Path | None
    sample_rate: int
    duration: float
    _read: Callable[[int], Iterator[np.ndarray]] = field(repr=False)

    def blocks(self, samples_per_block: int) -> Iterator[np.ndarray]:
        """The take from its start, as mono float32 ``[samples_per_block]``; the last may be shorter."""
        if samples_per_block < 1:
            raise DrumnetError(f"a block must hold at least one sample, not {samples_per_block}")
        return map(Downmix(), self._finite(self._read(samples_per_block)))

    def _finite(self, blocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        start = 0
        for block in blocks:
            if not np.isfinite(block).all():
                sample, channel = np.argwhere(~np.isfinite(block))[0]
                value = "NaN" if np.isnan(block[sample, channel]) else "infinity"
                seconds = (start + sample) / self.sample_rate
                raise DrumnetError(f"{self.path or _IN_MEMORY}: holds {value} at {seconds:.3f} s")
            start += len(block)
            yield block


def open_recording(path: StrPath) -> Recording:
    """Check a file's header. Its samples are decoded, and checked, as they are read."""
    location = Path(path).absolute()  # the recording outlives a change of working directory
    read = partial(_file_blocks, location, path)
    with _decoding(location, path) as file:
        rate, length = checked_rate(file.samplerate, path), file.frames
    if length == _UNKNOWN_LENGTH:
        length = sum(map(len, read(_BLOCK_SAMPLES)))
    return Recording(Path(path), rate, length / rate, read)


def recording_from_samples(samples: ArrayLike, sample_rate: float | None) -> Recording:
    """Wrap ``[samples]``, ``[samples, channels]`` or ``[channels, samples]``. Integers are read as PCM."""
    rate = checked_rate(sample_rate, _IN_MEMORY)
    try:
        array = np.asarray(samples)
    except (ValueError, TypeError, RuntimeError) as error:
        raise DrumnetError(f"{_IN_MEMORY}: cannot be made a NumPy array: {error}") from error
    if array.dtype.kind not in "fiu":
        raise DrumnetError(f"{_IN_MEMORY}: holds {array.dtype.name}, where real numbers are needed")
    array = _channels_last(array)
    return Recording(None, rate, len(array) / rate, partial(_array_blocks, array))


def _file_blocks(location: Path, name: StrPath, samples_per_block: int) -> Iterator[np.ndarray]:
    with _decoding(location, name) as file:
        while len(block := file.read(samples_per_block, dtype="float32", always_2d=True)):
            yield block


def _array_blocks(array: np.ndarray, samples_per_block: int) -> Iterator[np.ndarray]:
    for start in range(0, len(array), samples_per_block):
        yield as_floats(array[start : start + samples_per_block])


def as_floats(samples: np.ndarray) -> np.ndarray:
    """Samples as float32, with integers read as PCM."""
    silence, full_scale = _pcm_range(samples)
    return ((samples.astype(np.float64) - silence) / full_scale).astype(np.float32)


def read_audio(path: StrPath) -> tuple[np.ndarray, int]:
    """A whole file as mono float32 ``[samples]``, and its sample rate."""
    recording = open_recording(path)
    return np.concatenate([np.zeros(0, np.float32), *recording.blocks(_BLOCK_SAMPLES)]), recording.sample_rate


def write_audio(path: StrPath, samples: np.ndarray, rate: int) -> None:
    """Write mono float ``[samples]`` in the format of the path's suffix. Values beyond ±1 are clipped."""
    starts = range(0, len(samples), _BLOCK_SAMPLES)  # libvorbis crashes on one very long write
    write_blocks(path, (samples[start : start + _BLOCK_SAMPLES] for start in starts), rate)


def write_blocks(path: StrPath, blocks: Iterable[np.ndarray], rate: int) -> None:
    """:func:`write_audio` for a take that arrives in pieces."""
    suffix = Path(path).suffix.lower()
    if suffix not in _ENCODINGS:
        raise DrumnetError(f"{path}: the suffix of an audio file must be one of {' '.join(AUDIO_SUFFIXES)}")
    container, encoding = _ENCODINGS[suffix]
    try:
        with (
            atomic_write(path) as temporary,
            soundfile.SoundFile(_native(temporary), "w", rate, 1, encoding, format=container) as file,
        ):
            if container == "WAV":
                file.software = MARK
            for block in blocks:
                file.write(block.clip(-1, 1))
    except soundfile.LibsndfileError as error:
        raise DrumnetError(f"{path}: cannot be written: {_complaint(error)}") from error


class _SequentialFile(soundfile.SoundFile):
    """Stops soundfile from seeking after every read, which makes the MP3 decoder glitch at block edges."""

    def seekable(self) -> bool:
        return False


@contextmanager
def _decoding(location: Path, name: StrPath) -> Iterator[soundfile.SoundFile]:
    try:
        if location.is_fifo():
            raise DrumnetError(f"{name}: is a pipe; save the audio to a file first")
        with location.open("rb") as raw:  # libsndfile calls every failure to open a "system error"
            if not raw.read(1):
                raise DrumnetError(f"{name}: the file is empty")
        if location.suffix.lower() == ".raw":
            raise DrumnetError(f"{name}: raw audio has no header to give its format; convert it to WAV")
        with _muted_stderr() if location.suffix.lower() == ".mp3" and sys.__stderr__ else nullcontext():
            file = _SequentialFile(_native(location))
        with file:
            yield file
    except OSError as error:
        raise DrumnetError(f"{name}: {cause_of(error)}") from error
    except soundfile.LibsndfileError as error:
        if location.suffix.lower() in UNSUPPORTED_SUFFIXES:
            raise DrumnetError(f"{name}: this format is not supported; convert it to WAV or FLAC") from error
        raise DrumnetError(f"{name}: cannot be decoded as audio: {_complaint(error)}") from error


@contextmanager
def _muted_stderr() -> Iterator[None]:
    """libmpg123 prints its own notes on a bad header, and libsndfile offers no way to stop it."""
    with _STDERR_LOCK, Path(os.devnull).open("wb") as nowhere:
        original = os.dup(2)
        try:
            os.dup2(nowhere.fileno(), 2)
            yield
        finally:
            os.dup2(original, 2)
            os.close(original)


def _native(path: Path) -> str | bytes:
    """The form in which soundfile opens any name, even one that is not valid UTF-8."""
    return str(path) if os.name == "nt" else os.fsencode(path)


def _complaint(error: soundfile.LibsndfileError) -> str:
    if "does not exist" in error.error_string:  # said of an MP3 with no valid frame
        return "format not recognised"
    text = error.error_string.removeprefix("Error : ").strip(" .") or "unknown error"
    return text[0].lower() + text[1:]


def checked_rate(rate: object, name: StrPath) -> int:
    if not isinstance(rate, Real):
        raise DrumnetError(f"{name}: needs a sample_rate in Hz, not {rate!r}")
    hertz = float(rate)
    if not (_LOWEST_RATE <= hertz <= _HIGHEST_RATE and hertz.is_integer()):
        raise DrumnetError(
            f"{name}: the sample rate is {rate} Hz, not a whole number from {_LOWEST_RATE} to {_HIGHEST_RATE}"
        )
    return int(hertz)


def _channels_last(array: np.ndarray) -> np.ndarray:
    if array.ndim not in (1, 2):
        raise DrumnetError(f"{_IN_MEMORY}: has shape {array.shape}; give [samples] or [samples, channels]")
    if array.ndim == 1 or min(array.shape) <= 1:
        return array.reshape(array.size, 1)
    if not min(array.shape) <= _MOST_CHANNELS < max(array.shape):
        raise DrumnetError(
            f"{_IN_MEMORY}: the shape {array.shape} is ambiguous; one axis must be at most "
            f"{_MOST_CHANNELS} channels, and the other more than {_MOST_CHANNELS} samples"
        )
    return array if array.shape[0] > array.shape[1] else array.T


def _pcm_range(array: np.ndarray) -> tuple[float, float]:
    """The value of silence, and its distance from full scale."""
    if array.dtype.kind == "f":
        return 0.0, 1.0
    bits = array.dtype.itemsize * 8
    if array.dtype.kind == "u":
        return 2.0 ** (bits - 1), 2.0 ** (bits - 1)
    if bits == 64:  # no recorder's format, but what a list of Python integers becomes
        peak = max(int(array.max(initial=0)), -int(array.min(initial=0)))
        bits = next(width for width in (16, 24, 32, 64) if peak <= 2 ** (width - 1))
    return 0.0, 2.0 ** (bits - 1)
