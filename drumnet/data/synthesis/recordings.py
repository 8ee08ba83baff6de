"""Unlabelled recordings that make rendered clips sound real."""

from collections.abc import Sequence
from glob import glob
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import signal

from drumnet.data.filters import gain, normalise
from drumnet.errors import DrumnetError
from drumnet.io.audio import read_audio
from drumnet.model.frontend.timing import SAMPLE_RATE

Sounds = Sequence[np.ndarray]


class Recordings(NamedTuple):
    """Half-precision audio with no drums in it. Any kind may be missing.

    Attributes:
        rooms: measured impulse responses.
        stems: other players alone, in groups that are drawn equally often, such as guitars and voices.
        stirs: brushes circling on a snare.
        claps: single hand claps.
        speech: talk, which keeps no time.
    """

    rooms: Sounds = ()
    stems: Sequence[Sounds] = ()
    stirs: Sounds = ()
    claps: Sounds = ()
    speech: Sounds = ()


def read_recordings(stems: Sequence[str] = (), **others: Sequence[str]) -> Recordings:
    """From glob patterns for each field. Each pattern of ``stems`` makes a group."""
    sounds = {kind: [each for one in globs for each in _read_sounds(one)] for kind, globs in others.items()}
    return Recordings(stems=[_read_sounds(pattern) for pattern in stems], **sounds)


def matching(pattern: str) -> list[Path]:
    """The files that a glob pattern matches, in order. There must be one."""
    if not (paths := sorted(glob(pattern))):  # noqa: PTH207 (the pattern may be absolute)
        raise DrumnetError(f"{pattern}: matches no file")
    return list(map(Path, paths))


def at_model_rate(path: Path) -> np.ndarray:
    samples, rate = read_audio(path)
    return signal.resample_poly(samples, SAMPLE_RATE, rate)


def _read_sounds(pattern: str) -> list[np.ndarray]:
    """The audio files that a glob pattern matches, each with a peak of 1 and without its silent seconds."""
    sounds = []
    for path in matching(pattern):
        sound = normalise(at_model_rate(path))
        seconds = np.split(sound, range(SAMPLE_RATE, len(sound), SAMPLE_RATE))
        if not (audible := [second for second in seconds if np.abs(second).max(initial=0) > gain(-50)]):
            raise DrumnetError(f"{path}: is silent")
        sounds.append(np.concatenate(audible).astype(np.float16))
    return sounds


def excerpt(sounds: Sounds, samples: int, rng: Generator) -> np.ndarray:
    """So many samples from anywhere in one of the sounds, looped if need be; at unit power, unless faint."""
    sound = sounds[rng.choice(len(sounds))]
    start = rng.integers(len(sound))
    audio = np.resize(np.r_[sound[start:][:samples], sound[: min(start, samples)]], samples).astype(
        np.float32
    )
    return audio / max(audio.std(), np.float32(0.02))
