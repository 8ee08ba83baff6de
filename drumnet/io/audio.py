"""Reading takes from files, arrays and folders of microphones as float32 blocks, and writing them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from io import BytesIO
from itertools import zip_longest
from numbers import Real
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from drumnet.errors import DrumnetError
from drumnet.io.decoding import as_floats, complaint, find_track
from drumnet.io.downmix import PIECE_SAMPLES, Downmix, check_channel
from drumnet.io.files import MARK, StrPath, atomic_write, checked_path, write_errors
from drumnet.io.folders import entries
from drumnet.io.limits import MAX_CHANNELS, MAX_SAMPLE, MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, checked_duration
from drumnet.io.timecode import without_timecode

#: The container and encoding that each suffix is written in. Reading goes by a file's content.
ENCODINGS = {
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
#: These need no length in their header. Most others cannot state one of 4 GiB.
_UNSIZED, _LARGEST_STATED_BYTES = ("FLAC", "OGG", "MP3"), 4_000_000_000

#: Suffixes of the audio files that can be written, in lower case.
WRITTEN_SUFFIXES = tuple(ENCODINGS)

#: Those that mark a file as audio. The last two can't be read, but get advice and are never just ignored.
AUDIO_SUFFIXES = (*WRITTEN_SUFFIXES, ".m4a", ".mka", ".webm", ".aac", ".wma")

#: What follows a take's name where drumnet has put its own sounds with it.
OVERLAY_ENDINGS = (".clicks.wav", ".playback.wav")

#: Of an array's two axes, one must be no longer than this and the other longer.
_MOST_ARRAY_CHANNELS = 64
_IN_MEMORY = "the audio array"
#: A multitrack's files that differ by more are other takes, or were trimmed and no longer start together.
_UNEVEN_SECONDS = 0.5


@dataclass(frozen=True)
class Recording:
    """A take of ``duration`` seconds that can be read many times. Samples in memory have no ``path``."""

    path: Path | None
    sample_rate: int
    duration: float
    channels: int
    _pieces: Callable[[], Iterator[np.ndarray]] = field(repr=False)  # short ``[samples, channels]``

    def blocks(self, samples_per_block: int) -> Iterator[np.ndarray]:
        """The take from its start, as mono float32 ``[samples_per_block]``; the last may be shorter."""
        pieces = without_timecode(self._checked(), self.sample_rate, self.path or _IN_MEMORY)
        return _regrouped(map(Downmix(), pieces), samples_per_block)

    def channel_blocks(self, samples_per_block: int) -> Iterator[np.ndarray]:
        """As :meth:`blocks`, but ``[samples_per_block, channels]``."""
        return _regrouped(self._checked(), samples_per_block)

    def only(self, channel: int | None) -> "Recording":
        """One channel, counted from 1, as a recording of its own. None stands for all."""
        if channel is None:
            return self
        check_channel(channel, self.channels, self.path or _IN_MEMORY)
        return replace(self, channels=1, _pieces=partial(self._column, channel - 1))

    def _column(self, index: int) -> Iterator[np.ndarray]:
        return (piece[:, [index]] for piece in self._pieces())

    def _checked(self) -> Iterator[np.ndarray]:
        name, start = self.path or _IN_MEMORY, 0
        for piece in self._pieces():
            if not -MAX_SAMPLE <= piece.min(initial=0) <= piece.max(initial=0) <= MAX_SAMPLE:
                sample, channel = np.argwhere(~(np.abs(piece) <= MAX_SAMPLE))[0]
                seconds = (start + sample) / self.sample_rate
                raise DrumnetError(f"{name}: holds {_described(piece[sample, channel])} at {seconds:.3f} s")
            start += len(piece)
            yield piece


def _described(value: float) -> str:
    if np.isfinite(value):
        return f"{value:.3g}, where full scale is 1 and the limit {MAX_SAMPLE:.0f},"
    return "NaN" if np.isnan(value) else "infinity"


def audio_files(folder: Path, failures: list[str] | None = None) -> list[Path]:
    """Those among a folder's :func:`~drumnet.io.folders.entries` that are audio by their suffix."""
    paths = entries(folder, failures)
    return [path for path in paths if path.suffix.lower() in AUDIO_SUFFIXES and not path.is_dir()]


def open_recording(path: StrPath, channel: int | None = None) -> Recording:
    """Check a file's header. Its samples are decoded, and checked, as they are read."""
    location = checked_path(path).absolute()  # the recording outlives a change of working directory
    track, channel = find_track(location, path, channel)
    rate = checked_rate(track.sample_rate, path)
    if track.channels > MAX_CHANNELS:
        raise DrumnetError(f"{path}: has {track.channels} channels, and the limit is {MAX_CHANNELS}")
    duration = checked_duration(track.seconds(), path)
    return Recording(Path(path), rate, duration, track.channels, track.pieces).only(channel)


def open_multitrack(folder: StrPath, channel: int | None = None) -> Recording:
    """One recording with the channels of all of a folder's files, which must have one rate and length."""
    paths = [path for path in audio_files(Path(folder)) if not path.name.endswith(OVERLAY_ENDINGS)]
    if not 1 <= len(paths) <= MAX_CHANNELS:
        raise DrumnetError(f"{folder}: holds {len(paths)} audio files; a multitrack has 1 to {MAX_CHANNELS}")
    tracks = list(map(open_recording, paths))
    longest = max(tracks, key=lambda track: track.duration)
    rate, duration = longest.sample_rate, longest.duration
    for track in tracks:
        if track.sample_rate != rate or track.duration < duration - _UNEVEN_SECONDS:
            advice = "export every microphone over the same span, at one rate"
            raise DrumnetError(f"{folder}: {_extent(track)}, and {_extent(longest)}; {advice}")
    channels = sum(track.channels for track in tracks)
    return Recording(Path(folder), rate, duration, channels, partial(_side_by_side, tracks)).only(channel)


def _extent(track: Recording) -> str:
    return f"{track.path and track.path.name} has {track.duration:.1f} s at {track.sample_rate} Hz"


def _side_by_side(tracks: Sequence[Recording]) -> Iterator[np.ndarray]:
    """Those that end early go on in silence."""
    ends = np.cumsum([track.channels for track in tracks])
    streams = (track.channel_blocks(PIECE_SAMPLES) for track in tracks)
    for blocks in zip_longest(*streams, fillvalue=np.zeros((0, 1))):
        joined = np.zeros((max(map(len, blocks)), ends[-1]), np.float32)
        for track, block, end in zip(tracks, blocks, ends, strict=True):
            joined[: len(block), end - track.channels : end] = block
        yield joined


def recording_from_samples(
    samples: ArrayLike, sample_rate: float | None, channel: int | None = None
) -> Recording:
    """Wrap ``[samples]``, ``[samples, channels]`` or ``[channels, samples]``. Integers are read as PCM."""
    try:
        array = np.asarray(samples)
    except (ValueError, TypeError, RuntimeError) as error:
        raise DrumnetError(f"{_IN_MEMORY}: cannot be made a NumPy array: {error}") from error
    if array.dtype.kind not in "fiu":
        given = array.dtype.name if isinstance(samples, np.ndarray) else f"{samples!r:.60}"
        raise DrumnetError(f"a take is one file's path or an array of real numbers, not {given}")
    rate = checked_rate(sample_rate, _IN_MEMORY)
    array = _channels_last(array)
    duration = checked_duration(len(array) / rate, _IN_MEMORY)
    return Recording(None, rate, duration, array.shape[1], partial(_array_pieces, array)).only(channel)


def _regrouped(pieces: Iterable[np.ndarray], size: int) -> Iterator[np.ndarray]:
    """The same samples in blocks of one size; the last may be shorter."""
    waiting, count = [], 0
    for piece in pieces:
        waiting.append(piece)
        count += len(piece)
        if count >= size:
            joined = np.concatenate(waiting) if len(waiting) > 1 else piece
            whole, count = count - count % size, count % size
            yield from (joined[start : start + size] for start in range(0, whole, size))
            waiting = [joined[whole:]] if count else []
    if count:
        yield np.concatenate(waiting)


def _array_pieces(array: np.ndarray) -> Iterator[np.ndarray]:
    bits = 16
    if array.dtype == np.int64:
        peak = max(int(array.max(initial=0)), -int(array.min(initial=0)))
        bits = next(width for width in (16, 24, 32, 64) if peak <= 2 ** (width - 1))
    for start in range(0, len(array), PIECE_SAMPLES):
        yield as_floats(array[start : start + PIECE_SAMPLES], bits)


def read_audio(path: StrPath) -> tuple[np.ndarray, int]:
    """A whole file as mono float32 ``[samples]``, and its sample rate."""
    recording = open_recording(path)
    return np.concatenate([np.zeros(0, np.float32), *recording.blocks(PIECE_SAMPLES)]), recording.sample_rate


def write_audio(path: StrPath, samples: np.ndarray, rate: int) -> None:
    """Write mono float ``[samples]`` in the format of the path's suffix. Values beyond ±1 are clipped."""
    starts = range(0, len(samples), PIECE_SAMPLES)  # libvorbis crashes on one very long write
    write_blocks(path, (samples[start : start + PIECE_SAMPLES] for start in starts), rate)


def write_blocks(path: StrPath, blocks: Iterable[np.ndarray], rate: int, channels: int = 1) -> None:
    """:func:`write_audio` for a take that arrives in pieces, mono or ``[samples, channels]``."""
    with (
        atomic_write(path) as temporary,
        temporary.open("wb", 0) as file,
        _encoding_errors(path),
        encoder(path, rate, file.fileno(), channels) as sound,
    ):
        if sound.format == "WAV":
            sound.software = MARK
        for block in blocks:
            sound.write(block.clip(-1, 1))


@contextmanager
def appending(path: Path, rate: int) -> Iterator[Callable[[np.ndarray], None]]:
    """Yield a function that adds mono samples to an empty file. Each call leaves it playable."""
    sound: soundfile.SoundFile

    @_encoding_errors(path)
    def append(block: np.ndarray) -> None:
        nonlocal sound
        sound.write(block.clip(-1, 1))
        if sound.format not in _UNSIZED and file.tell() < _LARGEST_STATED_BYTES:
            sound.close()  # only this puts the length in the header
            file.seek(0)
            sound = soundfile.SoundFile(file.fileno(), "r+", closefd=False)
            sound.seek(0, soundfile.SEEK_END)

    with write_errors(path), path.open("r+b", 0) as file, _encoding_errors(path):
        sound = encoder(path, rate, file.fileno())
        try:
            yield append
        finally:
            sound.close()


def encoder(path: StrPath, rate: int, into: int | BytesIO, channels: int = 1) -> soundfile.SoundFile:
    """Opens a buffer or a file's descriptor for samples, in the format of the suffix of ``path``."""
    if (suffix := Path(path).suffix.lower()) not in ENCODINGS:
        raise DrumnetError(f"{path}: the suffix of an audio file must be one of {' '.join(WRITTEN_SUFFIXES)}")
    container, encoding = ENCODINGS[suffix]
    with _encoding_errors(path):
        return soundfile.SoundFile(into, "w", rate, channels, encoding, format=container, closefd=False)


@contextmanager
def _encoding_errors(path: StrPath) -> Iterator[None]:
    try:
        yield
    except soundfile.LibsndfileError as error:
        cause = complaint(error).replace("system error", "the disk may be full")
        raise DrumnetError(f"{path}: cannot be written: {cause}") from error


def checked_rate(rate: object, name: StrPath) -> int:
    if not isinstance(rate, Real):
        raise DrumnetError(f"{name}: needs a sample_rate in Hz, not {rate!r}")
    if not (MIN_SAMPLE_RATE <= float(rate) <= MAX_SAMPLE_RATE and float(rate).is_integer()):
        wanted = f"a whole number from {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE}"
        raise DrumnetError(f"{name}: the sample rate is {rate} Hz, not {wanted}")
    return int(float(rate))


def _channels_last(array: np.ndarray) -> np.ndarray:
    if array.ndim not in (1, 2):
        raise DrumnetError(f"{_IN_MEMORY}: has shape {array.shape}; give [samples] or [samples, channels]")
    if array.ndim == 1 or min(array.shape) <= 1:
        return array.reshape(array.size, 1)
    if not min(array.shape) <= _MOST_ARRAY_CHANNELS < max(array.shape):
        rule = f"give at most {_MOST_ARRAY_CHANNELS} channels, and more samples than that"
        raise DrumnetError(f"{_IN_MEMORY}: the shape {array.shape} is ambiguous; {rule}")
    return array if array.shape[0] > array.shape[1] else array.T
