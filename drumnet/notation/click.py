"""Whether a take was played to a click, and to which."""

import numpy as np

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


def click_times(grid: Grid) -> np.ndarray | None:
    """The grid's ``times`` at one tempo, or None if the beats don't keep to one."""
    ticks, times = grid.ticks[:-1], grid.times[:-1]
    if len(ticks) < _LEAST_BEATS:
        return None
    spread, since = ticks - ticks.mean(), times - times.mean()
    pace = spread @ since / (spread @ spread)
    errors = since - pace * spread
    unexplained = errors - np.polynomial.Polynomial.fit(spread, errors, 2)(spread)
    by_chance = min(_WANDER * np.diff(errors).std(), unexplained.std() / _LEAST_UNEXPLAINED)
    usual = min(_USUAL_ERROR, max(by_chance, _EXACT_SECONDS))
    if errors.std() > usual or np.quantile(np.abs(errors), 0.98) > _MOST_ERROR:
        return None
    whole = 60 / max(round(60 / pace / TICKS_PER_QUARTER), 1) / TICKS_PER_QUARTER
    if abs(whole - pace) * spread[-1] < min(_ROUNDING_SECONDS, 2 * errors.std()):
        pace = whole
    return times.mean() + pace * (grid.ticks - ticks.mean())
