"""A drummer made of rules, so that every meter can be trained and tested with no data at all."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from drumnet.data.performance import TOMS, Performance
from drumnet.meters import METERS, Meter, meter_of

#: A stroke's place in beats from the bar line, its label and its velocity.
Stroke = tuple[float, str, float]
_T = TypeVar("_T")

#: Beats of the kick and of the snare that outline each meter, counted from 0.
_OUTLINES: dict[str, list[tuple[tuple[float, ...], tuple[float, ...]]]] = {
    "4/4": [((0, 2), (1, 3))] * 5
    + [((0, 2, 2.5), (1, 3))] * 3
    + [((0, 1.5, 2), (1, 3)), ((0, 2.5), (1, 3)), ((0, 1.5, 2.5), (1, 3)), ((0, 0.5, 2.5), (1, 3))]
    + [((0,), (1, 3)), ((0, 1, 2, 3), (1, 3)), ((0, 1, 2, 3), (1, 3))]
    + [((0, 2), (1, 1.5, 3)), ((0, 1.5), (3,))],
    "3/4": [((0,), (1, 2)), ((0,), (1, 2)), ((0,), (2,)), ((0,), (1,)), ((0, 1.5), (2,)), ((0, 2.5), (1,))],
    "5/4": [
        ((0, 3), (2, 4)), ((0, 2), (1, 3)), ((0, 3), (1, 2, 4)), ((0, 2), (1, 4)), ((0, 3), (1, 4)),
        ((0, 1.5), (3, 4)), ((0, 2), (1, 3, 4)), ((0, 2, 4), (1, 3)), ((0, 2.5), (1, 3)),
    ],
    "7/4": [
        ((0, 2, 4), (1, 3, 5)), ((0, 2, 4), (1, 3, 6)), ((0, 4), (2, 6)), ((0, 2, 4), (1, 3, 5, 6)),
        ((0, 3, 5), (2, 4, 6)), ((0, 2, 4, 6), (1, 3, 5)), ((0, 4), (1, 3, 5)), ((0, 2.5, 4), (1, 3, 5)),
    ],
    "6/8": [((0,), (1,)), ((0,), (1,)), ((0, 2 / 3), (1,)), ((0, 5 / 3), (1,))],
    "12/8": [(kicks, (1, 3)) for kicks in ((0, 5 / 3, 2), (0, 2, 8 / 3), (0, 2 / 3, 2), (0, 2, 11 / 3))],
    "5/8": [((0,), (3,)), ((0,), (2,)), ((0, 2), (3,)), ((0, 4), (2,)), ((0, 1), (3,))],
    "7/8": [
        ((0, 4), (2, 6)), ((0, 4), (2, 5)), ((0,), (4,)), ((0, 3), (2, 5)), ((0, 5), (3,)), ((0, 2), (4,)),
    ],
}  # fmt: skip

#: The usual range of beats a minute, by the beat's length in quarter notes.
_TEMPI = {1.0: (62.0, 185.0), 1.5: (42.0, 115.0), 0.5: (205.0, 335.0)}


def invent(
    rng: Generator,
    duration: float,
    meter_name: str | None = None,
    tempo: float | None = None,
    style: Callable[[Generator], list[Stroke]] | None = None,
) -> Performance:
    """Play a groove from the downbeat at time 0, with variations, fills and crashes.

    By default it is in any meter, 4/4 more often than not, at a ``tempo`` in beats a minute that suits that.
    A ``style`` gives one straight bar to play.
    """
    meter = meter_of(meter_name or ("4/4" if rng.random() < 0.5 else _pick(rng, METERS).name))
    if tempo is None:
        low, high = np.log(_TEMPI[meter.beat_quarters])
        tempo = float(np.exp(rng.uniform(low, high, 2).mean()))
    period = 60 / tempo
    beats = np.arange(0, duration, period)
    feel = _pick(rng, ["straight"] * 8 + ["shuffle", "swing"]) if meter.beat_quarters == 1 else "straight"
    feel = "straight" if style else feel
    cells = 3 if meter.beat_quarters == 1.5 or feel != "straight" else 4 if period > 0.42 else 2
    if meter.beat_quarters == 0.5:
        cells = _pick(rng, [1, 1, 2])
    busy = _pick(rng, [0.0, 0.0, 0.3, 0.6, 1.0])
    phrase, fills, crashes = _pick(rng, [4, 4, 8]), _pick(rng, [0.0, 0.5, 0.9]), _pick(rng, [0.0, 0.6, 1.0])

    strokes: list[Stroke] = []
    groove: list[Stroke] = []
    for bar in range(len(beats) // meter.beats + 1):
        if bar == 0 or (bar % (2 * phrase) == 0 and rng.random() < 0.4 * busy):
            if style:
                groove = style(rng)
            else:
                groove = _swing(rng, meter) if feel == "swing" else _groove(rng, meter, cells, feel, busy)
        played = groove + _ornaments(rng, meter, cells, 0.4 * busy)
        if bar % phrase == phrase - 1 and rng.random() < fills:
            start = meter.beats - min(_pick(rng, [1, 1, 2, 2, 4]), meter.beats)
            played = [stroke for stroke in played if stroke[0] < start]
            played += _fill(rng, start, meter.beats, cells)
        if bar % phrase == 0 and rng.random() < crashes:
            played = [s for s in played if s[0] > 0 or s[1] == "kick"] + [(0.0, "crash", 0.85)]
        distinct = {(round(place, 3), label): velocity for place, label, velocity in reversed(played)}
        strokes += [(bar * meter.beats + at, label, velocity) for (at, label), velocity in distinct.items()]

    places, labels, velocities = zip(*strokes, strict=True)
    looseness = _pick(rng, [0.0, 0.004, 0.008, 0.012])
    times = np.abs(np.array(places) * period + rng.normal(0, looseness, len(places)))
    loudness = np.array(velocities) * np.exp(rng.normal(0, 12 * looseness, len(places)))
    take = Performance.without_beats(duration, times, np.array(labels, object), loudness.clip(0.1, 1))
    return take.with_beats(beats, meter).excerpt(0, duration)


def _pick(rng: Generator, options: Sequence[_T]) -> _T:
    return options[int(rng.integers(len(options)))]


def _groove(rng: Generator, meter: Meter, cells: int, feel: str, busy: float) -> list[Stroke]:
    """One bar of kick and backbeat under a timekeeper."""
    kicks, snares = _pick(rng, _OUTLINES[meter.name])
    loudest = 0.9
    if meter.beats > 4 and rng.random() < 0.3:  # odd meters have few conventions but a stress on the downbeat
        later = rng.choice(3, meter.beats - 1, p=[0.22, 0.43, 0.35])
        kicks, snares = (0, *np.flatnonzero(later == 0) + 1), (*np.flatnonzero(later == 1) + 1,)
        loudest = 0.75
    backbeat = _pick(rng, ["snare"] * 6 + ["stick"])
    strokes = [(place, "kick", 0.9 if place == 0 else rng.uniform(loudest - 0.2, loudest)) for place in kicks]
    strokes += [(place, backbeat, 0.85) for place in snares]

    keeper = _pick(rng, ["hihat_closed"] * 7 + ["ride", "ride", "hihat_open", "tom_low"])
    per_beat = 3 if meter.beat_quarters == 1.5 else 1 if meter.beat_quarters == 0.5 else 2
    if meter.beat_quarters == 1 and feel == "straight":
        per_beat = _pick(rng, [2, 2, 2, 2, 1, cells])
    accent, level = rng.uniform(0.55, 1.0), rng.uniform(0.5, 0.85)
    for cell in range(meter.beats * per_beat):
        strokes.append((cell / per_beat, keeper, level * (accent if cell % per_beat else 1)))
    if keeper == "hihat_closed" and per_beat > 1 and rng.random() < 0.2:
        strokes[-1] = (strokes[-1][0], "hihat_open", level)
    if keeper == "ride" and rng.random() < 0.5:
        strokes += [(place, "hihat_pedal", 0.5) for place in snares]
    if feel == "shuffle":
        strokes = [(at + 1 / 6 if at % 1 == 0.5 else at, label, velocity) for at, label, velocity in strokes]
    return strokes + _ornaments(rng, meter, cells, busy)


def _swing(rng: Generator, meter: Meter) -> list[Stroke]:
    """One bar of jazz time on the ride, with the hi-hat foot on the weak beats."""
    strokes: list[Stroke] = [(0.0, "kick", 0.45)]
    skip = rng.uniform(0.6, 0.72)
    for beat in range(meter.beats):
        strokes.append((beat, "ride", 0.7 if beat % 2 else 0.6))
        if beat % 2:
            strokes += [(beat + skip, "ride", 0.45), (beat, "hihat_pedal", 0.55)]
    return strokes


def _ornaments(rng: Generator, meter: Meter, cells: int, busy: float) -> list[Stroke]:
    """Ghost notes and extra kicks between the beats."""
    between = [cell / cells for cell in range(meter.beats * cells) if cell % cells]
    ghosts = [(place, "snare", rng.uniform(0.15, 0.35)) for place in between if rng.random() < 0.2 * busy]
    kicks = [(place, "kick", rng.uniform(0.5, 0.8)) for place in between if rng.random() < 0.12 * busy]
    return ghosts + kicks


def _fill(rng: Generator, start: int, end: int, cells: int) -> list[Stroke]:
    """A run from the snare down the toms."""
    drums = _pick(rng, [("snare",), ("snare", *TOMS), TOMS, ("snare", "tom_high", "tom_low", "kick")])
    count = (end - start) * cells
    cells_hit = (cell for cell in range(count) if cell == 0 or rng.random() < 0.88)
    return [(start + at / cells, drums[at * len(drums) // count], rng.uniform(0.6, 0.95)) for at in cells_hit]
