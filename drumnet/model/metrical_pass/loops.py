"""A take that starts on a hit and lasts a few whole bars is a loop, whose length gives its tempo."""

from collections.abc import Iterator

import numpy as np
from torch import Tensor

from drumnet.model.beats.grid import FAINTEST
from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.vocabulary import DRUM_ROLES

_BEAT_COUNTS = (3, 4, 6, 8, 12, 16, 24, 32)
_PERIODS = 60 / FRAME_SECONDS / np.array([240, 56])
#: Frames by which the first hit may be late, and the file longer than its bars, as after lossy coding.
_LATEST_START, _SLACK = 6, np.linspace(-2, 7, 37)
_FEWEST_HITS = 4
#: What stands for a tracker's confidence.
_SURE = 0.9
#: The share of the hits' weight that must be within so many frames of a sixteenth, or of a triplet.
_ON_GRID, _TOLERANCE_FRAMES = 0.8, 1.7


def loop_counts(hits: Tensor, ends: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each take of a roll that could be a loop, with the rows of beats of each loop that it could be."""
    longest = int(_PERIODS[1] * _BEAT_COUNTS[-1])
    weights = hits[:, :longest, : len(DRUM_ROLES)].sum(2).cpu().numpy()
    for take in np.flatnonzero(ends <= longest).tolist():
        yield from ((take, beats) for beats in _counts(weights[take, : int(ends[take])], ends[take]))


def _counts(weights: np.ndarray, end: float) -> Iterator[np.ndarray]:
    frames = np.flatnonzero(weights > FAINTEST)
    if (np.diff(frames, prepend=-9) > 2).sum() < _FEWEST_HITS or frames[0] > ROLL_LAG_FRAMES + _LATEST_START:
        return
    weights = weights[frames] / weights[frames].sum()
    first = np.average(frames, weights=weights * (frames < frames[0] + 2))
    for count in _BEAT_COUNTS:
        periods = (end - ROLL_LAG_FRAMES - _SLACK[:, None]) / count
        if _PERIODS[0] < periods.mean() < _PERIODS[1]:
            cells = np.concatenate([periods / 4, periods / 3])
            errors = np.abs((frames - first + cells / 2) % cells - cells / 2)
            best = (errors.clip(max=_TOLERANCE_FRAMES) ** 2 @ weights).argmin()
            if (errors[best] < _TOLERANCE_FRAMES) @ weights > _ON_GRID:
                period, beats = periods[best % len(periods), 0], np.arange(count)
                yield np.column_stack(np.broadcast_arrays(first + period * beats, period, _SURE, beats > 0))
