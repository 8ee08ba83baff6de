"""Trace a sudden change of tempo back to where it began.

The scorer judges the last sixteen beats, so it takes to a new tempo some seconds late, even with hindsight.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drumnet.model.beats.track import CONFIDENCE, FRAME, PERIOD
from drumnet.model.frontend.timing import FRAME_SECONDS

#: A new tempo holds for so many beats, and differs from that so many beats before by this much, in nepers.
#: Double time is no change of tempo.
_STEADY_BEATS, _RAMP_BEATS, _STEP = 6, 4, (0.05, 0.6)
_LATEST_FRAMES = 10 / FRAME_SECONDS
#: An onset this many frames from a beat counts as 0.6 of one on it.
_SPREAD_FRAMES = 2.0
#: In onsets: what a grid must gain, and what it loses for each beat by which the two grids fail to meet.
_LEAST_GAIN, _MISFIT = 0.3, 3.0


def traced_back(beats: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """One take's rows of beats, mended by the strength of the onset in each of its frames."""
    if len(beats) <= _STEADY_BEATS + _RAMP_BEATS:
        return beats
    gaps = np.log(sliding_window_view(np.diff(beats[:, FRAME]).clip(min=1), _STEADY_BEATS - 1))
    is_steady, steps = (
        np.ptp(gaps, axis=1) < 0.06,
        np.abs(gaps.mean(1) - np.log(np.roll(beats[:, PERIOD], _RAMP_BEATS))[: len(gaps)]),
    )
    # A new tempo's first beat may be the old one's last, so its grid is fitted from the second on.
    is_new = (is_steady[1:] & (is_steady & (steps > _STEP[0]) & (steps < _STEP[1]))[:-1])[_RAMP_BEATS:]
    parts, done = [], 0
    for first in (np.flatnonzero(is_new & ~np.r_[False, is_new[:-1]]) + _RAMP_BEATS + 1).tolist():
        if first > done:
            parts.append(_mended(beats[done:first], beats[first : first + _STEADY_BEATS], strengths))
            done = first + 1
    return np.concatenate([*parts, beats[done:]])


def _mended(before: np.ndarray, after: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """The beats up to the first of ``after``, with its grid carried back for as far as that fits better."""
    period, start = np.polyfit(np.arange(len(after)), after[:, FRAME], 1)
    old = before[before[:, FRAME] > start - _LATEST_FRAMES, FRAME]
    new = start - period * np.arange(int(min(_LATEST_FRAMES, start) / period), 0, -1)
    frames = np.arange(max(int(start - _LATEST_FRAMES), 0), min(int(start), len(strengths)))

    def fits(places: np.ndarray) -> np.ndarray:
        return np.tanh(np.exp(-0.5 * ((places[:, None] - frames) / _SPREAD_FRAMES) ** 2) @ strengths[frames])

    chance = fits(frames[::3]).mean()
    gains = ((new > old[:, None] + period / 2) @ (fits(new) - chance)) - (
        (old > old[:, None]) @ (fits(old) - chance)
    )
    gains -= _MISFIT * np.abs(((start - old) / period + 0.5) % 1 - 0.5)
    if gains.max(initial=0) < _LEAST_GAIN:
        return np.concatenate([before, after[:1]])
    last = old[gains.argmax()]
    later = np.r_[new[new > last + period / 2], after[0, FRAME]]
    rows = np.column_stack(np.broadcast_arrays(later, period, after[0, CONFIDENCE], 1.0))
    return np.concatenate([before[before[:, FRAME] <= last], rows])
