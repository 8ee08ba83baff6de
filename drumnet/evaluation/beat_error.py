"""The beat-error histogram and its entropy (Davies, section 4.2).

It asks whether the beats are related to the labels at all, and so needs no window and no list of the
metrical levels that are allowed.
"""

import numpy as np

#: They lie on a circle, with one centred on the beat and one on the off-beat.
BINS = 40


def error_histogram(played: np.ndarray, found: np.ndarray) -> np.ndarray:
    """The share of errors in each bin from -0.5 beats up; flat if there are too few beats to tell.

    Errors are measured both ways, so that neither extra nor missing beats are free, and the histogram with
    the higher entropy is kept (equation 4.23). In both, a late beat has a positive error.
    """
    if min(len(np.unique(played)), len(np.unique(found))) < 2:
        return np.full(BINS, 1 / BINS)
    return max(_histogram(_errors(played, found)), _histogram(-_errors(found, played)), key=entropy)


def entropy(histogram: np.ndarray) -> float:
    """In bits, from 0 to ``log2(BINS)`` (equation 4.22)."""
    shares = histogram[histogram > 0]
    return float(shares @ np.log2(1 / shares))


def entropy_accuracy(histogram: np.ndarray) -> float:
    """The share of bins that a flat-topped histogram of the same entropy leaves empty (equation 4.25)."""
    return max(0.0, 1 - 2 ** entropy(histogram) / BINS)


def _errors(grid: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Each time's place on the grid, in beats. Past its ends, the grid goes on at the same pace."""
    grid = np.unique(grid)
    before = (np.searchsorted(grid, times) - 1).clip(0, len(grid) - 2)
    return (times - grid[before]) / np.diff(grid)[before]


def _histogram(errors: np.ndarray) -> np.ndarray:
    return np.bincount(np.rint((errors + 0.5) * BINS).astype(int) % BINS, minlength=BINS) / len(errors)
