"""Mend a track where the metrical pass finds it at the wrong level, off the beat, or in no music."""

from collections.abc import Collection
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from drumnet.model.beats.filter import FASTEST_BPM, SLOWEST_BPM
from drumnet.model.beats.track import Track
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.model.metrical_pass.network import Level

#: The nats by which another count must beat the tracker's; and a break's cost, in nats times seconds.
_MARGIN, _BREAK = 2.0, 15.0
_PERIODS = 60 / FRAME_SECONDS / np.array([FASTEST_BPM, SLOWEST_BPM])
#: The columns of an array of beats.
_FRAME, _PERIOD, _CONFIDENCE = range(3)


def recounted(track: Track, levels: Tensor, end: float, faults: Collection[Level]) -> Track:
    """The same track, unless another is likelier. ``levels`` has log probabilities, ``[beats, levels]``.

    Each unbroken count is kept, halved, doubled or moved by half a beat as a whole, so far as those
    ``faults`` are to be mended. The choice prefers what goes on from the count before, so that a song isn't
    counted in two ways.
    """
    is_music = levels[:, Level.NO_MUSIC].numpy() < np.log(0.5)
    beats, continued = (
        torch.stack([field.double() for field in track[:3]], 1).numpy(),
        track.continued.numpy(),
    )
    starts = np.flatnonzero(~continued[1:] | np.diff(is_music)) + 1
    counts = [slice(*span) for span in pairwise([0, *starts, len(beats)]) if is_music[slice(*span)].any()]
    paths: list[tuple[float, list[np.ndarray]]] = [(0.0, [])]
    for own in counts:
        paths = [
            max(
                (
                    (total + score - _BREAK * bool(path and not _follows(path[-1], way)), [*path, way])
                    for total, path in paths
                ),
                key=lambda each: each[0],
            )
            for score, way in _ways(beats[own], levels[own].numpy(), faults)
        ]
    ways = max(paths, key=lambda each: each[0])[1]
    chosen = np.concatenate([beats[:0], *ways])
    if np.array_equal(chosen, beats):
        return track
    return as_track(chosen[chosen[:, _FRAME] < end])


def as_track(beats: np.ndarray) -> Track:
    """From rows of frame, period and confidence. Beats that crowd the one before are left out."""
    beats = beats[np.diff(beats[:, _FRAME], prepend=-np.inf) > 0.5 * beats[:, _PERIOD]]
    continued = torch.tensor([False, *(_follows(*pair) for pair in pairwise(beats[:, None]))])[: len(beats)]
    frame, period, confidence = torch.from_numpy(beats).T
    return Track(frame, period.float(), confidence.float(), continued, torch.full(frame.shape, -1))


def _follows(before: np.ndarray, after: np.ndarray) -> bool:
    (last, old, _), (first, period, _) = before[-1], after[0]
    return bool(abs((first - last) / period - 1) < 0.25 and abs(old / period - 1) < 0.15)


def _ways(beats: np.ndarray, levels: np.ndarray, faults: Collection[Level]) -> list[tuple[float, np.ndarray]]:
    """The counts that one might be meant as, each with its log probability times its seconds."""
    means, period = levels.mean(0), np.median(beats[:, _PERIOD])
    between = beats + np.outer(np.diff(beats[:, _FRAME], append=beats[-1, :2].sum()) / 2, [1, 0, 0])
    ways = [(means[Level.RIGHT] + _MARGIN, beats)]
    if Level.OFF_BEAT in faults:
        ways.append((means[Level.OFF_BEAT], between))
    if Level.HALF_TEMPO in faults and period / 2 > _PERIODS[0]:
        ways.append((means[Level.HALF_TEMPO], np.hstack([beats, between]).reshape(-1, 3) * [1, 0.5, 1]))
    if Level.DOUBLE_TEMPO in faults and period * 2 < _PERIODS[1] and len(beats) > 1:
        for first in range(2):
            is_on = np.arange(len(beats)) % 2 == first
            fits = np.where(is_on, levels[:, Level.DOUBLE_TEMPO], levels[:, Level.DOUBLE_TEMPO_BETWEEN])
            ways.append((fits.mean(), beats[is_on] * [1, 2, 1]))
    return [(float(score * len(beats) * period * FRAME_SECONDS), way) for score, way in ways]
