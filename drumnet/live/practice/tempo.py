"""Tempi that may have been counted in different ways, and their drift."""

from collections.abc import Sequence

import numpy as np

from drumnet.events import Beat

#: Tempi further apart than this share, half and double aside, are another count or another song.
_COMPARABLE = 0.1
#: At a take's ends, the fitted tempo rests on strokes to one side only.
_EDGE_BEATS = 2
_LEAST_BEATS, _MOST_BEATS = 8, 500


def at_level(tempi: np.ndarray, reference: np.ndarray | float) -> np.ndarray:
    """Tempi halved or doubled to lie nearest to a reference. The same groove may be counted either way."""
    return tempi * 2.0 ** np.round(np.log2(reference / tempi))


def drift_of(beats: Sequence[Beat]) -> float | None:
    """The slope of the tempo in BPM a minute, if there are two bars or so to tell it from.

    It is the median slope between pairs of beats (Theil and Sen), weighted by the time between them. So a
    stretch in which the tracker slips does not tilt it. Slopes are of the tempo's logarithm, which is the
    same however the groove is counted.
    """
    if len(beats) < _LEAST_BEATS:
        return None
    minutes, tempi = np.array([(beat.time / 60, beat.tempo) for beat in beats]).T
    usual = np.median(at_level(tempi, float(np.quantile(tempi, 0.5, method="lower"))))
    chosen = np.arange(_EDGE_BEATS, len(beats) - _EDGE_BEATS, len(beats) // _MOST_BEATS + 1)
    early, late = chosen[np.array(np.triu_indices(len(chosen), 1))]
    spans = minutes[late] - minutes[early]
    changes = np.log(at_level(tempi[late], tempi[early]) / tempi[early])
    if not (kept := (np.abs(changes) < _COMPARABLE) & (spans > 0)).any():
        return None
    return float(usual) * weighted_median(changes[kept] / spans[kept], spans[kept])


def weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    total = weights[order].cumsum()
    return float(values[order][np.searchsorted(total, total[-1] / 2)])
