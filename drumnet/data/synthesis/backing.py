"""The rest of the band: recordings with no drums, played along with a drummer."""

from collections.abc import Collection, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from drumnet.data.filters import at_speed, log_uniform
from drumnet.data.performance import Performance
from drumnet.data.synthesis.recordings import at_model_rate
from drumnet.errors import DrumnetError
from drumnet.io.audio import audio_files
from drumnet.io.labels import Label, read_beats, read_labels
from drumnet.io.midi import PITCH_LABELS
from drumnet.meters import METER_INDEX
from drumnet.model.frontend.timing import SAMPLE_RATE
from drumnet.vocabulary import CHORD, NOTE

#: A song is resampled to the drummer's tempo by no more than this ratio, which shifts its pitch as well.
_MOST_SPEED = 1.25


class Song(NamedTuple):
    """Half-precision audio, and a performance: ``NOTE`` and ``CHORD``, and any part for a drummer to add."""

    audio: np.ndarray
    performance: Performance

    @property
    def period(self) -> float:
        beats = self.performance.beats
        return (beats.item(-1) - beats.item(0)) / (len(beats) - 1)


def read_songs(root: str | Path, is_backing: bool = True, workers: int = 0) -> list[Song]:
    """Each audio file in a folder, with its ``NAME.beats``, read by so many further processes.

    Backing also has ``NAME.hits``, and may have the drummer's part as ``NAME.drums``.
    """
    root = Path(root)
    if not (paths := audio_files(root) if root.is_dir() else []):
        kind, recipe = ("backing", "backing") if is_backing else ("songs", "recorded")
        raise DrumnetError(f"{root}: holds no audio for {kind}; recipes/{recipe}.py makes some")
    if not workers:
        return [_read_song(is_backing, path) for path in paths]
    with ProcessPoolExecutor(workers) as readers:
        return list(readers.map(partial(_read_song, is_backing), paths))


def _read_song(is_backing: bool, path: Path) -> Song:
    audio = at_model_rate(path)
    return Song(audio.astype(np.float16), _read_performance(path, len(audio), is_backing))


def _read_performance(path: Path, samples: int, is_backing: bool) -> Performance:
    beats, positions = read_beats(path.with_suffix(".beats"))
    if positions is None or len(beats) < 8 or positions[0] != 1 or f"{positions.max()}/4" not in METER_INDEX:
        raise DrumnetError(
            f"{path.with_suffix('.beats')}: needs eight numbered beats or more, from a bar line"
        )
    if beats[-1] >= samples / SAMPLE_RATE:
        raise DrumnetError(f"{path.with_suffix('.beats')}: has beats past the end of {path.name}")
    labels = _read_part(path.with_suffix(".hits"), (NOTE, CHORD)) if is_backing else []
    if is_backing and path.with_suffix(".drums").exists():
        labels += _read_part(path.with_suffix(".drums"), set(PITCH_LABELS))
    played = Performance.without_beats(
        samples / SAMPLE_RATE,
        np.array([label.time for label in labels]),
        np.array([label.name for label in labels], object),
        np.array([1.0 if label.velocity is None else label.velocity for label in labels]),
    )
    meters = np.full(len(beats), METER_INDEX[f"{positions.max()}/4"])
    return replace(played, beats=beats, positions=positions, meters=meters)


def _read_part(path: Path, names: Collection[str]) -> list[Label]:
    labels = read_labels(path)
    for label in labels:
        if label.name not in names:
            cause = f"the labels here are {', '.join(sorted(names))}, not {label.name!r}"
            raise DrumnetError(f"{path}: line {label.line}: {cause}")
    return labels


def play_along(drummer: Performance, songs: Sequence[Song], rng: Generator) -> Song:
    """As much of some song as the drummer plays, at unit power, and mostly on the drummer's beats.

    Notes must often fall with strokes and often not, or they would be told apart by their timing.
    """
    song, speed = songs[int(rng.integers(len(songs)))], log_uniform(rng, 1 / _MOST_SPEED, _MOST_SPEED)
    first_beat = rng.uniform(0, 0.5)
    if len(drummer.beats) > 1 and rng.random() < 0.85:
        period, first_beat = np.diff(drummer.beats).mean(), drummer.beats[0]
        speeds = np.array([each.period for each in songs]) / period
        speeds /= 2 ** np.log2(speeds).round()  # half or double time fits as well
        if len(near := np.flatnonzero(np.abs(np.log(speeds)) < np.log(_MOST_SPEED))):
            chosen = int(rng.choice(near))
            song, speed = songs[chosen], speeds[chosen]
    starts = song.performance.beats - first_beat * speed
    fitting = starts[starts + drummer.duration * speed < song.performance.duration]
    start = rng.choice(fitting) if len(fitting) else starts[0]
    first, samples = round(start * SAMPLE_RATE), round(drummer.duration * SAMPLE_RATE)
    span = np.zeros(round(speed * samples) + 3, np.float32)
    inside = span[max(-first, 0) :]
    played = song.audio[max(first, 0) :][: len(inside)]
    inside[: len(played)] = played
    audio = at_speed(span, speed, samples)
    notes = song.performance.excerpt(start, drummer.duration * speed).stretched(1 / speed)
    return Song(audio / (audio.std() + np.float32(1e-9)), notes)
