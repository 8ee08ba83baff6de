"""Several tempo methods on the same performance, as in Hannant's analyser."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

import numpy as np

from drumnet.events import Beat
from drumnet.live.hearing import Ear, Heard
from drumnet.live.practice.tempo import at_level
from drumnet.live.sources.source import Chunk, joined

HANNANT_METHODS = ("beatroot", "wavelet", "worm")

#: A tempo within this share of the reference is right, and this many right beats in a row are a lock.
_TOLERANCE, _LOCK_BEATS = 0.04, 8
#: Nothing waits for these methods' beats, and long blocks cost them far less.
_BATCH_SECONDS = 0.25


class Comparison:
    """Gives each ear all that the main one hears, and keeps the beats of all.

    Args:
        main: the name of the main ear's method.
        ears: the others, by their method's name.
    """

    def __init__(self, main: str, ears: Mapping[str, Ear]) -> None:
        self._main, self._ears = main, ears
        self._waiting: list[Chunk] = []
        self._heard_until = 0.0
        self.beats: dict[str, list[Beat]] = {name: [] for name in (main, *ears)}

    def __call__(self, heard: Heard) -> None:
        self.beats[self._main] += heard.beats
        self._waiting.append(heard.chunk)
        if heard.chunk.until - self._heard_until >= _BATCH_SECONDS:
            self.catch_up()

    def catch_up(self) -> None:
        if not self._waiting:
            return
        chunk = joined(self._waiting)
        self._heard_until, self._waiting = chunk.until, []
        for name, ear in self._ears.items():
            self.beats[name] += ear(chunk).beats


def score(beats: Sequence[Beat], reference: Sequence[Beat]) -> dict[str, Any]:
    """A method's tempi against the take's own pulse, with half and double tempo allowed."""
    beats = [beat for beat in beats if reference and reference[0].time <= beat.time <= reference[-1].time]
    if not beats:
        return dict.fromkeys(("tempo", "error_bpm", "accuracy", "lock_seconds")) | {"tempo_curve": []}
    times, tempi = np.array([(beat.time, beat.tempo) for beat in beats]).T
    true = np.interp(times, [beat.time for beat in reference], [beat.tempo for beat in reference])
    errors = np.abs(at_level(tempi, true) - true)
    right = errors <= _TOLERANCE * true
    locks = [
        start for start in range(len(right) - _LOCK_BEATS + 1) if right[start : start + _LOCK_BEATS].all()
    ]
    return {
        "tempo": round(median(tempi.tolist()), 2),
        "error_bpm": round(float(errors.mean()), 2),
        "accuracy": round(float(right.mean()), 3),
        "lock_seconds": round(float(times[locks[0]]) - reference[0].time, 2) if locks else None,
        "tempo_curve": np.c_[times.round(3), tempi.round(2)].tolist(),
    }
