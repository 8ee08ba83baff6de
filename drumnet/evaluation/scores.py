"""The field's standard scores, by mir_eval."""

import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import mir_eval
import numpy as np

_HIT_WINDOW_SECONDS = 0.05
BEAT_WINDOW_SECONDS = 0.07
_WARM_UP_SECONDS = 5.0
_TEMPO_TOLERANCE = 0.04


class Ratio(NamedTuple):
    """A take's part in a score, which is the sum of all takes' ``part`` over the sum of their ``whole``."""

    part: float
    whole: float = 1.0


def total(ratios: Sequence[Ratio]) -> Ratio:
    return Ratio(sum(ratio.part for ratio in ratios), sum(ratio.whole for ratio in ratios))


def match(played: np.ndarray, found: np.ndarray, window: float = _HIT_WINDOW_SECONDS) -> np.ndarray:
    """As many pairs as can be made of times that lie within a window, as indices ``[pairs, 2]``."""
    return np.array(mir_eval.util.match_events(played, found, window), int).reshape(-1, 2)


def f_measure(lists: Iterable[tuple[np.ndarray, np.ndarray]], window: float = _HIT_WINDOW_SECONDS) -> float:
    """Of times that were played and found, with the counts summed over several drums or takes."""
    part, whole = total([Ratio(2 * len(match(*both, window)), sum(map(len, both))) for both in lists])
    return part / max(whole, 1)


def scored_beats(played: np.ndarray, found: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the beats that count: those labelled after the first five seconds, and those found there."""
    counted = played >= _WARM_UP_SECONDS
    first, last = played[counted].min(initial=np.inf), played[counted].max(initial=-np.inf)
    return counted, (found >= first - BEAT_WINDOW_SECONDS) & (found <= last + BEAT_WINDOW_SECONDS)


def beat_scores(played: np.ndarray, found: np.ndarray) -> dict[str, float]:
    """``beat_f``, ``cmlt`` and ``amlt`` of one take's beat times, on :func:`scored_beats`."""
    counted, kept = scored_beats(played, found)
    played, found = played[counted], found[kept]
    # mir_eval refuses times past eight hours, and continuity doesn't depend on the unit.
    unit = 1 if played.max(initial=0) < mir_eval.beat.MAX_TIME - 1 else 4
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of empty lists, which score 0
        _, cmlt, _, amlt = mir_eval.beat.continuity(played / unit, found / unit)
    beat_f = f_measure([(played, found)], BEAT_WINDOW_SECONDS)
    return {"beat_f": beat_f, "cmlt": float(cmlt), "amlt": float(amlt)}


def bar_scores(
    played: np.ndarray, positions: np.ndarray, found: np.ndarray, found_positions: np.ndarray
) -> dict[str, float]:
    """``downbeat_f``, and ``position``: of the beats that were found, the share with the right position."""
    pairs = match(played, found, BEAT_WINDOW_SECONDS)
    right = positions[pairs[:, 0]] == found_positions[pairs[:, 1]]
    downbeat_f = f_measure([(played[positions == 1], found[found_positions == 1])], BEAT_WINDOW_SECONDS)
    return {"downbeat_f": downbeat_f, "position": float(right.mean()) if len(right) else 0.0}


def tempo_scores(played: np.ndarray, tempo: float) -> dict[str, float]:
    """Whether a tempo is within 4 % of the beats' median, and whether it is but for a factor of 2 or 3."""
    related = 60 / np.median(np.diff(played)) * np.array([1, 2, 3, 1 / 2, 1 / 3])
    right = np.abs(tempo - related) / related <= _TEMPO_TOLERANCE
    return {"tempo_acc1": float(right[0]), "tempo_acc2": float(right.any())}
