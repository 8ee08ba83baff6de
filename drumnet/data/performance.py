"""A performance as symbols: the strokes that were played, and the beats that they were played to."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Performance:
    """Strokes and beats, each as parallel arrays in order of time.

    Attributes:
        duration: seconds.
        times: when each stroke falls.
        labels: each stroke's drum, as an object array of names such as ``snare`` or ``hihat_pedal``.
        velocities: 0-1.
        beats: when each beat falls.
        positions: each beat's place in its bar, from 1.
        meters: each beat's index in :data:`drumnet.meters.METERS`.
    """

    duration: float
    times: np.ndarray
    labels: np.ndarray
    velocities: np.ndarray
    beats: np.ndarray
    positions: np.ndarray
    meters: np.ndarray

    @classmethod
    def without_beats(
        cls, duration: float, times: np.ndarray, labels: np.ndarray, velocities: np.ndarray
    ) -> Self:
        """Strokes to no pulse, which may come in any order."""
        none = np.zeros(0, int)
        unsorted = cls(duration, times, labels, velocities, np.zeros(0), none, none)
        return unsorted.with_strokes(times, labels, velocities)

    def with_strokes(self, times: np.ndarray, labels: np.ndarray, velocities: np.ndarray) -> Self:
        """The same beats under other strokes, which may come in any order."""
        order = np.argsort(times, kind="stable")
        return replace(self, times=times[order], labels=labels[order], velocities=velocities[order])

    def only(self, kept: np.ndarray) -> Self:
        """The same beats under those strokes that a mask keeps."""
        return self.with_strokes(self.times[kept], self.labels[kept], self.velocities[kept])

    def excerpt(self, start: float, duration: float) -> Self:
        """The part from ``start``, with times counted from there."""
        strokes = slice(*np.searchsorted(self.times, [start, start + duration]))
        beats = slice(*np.searchsorted(self.beats, [start, start + duration]))
        return type(self)(
            duration,
            self.times[strokes] - start,
            self.labels[strokes],
            self.velocities[strokes],
            self.beats[beats] - start,
            self.positions[beats],
            self.meters[beats],
        )

    def stretched(self, factor: float) -> Self:
        """The same performance, lasting ``factor`` times as long."""
        return replace(
            self, duration=self.duration * factor, times=self.times * factor, beats=self.beats * factor
        )
