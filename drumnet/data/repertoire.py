"""Where training gets its performances: recorded takes, and invented ones."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from drumnet.data.augmentation.splicing import remeter
from drumnet.data.filters import log_uniform
from drumnet.data.groove import Take
from drumnet.data.performance import Performance
from drumnet.data.synthesis.patterns import invent
from drumnet.data.synthesis.styles import in_style
from drumnet.meters import METERS

_STYLED_SHARE = 0.25


def weights_by_length(durations: Sequence[float]) -> np.ndarray:
    """How often to draw each take. One of ten minutes should neither drown the short ones nor equal one."""
    return np.array(durations) ** 0.65


class Repertoire:
    """Draws recorded takes at random. It invents a share of them, or all if it has none."""

    def __init__(self, takes: Sequence[Take], invented_share: float) -> None:
        self.takes = takes
        self.invented_share = invented_share if takes else 1.0
        weights = weights_by_length([take.performance.duration for take in takes])
        self.chances = weights / weights.sum()

    def draw(self, rng: Generator, invented_seconds: float) -> Performance:
        """A whole recorded take, or an invented one of the given length."""
        if rng.random() < self.invented_share:
            return (in_style if rng.random() < _STYLED_SHARE else invent)(rng, invented_seconds)
        return self.takes[rng.choice(len(self.takes), p=self.chances)].performance


def played_take(repertoire: Repertoire, seconds: float, rng: Generator) -> Performance:
    """At most ``seconds`` of playing in any meter, at a wandering tempo, with breaks."""
    whole = repertoire.draw(rng, invented_seconds=seconds + 4)
    if rng.random() < 0.15 and not whole.meters.any() and len(whole.beats) > 32:
        whole = whole.excerpt(whole.beats[4 * rng.integers(len(whole.beats) // 4 - 6)] - 0.1, 3 * seconds)
        whole = remeter(whole, METERS[rng.integers(1, len(METERS))].name, rng)
    whole = whole.stretched(float(np.exp(rng.normal(0, 0.09))))
    latest = max(whole.duration - 0.6 * seconds, 0.2 * whole.duration)
    start = rng.uniform(0, latest) if rng.random() < 0.85 else -0.3
    take = whole.excerpt(start, min(seconds, whole.duration - start))
    if rng.random() < 0.4:
        take = _wander(take, rng)
    if rng.random() < 0.12 and len(take.beats) > 16:
        first = rng.integers(6, len(take.beats) - 8)
        stop, resume = take.beats[[first, first + rng.integers(2, 8)]] - 0.05
        take = take.only((take.times < stop) | (take.times > resume))
    return take


def _wander(take: Performance, rng: Generator) -> Performance:
    """Speed up, slow down and waver, as a drummer does without a click."""
    knots = np.arange(0, take.duration + 4, 2.0)
    nepers = rng.normal(0, 0.004) * knots + rng.normal(0, log_uniform(rng, 0.002, 0.012), len(knots)).cumsum()
    moved = np.r_[0, np.cumsum(2 * np.exp(nepers - nepers.mean()))[:-1]]
    return take.warped(lambda times: np.interp(times, knots, moved))
