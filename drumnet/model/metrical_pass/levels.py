"""Mend a track where the metrical pass finds it at the wrong level, off the beat, or in no music."""

from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from drumnet.model.beats.filter import PERIOD_RANGE
from drumnet.model.beats.track import CONTINUED, FRAME, PERIOD
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.model.metrical_pass.network import Level

#: The nats by which another count must beat the tracker's; and a break's cost, in nats times seconds.
_MARGIN, _BREAK = 2.0, 15.0


class _Path(NamedTuple):
    """The best choices up to a count: their score, that count's beats, and the choices before it."""

    score: float
    beats: np.ndarray
    before: "_Path | None"


def recounted(beats: np.ndarray, verdicts: np.ndarray, end: float, faults: Collection[Level]) -> np.ndarray:
    """The same rows of beats, unless others are likelier by the log probabilities of their levels.

    Each unbroken count is kept, halved, doubled or moved by half a beat as a whole, so far as those
    ``faults`` are to be mended. The choice prefers what goes on from the count before, so that a song isn't
    counted in two ways.
    """
    is_music = verdicts[:, Level.NO_MUSIC] < np.log(0.5)
    starts = np.flatnonzero((beats[1:, CONTINUED] == 0) | np.diff(is_music)) + 1
    paths = [_Path(0.0, beats[:0], None)]
    for own in (slice(*span) for span in pairwise([0, *starts, len(beats)])):
        if is_music[own].any():
            paths = [_extended(paths, *way) for way in _ways(beats[own], verdicts[own], faults)]
    path, ways = max(paths, key=lambda each: each.score), [beats[:0]]
    while path.before is not None:
        ways.append(path.beats)
        path = path.before
    if np.array_equal(chosen := np.concatenate(ways[::-1]), beats):
        return beats
    is_crowded = np.diff(chosen[:, FRAME], prepend=-np.inf) < chosen[:, PERIOD] / 2
    chosen = chosen[~is_crowded & (chosen[:, FRAME] < end)]
    chosen[:1, CONTINUED], chosen[1:, CONTINUED] = 0, _follow(chosen[:-1], chosen[1:])
    return chosen


def _extended(paths: list[_Path], score: float, beats: np.ndarray) -> _Path:
    totals = [path.score - _BREAK * (not _follow(path.beats[-1:], beats[:1]).all()) for path in paths]
    return _Path(max(totals) + score, beats, paths[np.argmax(totals)])


def _follow(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    on_time = np.abs((after[:, FRAME] - before[:, FRAME]) / after[:, PERIOD] - 1) < 0.25
    return on_time & (np.abs(before[:, PERIOD] / after[:, PERIOD] - 1) < 0.15)


def _ways(
    beats: np.ndarray, verdicts: np.ndarray, faults: Collection[Level]
) -> list[tuple[float, np.ndarray]]:
    """The counts that one might be meant as, each with its log probability times its seconds."""
    means, period, between = verdicts.mean(0), np.median(beats[:, PERIOD]), beats.copy()
    between[:, FRAME] += np.diff(beats[:, FRAME], append=beats[-1, FRAME] + beats[-1, PERIOD]) / 2
    ways = [(means[Level.RIGHT] + _MARGIN, beats)]
    if Level.OFF_BEAT in faults:
        ways.append((means[Level.OFF_BEAT], between))
    if Level.HALF_TEMPO in faults and period / 2 > PERIOD_RANGE[0]:
        ways.append((means[Level.HALF_TEMPO], np.hstack([beats, between]).reshape(-1, 4) * [1, 0.5, 1, 1]))
    if Level.DOUBLE_TEMPO in faults and period * 2 < PERIOD_RANGE[1] and len(beats) > 1:
        for first in range(2):
            is_on = np.arange(len(beats)) % 2 == first
            fits = np.where(is_on, verdicts[:, Level.DOUBLE_TEMPO], verdicts[:, Level.DOUBLE_TEMPO_BETWEEN])
            ways.append((fits.mean(), beats[is_on] * [1, 2, 1, 1]))
    return [(float(score * len(beats) * period * FRAME_SECONDS), way) for score, way in ways]
