"""Play a performance on a set of instruments."""

from collections.abc import Mapping

import numpy as np
from numpy.random import Generator

from drumnet.data.filters import fade, gain
from drumnet.data.kits import Instrument
from drumnet.data.performance import Performance
from drumnet.frontend.timing import SAMPLE_RATE

#: A full stroke's peak in a typical mix, in decibels, by the first word of its label.
_LEVELS_DB = {"kick": -1, "snare": 0, "stick": -6, "tom": -2, "hihat": -11, "ride": -13, "crash": -7}
_OTHER_DB = -9


def render(
    performance: Performance, instruments: Mapping[str, Instrument], rng: Generator, spread_db: float = 0.0
) -> np.ndarray:
    """Mono audio of the performance's length.

    Args:
        performance: what to play.
        instruments: one for each label in the performance.
        rng: chooses among strokes, the balance and the dynamic range.
        spread_db: how far each instrument's level may stray from a typical mix.
    """
    audio = np.zeros(round(performance.duration * SAMPLE_RATE), np.float32)
    families = {family: level + rng.normal(0, spread_db) for family, level in _LEVELS_DB.items()}
    levels = {
        label: gain(families.get(label.split("_")[0], _OTHER_DB) + rng.normal(0, spread_db / 2))
        for label in instruments
    }
    dynamics = rng.uniform(1.3, 1.8)
    hats = np.r_[performance.times[[label.startswith("hihat") for label in performance.labels]], np.inf]
    for time, label, velocity in zip(
        performance.times, performance.labels, performance.velocities, strict=True
    ):
        strokes = instruments[label]
        sound = strokes[round(min(max(velocity * len(strokes) + rng.normal(-0.5, 1.0), 0), len(strokes) - 1))]
        if label == "hihat_open":  # the next stroke or step on the hi-hat stops it ringing
            rings = min(hats[np.searchsorted(hats, time + 0.03)] - time, performance.duration)
            sound = fade(sound, 0.02, hold=float(rings))
        span = audio[round(time * SAMPLE_RATE) :][: len(sound)]
        span += sound[: len(span)] * np.float32(levels[label] * velocity**dynamics)
    return audio
