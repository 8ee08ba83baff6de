"""A take as a drum part: measures of two voices, hands and feet, and the marks above them."""

from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from statistics import median

from drumnet.events import Analysis
from drumnet.notation.grid import Bar, Grid
from drumnet.notation.staff import Instrument
from drumnet.notation.strokes import Stroke
from drumnet.notation.swing import evened, swung_pairs
from drumnet.notation.values import Value, beat_edges, beats_of

#: A new tempo is marked where so many bars in a row stray by this ratio from the last mark.
_TEMPO_BARS, _TEMPO_RATIO = 3, 1.07


@dataclass
class Voice:
    """Its values by beamed group, which are none in an empty bar, and its strokes by written tick."""

    beats: list[list[Value]]
    chords: Mapping[int, list[Stroke]]


@dataclass
class Measure:
    """A bar as it is written. ``tempo``, ``swing`` and ``section`` are None unless they change here.

    Attributes:
        tempo: beats a minute.
        swing: the length of a swung pair, or 0 for straight notes.
    """

    bar: Bar
    hands: Voice
    feet: Voice
    tempo: int | None = None
    swing: int | None = None
    section: str | None = None


@dataclass
class Score:
    """From the bar of the first stroke to that of the last, so a pickup has a whole bar."""

    measures: list[Measure]
    has_pulse: bool
    instruments: list[Instrument]


def score_of(analysis: Analysis, strokes: Sequence[Stroke], grid: Grid) -> Score:
    """The part for a take's strokes on the grid of its beats."""
    bars = grid.bars(strokes[0].tick, strokes[-1].tick) if strokes else grid.bars(0, 0)
    starts = [bar.start for bar in bars]
    by_bar: list[list[Stroke]] = [[] for _ in bars]
    for stroke in strokes:
        by_bar[bisect(starts, stroke.tick) - 1].append(stroke)
    onsets = [{stroke.tick for stroke in own} for own in by_bar]
    pairs = swung_pairs(bars, onsets) if analysis.beats else [0] * len(bars)
    long_beats = _long_beats(bars, by_bar)

    measures = []
    for bar, own, ticks, pair, before in zip(bars, by_bar, onsets, pairs, [0, *pairs], strict=False):
        edges, written = beat_edges(bar, long_beats[bar.numerator]), evened(bar, ticks, pair)
        hands, feet = (_voice(own, is_foot, written, bar, edges) for is_foot in (False, True))
        measures.append(Measure(bar, hands, feet, swing=None if pair == before else pair))
    for number, tempo in _tempo_marks(bars, grid):
        measures[number].tempo = tempo
    middles = [(bar.start + bar.end) / 2 for bar in bars]
    for section in analysis.sections or ():
        number = bisect(middles, grid.places(section.start))
        if number < len(bars):
            measures[number].section = section.label
    instruments = sorted({stroke.instrument for stroke in strokes}, key=lambda each: (each.note, each.name))
    return Score(measures, bool(analysis.beats), instruments)


def _voice(
    strokes: list[Stroke], is_foot: bool, written: dict[int, int], bar: Bar, edges: list[int]
) -> Voice:
    own = (stroke for stroke in strokes if stroke.instrument.is_foot == is_foot)
    chords = {written.get(tick, tick): list(chord) for tick, chord in groupby(own, lambda each: each.tick)}
    return Voice(beats_of(list(chords), bar, edges) if chords else [], chords)


def _long_beats(bars: Sequence[Bar], by_bar: Sequence[list[Stroke]]) -> dict[int, int]:
    """For meters such as 7/8, by numerator, the beat of three eighths: the loud notes start the beats."""
    weights: dict[int, Counter[int]] = defaultdict(Counter)
    for bar, strokes in zip(bars, by_bar, strict=True):
        for choice in range(-1, -bar.numerator // 2, -1) if bar.denominator > 4 and bar.numerator % 2 else ():
            edges = set(beat_edges(bar, choice))
            weight = sum(stroke.hit.velocity**2 for stroke in strokes if stroke.tick in edges)
            weights[bar.numerator][choice] += round(100 * weight)
    return defaultdict(lambda: -1, {count: each.most_common(1)[0][0] for count, each in weights.items()})


def _tempo_marks(bars: Sequence[Bar], grid: Grid) -> Iterator[tuple[int, int]]:
    """The number of each bar from which a new tempo holds, and that stretch's median."""
    lines = grid.seconds([*(bar.start for bar in bars), bars[-1].end]).tolist()
    tempi = [
        60 * (bar.end - bar.start) / bar.beat_ticks / (lines[n + 1] - lines[n]) for n, bar in enumerate(bars)
    ]
    first, marked = 0, median(tempi[: 2 * _TEMPO_BARS - 1])
    for number in range(1, len(bars)):
        coming = tempi[number : number + _TEMPO_BARS]
        has_strayed = min(coming) > marked * _TEMPO_RATIO or max(coming) < marked / _TEMPO_RATIO
        if (has_strayed and len(coming) == _TEMPO_BARS) or bars[number].beat_ticks != bars[first].beat_ticks:
            yield first, round(median(tempi[first:number]))
            first, marked = number, median(coming)
    yield first, round(median(tempi[first:]))
