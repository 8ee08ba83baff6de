"""Whether a take was played to a click, and to which."""

from itertools import pairwise

import numpy as np
from numpy.polynomial import Polynomial

from drumnet.notation.grid import TICKS_PER_QUARTER, Grid

#: Seconds by which beats stray from a click: their root mean square, and the most for all but a few.
_USUAL_ERROR, _MOST_ERROR = 0.02, 0.05
#: A drummer keeps coming back to a click. So the errors are at most so many times their changes from beat to
#: beat, where without a click they add up.
_WANDER = 3.0
#: Nor does a steady change of tempo leave less than this share of them. All are set on Groove's train split.
_LEAST_UNEXPLAINED = 0.5
_LEAST_BEATS = 4
_EXACT_SECONDS = 0.002
#: A click is set to a whole number of quarter notes a minute, if that moves no beat by more than this.
_ROUNDING_SECONDS = 0.005
#: A click may have changed where a beat is so many times as long as the one beside it.
_STEP = 1.05
#: A stretch between such steps needs so many beats for a click of its own, or so few if they are exact.
_STRETCH_BEATS, _EXACT_BEATS = 32, 12


def click_times(grid: Grid) -> np.ndarray | None:
    """The grid's ``times`` at one tempo, or None if the beats don't keep to one."""
    click = _click(grid.ticks[:-1], grid.times[:-1])
    return None if click is None else click(grid.ticks)


def steadied(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The grid's ``times`` with each stretch that was played to a click on that click.

    And from each of them to the next, that click's seconds a tick, or 0 without one.
    """
    ticks, times, paces = grid.ticks, grid.times.copy(), np.zeros(len(grid.ticks) - 1)
    if click := _click(ticks[:-1], times[:-1]):
        return click(ticks), paces + click.coef[1]
    steps = 1 + np.flatnonzero(np.abs(np.diff(np.log(np.diff(times) / np.diff(ticks)))) > np.log(_STEP))
    for first, last in pairwise([0, *steps.tolist(), len(paces)]):
        own = slice(first, last + 1)
        if last - first >= _EXACT_BEATS and (click := _click(ticks[own], grid.times[own])):
            errors = click(ticks[own]) - grid.times[own]
            if last - first >= _STRETCH_BEATS or errors.std() < _EXACT_SECONDS:
                times[own], paces[first:last] = click(ticks[own]), click.coef[1]
    return times, paces


def _click(ticks: np.ndarray, times: np.ndarray) -> Polynomial | None:
    """The line from ticks to seconds to which these beats keep, if any."""
    if len(ticks) < _LEAST_BEATS:
        return None
    spread, since = ticks - ticks.mean(), times - times.mean()
    pace = spread @ since / (spread @ spread)
    errors = since - pace * spread
    unexplained = errors - Polynomial.fit(spread, errors, 2)(spread)
    by_chance = min(_WANDER * np.diff(errors).std(), unexplained.std() / _LEAST_UNEXPLAINED)
    usual = min(_USUAL_ERROR, max(by_chance, _EXACT_SECONDS))
    if errors.std() > usual or np.quantile(np.abs(errors), 0.98) > _MOST_ERROR:
        return None
    whole = 60 / max(round(60 / pace / TICKS_PER_QUARTER), 1) / TICKS_PER_QUARTER
    if abs(whole - pace) * spread[-1] < min(_ROUNDING_SECONDS, 2 * errors.std()):
        pace = whole
    return Polynomial([times.mean() - pace * ticks.mean(), pace])
