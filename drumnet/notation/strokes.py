"""Hits as the strokes of a drum part: each on its tick, with its grace notes, brackets and accent."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drumnet.events import Hit
from drumnet.notation.grid import Grid
from drumnet.notation.quantizer import quantize
from drumnet.notation.staff import Instrument

#: A flam's grace note has this share of its velocity.
GRACE_SHARE = 0.4

#: An accent is so many times as loud as the softer hits among so many of its drum's, and louder by so much.
_ACCENT_RATIO, _ACCENT_HITS, _ACCENT_MARGIN, _SOFTER_PERCENTILE = 1.5, 17, 0.25, 35
#: By General MIDI note. A crash, an open hi-hat or a bell stands out by itself.
_UNACCENTED = (46, 49, 52, 53, 55, 57)


class Stroke(NamedTuple):
    """One notehead. ``graces`` are its drum's other hits on its tick; a hit that is a flam has one more."""

    tick: int
    instrument: Instrument
    hit: Hit
    graces: list[Hit]
    is_accented: bool

    @property
    def grace_velocities(self) -> list[float]:
        """One for each grace note that is written."""
        flams = [GRACE_SHARE * hit.velocity for hit in (self.hit, *self.graces) if hit.articulation == "flam"]
        return flams + [hit.velocity for hit in self.graces]


def strokes_of(hits: Sequence[Hit], instruments: Sequence[Instrument], grid: Grid) -> list[Stroke]:
    """In order of tick, from hits in order of time and the instrument of each."""
    times, velocities = np.reshape([(hit.time, hit.velocity) for hit in hits], (-1, 2)).T
    ticks = quantize(times, instruments, velocities, grid).tolist()
    by_instrument: dict[Instrument, dict[int, list[Hit]]] = defaultdict(lambda: defaultdict(list))
    for hit, instrument, tick in zip(hits, instruments, ticks, strict=True):
        by_instrument[instrument][tick].append(hit)
    strokes = []
    for instrument, by_tick in by_instrument.items():
        groups = [sorted(group, key=lambda hit: hit.velocity) for group in by_tick.values()]
        accents = _accents(np.array([group[-1].velocity for group in groups]))
        accents &= not (instrument.is_foot or instrument.note in _UNACCENTED)
        for tick, (*graces, hit), is_loud in zip(by_tick, groups, accents.tolist(), strict=True):
            strokes.append(Stroke(tick, instrument, hit, graces, is_loud and hit.articulation != "ghost"))
    return sorted(strokes, key=lambda stroke: (stroke.tick, stroke.instrument.height))


def _accents(velocities: np.ndarray) -> np.ndarray:
    """Each stands out from a hit beside it too, or the start of a loud passage would be all accents."""
    windows = sliding_window_view(np.pad(velocities, _ACCENT_HITS // 2, "reflect"), _ACCENT_HITS)
    softer = np.percentile(windows, _SOFTER_PERCENTILE, axis=1, method="lower")
    padded = np.pad(velocities, 1, "edge")
    around = np.maximum(softer, np.minimum(padded[:-2], padded[2:]))
    return velocities >= np.maximum(_ACCENT_RATIO * around, around + _ACCENT_MARGIN)
