"""Whether a beat's confidence means what it says."""

from collections.abc import Sequence

import numpy as np

from drumnet.evaluation.scores import BEAT_WINDOW_SECONDS
from drumnet.events import Beat


def are_right(found: Sequence[Beat], labelled: np.ndarray) -> np.ndarray:
    """Which beats lie near one of the labelled times, which rise."""
    times, edges = np.array([beat.time for beat in found]), np.r_[-np.inf, labelled, np.inf]
    after = edges.searchsorted(times)
    return np.minimum(times - edges[after - 1], edges[after] - times) <= BEAT_WINDOW_SECONDS
