"""Beats for unlabelled music that was made to a click, by a vote of all that a model finds in it.

One grid for the whole piece also labels the passages that the model gets wrong, which is what it learns from.
"""

from collections.abc import Sequence

import numpy as np

from drumnet.events import Beat

_TOLERANCE_SECONDS = 0.035
_LEAST_BEATS = 40
#: The shares of the beats found that must lie on the grid, and of those that must agree on the bar line.
_ON_GRID, _UNANIMOUS = 0.5, 0.85


def consensus(beats: Sequence[Beat], first_sound: float) -> tuple[np.ndarray, int] | None:
    """Evenly spaced beats from a downbeat, and how many make a bar; or None, if the model is not sure."""
    if len(beats) < _LEAST_BEATS:
        return None
    times = np.array([beat.time for beat in beats])
    period, offset = _grid(times)
    counts = np.rint((times - offset) / period).astype(int)
    agrees = np.abs(times - offset - counts * period) < _TOLERANCE_SECONDS
    agrees &= np.abs(np.array([beat.tempo for beat in beats]) * period / 60 - 1) < 0.04
    meters = [beat.time_signature for beat, kept in zip(beats, agrees, strict=True) if kept]
    if len(meters) < max(_ON_GRID * len(beats), _LEAST_BEATS):
        return None
    if (meter := max(sorted(set(meters)), key=meters.count)) not in ("3/4", "4/4"):
        return None
    length, downbeats = int(meter[0]), counts + 1 - [beat.position for beat in beats]
    votes = np.bincount(downbeats[agrees] % length, minlength=length) / agrees.sum()
    # Nearly every piece starts on a bar line, which settles what the model is least sure of: which half.
    opening = (first_sound - offset) / period
    downbeat, first = int(votes.argmax()), round(opening)
    starts_on_beat = abs(opening - first) * period < 1.5 * _TOLERANCE_SECONDS
    if starts_on_beat and (votes[first % length] > 0.2 or 2 * ((first - downbeat) % length) == length):
        downbeat = first
    elif votes.max() < _UNANIMOUS:
        return None
    start, stop = counts[agrees][[0, -1]]
    grid = offset + period * np.arange(start + (downbeat - start) % length, stop + 1)
    return grid[(grid[0] < 0) * length :], length


def _grid(times: np.ndarray) -> tuple[float, float]:
    """The period and offset that most of the times keep."""
    gaps = np.diff(times)
    commonest = gaps[(np.abs(gaps[:, None] / gaps - 1) < 0.02).sum(1).argmax()]
    usual = gaps[np.abs(gaps / commonest - 1) < 0.1].mean()
    periods = usual * np.linspace(0.98, 1.02, 2001)
    phases = np.exp(2j * np.pi * times / periods[:, None])
    resultants = phases.sum(1)
    best = (np.abs(resultants) + np.abs((phases**2).sum(1))).argmax()  # off-beats, too, tell the period
    period, offset = periods[best], np.angle(resultants[best]) / (2 * np.pi) * periods[best]
    for reach in (0.2, 0.1, 0.06):  # in beats
        places = (times - offset) / period
        if (near := np.abs(places - places.round()) < reach).sum() > 2:
            period, offset = np.polyfit(places[near].round(), times[near], 1)
    return period, offset
