"""Training data for the pattern models: strokes as a transcriber gives them, and beats as a tracker does."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from drumnet.data.augmentation.mistakes import as_metered, with_mistakes
from drumnet.data.augmentation.splicing import join, rearrange, remeter, whole_bars
from drumnet.data.groove import read_groove
from drumnet.data.performance import SNARES, TIMEKEEPERS, Performance
from drumnet.data.rolls import roll_of
from drumnet.data.synthesis.bandmates import with_band
from drumnet.data.synthesis.exercises import exercise
from drumnet.data.synthesis.patterns import invent
from drumnet.data.synthesis.styles import in_style
from drumnet.meters import METERS
from drumnet.model.bars.finder import LABELS
from drumnet.model.bars.machine import BEATS_PER_BAR, VOICES, notate
from drumnet.model.beats.grid import STEP_FRAMES
from drumnet.model.beats.predictions import ANNOUNCE_FRAMES
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.vocabulary import Drum, fold

_LABEL_INDEX = {label: index for index, label in enumerate(LABELS)}
_METER_NAMES = [meter.name for meter in METERS]
#: How often each of the meters after 4/4 is drawn, among themselves.
_OTHER_METERS = np.array([3, 2, 2.5, 2, 0.7, 1, 1.3]) / 12.5
#: How often each meter is drawn for an exercise.
_EXERCISE_METERS = np.array([18, 10, 30, 24, 7, 3, 3, 5]) / 100
_PARTS = (TIMEKEEPERS, ("kick",), SNARES)
#: Training takes in which a model not trained on them placed the downbeat away from the click's throughout.
_OFF_THE_CLICK = (
    "drummer1/session2/90_",
    "drummer2/session1/1_",
    "drummer2/session1/2_",
    "drummer7/session1/1_",
    "drummer7/session1/9_",
)
#: The most beats that pass before the first one is announced.
_LATEST_START = 16


class Clip(NamedTuple):
    """The arguments of ``BarFinder.observe``, and each beat's index in ``LABELS``."""

    roll: Tensor
    frames: Tensor
    periods: Tensor
    ahead: Tensor
    labels: Tensor


def read_grooves(root: str | None, split: str) -> list[Performance]:
    """Groove's takes of two bars or more whose bar lines can be trusted; none without its folder."""
    grooves = [take for take in read_groove(root, split) if not take.is_fill] if root else []
    trusted = [take.performance for take in grooves if not take.name.startswith(_OFF_THE_CLICK)]
    return [performance for performance in trusted if whole_bars(performance) >= 2]


def score_of(performance: Performance, drums: Sequence[Drum]) -> Tensor:
    """The whole bars of a steady performance in 4/4, as the drum machine's ``[beats, slots, voices]``."""
    known = {drum.name: VOICES.index(drum.role) for drum in drums if drum.role in VOICES}
    voices = torch.tensor([known.get(fold(label, known), -1) for label in performance.labels]).long()
    places = torch.tensor((performance.times - performance.beats[0]) / performance.period)
    velocities, kept = torch.tensor(performance.velocities), voices >= 0
    return notate(places[kept], voices[kept], velocities[kept], whole_bars(performance) * BEATS_PER_BAR)


def label_indices(meters: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Each beat's index in ``LABELS``."""
    return np.array(
        [_LABEL_INDEX[label] for label in zip(meters.tolist(), positions.tolist(), strict=True)], int
    )


def clip_of(performance: Performance, beats: slice, rng: Generator, error: float = 0.0) -> Clip:
    """Some of a performance's beats, as a tracker would announce them.

    Their times are off by about ``error`` frames, and their periods by half as many per cent.
    """
    frames = performance.beats / FRAME_SECONDS
    periods = np.diff(frames, prepend=2 * frames[0] - frames[1])[beats]
    frames = frames[beats]
    # A tracker errs the same way for many beats in a row.
    drift = (rng.normal(size=(2, 1)) + rng.normal(size=(2, len(frames)))) * error / math.sqrt(2)
    return Clip(
        roll_of(performance),
        torch.tensor(frames + drift[0], dtype=torch.float32),
        torch.tensor(periods * (1 + 0.005 * drift[1]), dtype=torch.float32),
        torch.tensor(ANNOUNCE_FRAMES - STEP_FRAMES * rng.random(len(frames)), dtype=torch.float32),
        torch.from_numpy(label_indices(performance.meters[beats], performance.positions[beats])),
    )


@dataclass
class ClipSource:
    """Draws clips in every meter. Most start in the middle of a bar, and the rest on the downbeat.

    Args:
        performances: real playing, which starts on the downbeat and keeps its meter and tempo.
        beats: how many each clip announces.
        exercises: the share of clips that are one plain bar over and over, most of them not in 4/4.
        invented: the share of the rest that a procedural drummer plays; all of them, without performances.
        other_meters: the share of the rest that are made in a meter other than 4/4.
        looped: the share of real clips that repeat one or two bars, as a plainer drummer would.
        overdubbed: the share of real clips in which one part comes from another performance.
        varied: the share of real clips whose groove is altered.
        is_heard: whether the performances are a transcriber's, and so have its mistakes already.
    """

    performances: Sequence[Performance]
    _: KW_ONLY
    beats: int
    exercises: float
    invented: float
    other_meters: float
    looped: float
    overdubbed: float
    varied: float
    is_heard: bool = False

    def __post_init__(self) -> None:
        # A long take has more to teach than a short one, but not in proportion.
        weights = np.sqrt([whole_bars(take) for take in self.performances])
        self.shares = weights.cumsum() / weights.sum()

    def draw(self, rng: Generator) -> Clip:
        first = int(rng.choice([0, int(rng.integers(2, 9)), _LATEST_START], p=[0.2, 0.6, 0.2]))
        needed = first + self.beats
        on_downbeat = rng.random() < 0.35
        if rng.random() < self.exercises:
            meter_name = str(rng.choice(_METER_NAMES, p=_EXERCISE_METERS))
            performance = exercise(rng, meter_name, needed + 8, on_downbeat)
        else:
            performance = self._perform(rng, needed + 8)
        start = 0.0
        if not on_downbeat:
            start = performance.beats[0] + rng.uniform(0, performance.meter.beats) * performance.period
        last = performance.beats[np.searchsorted(performance.beats, start) + needed - 1]
        performance = _vary_time(performance.excerpt(start, last - start + 0.01), rng)
        if not self.is_heard:
            performance = with_mistakes(performance, rng)
            if rng.random() < 0.7:  # the rest are as MIDI gives them
                performance = as_metered(performance, rng)
        if rng.random() < 0.2:
            performance = with_band(performance, rng.random() < 0.65, rng)
        return clip_of(performance, slice(first, needed), rng, error=rng.uniform(0.2, 2.0))

    def _perform(self, rng: Generator, beats: int) -> Performance:
        """At least this many beats from a downbeat, now and then with a change of meter."""
        invented = rng.random() < self.invented or not self.performances
        play = _invent if invented else self._from_takes
        performance = play(rng, _draw_meter(rng, self.other_meters * (1.7 if invented else 1)), beats)
        if rng.random() < 0.06:
            after = play(rng, _draw_meter(rng, 0.6), beats)
            if 0.7 < (ratio := performance.period / after.period) < 1.4:
                bars = np.arange(rng.integers(3, 9))
                performance = join(rearrange(performance, bars), after.stretched(ratio))
        return performance

    def _from_takes(self, rng: Generator, meter_name: str, beats: int) -> Performance:
        # Three meters get fewer than four beats from each bar that is cut.
        bars = math.ceil(beats / {"6/8": 2, "3/4": 3, "7/4": 3}.get(meter_name, 4))
        performance = self._excerpt(rng, bars, beats)
        if rng.random() < self.overdubbed:
            performance = _overdub(performance, self._excerpt(rng, bars, beats), rng)
        if rng.random() < self.varied:
            performance = _vary_groove(performance, rng)
        return remeter(performance, meter_name, rng).stretched(np.exp(rng.normal(0, 0.14)))

    def _excerpt(self, rng: Generator, bars: int, beats: int) -> Performance:
        """Enough bars of one take, going round again if it is short."""
        take = self.performances[int(np.searchsorted(self.shares, rng.random()))]
        available = whole_bars(take)
        order = np.arange(max(bars + 2, math.ceil(beats / take.meter.beats)))
        if rng.random() < self.looped:
            order %= rng.choice([1, 1, 2])
        first = 0 if rng.random() < 0.2 else rng.integers(max(available - order.max() // 2, 1))
        return rearrange(take, (first + order) % available)


def _draw_meter(rng: Generator, other: float) -> str:
    return str(rng.choice(_METER_NAMES[1:], p=_OTHER_METERS)) if rng.random() < other else "4/4"


def _invent(rng: Generator, meter_name: str, beats: int) -> Performance:
    if meter_name == "4/4" and rng.random() < 0.35:
        return in_style(rng, 0.8 * (beats + 1))  # no style is slower
    period = invent(rng, 3.0, meter_name).period  # a tempo that suits the meter
    return invent(rng, (beats + 1) * period, meter_name, tempo=60 / period)


def _overdub(take: Performance, donor: Performance, rng: Generator) -> Performance:
    """A take with its cymbals, kick or snare from another, if the two are alike in meter and tempo."""
    if take.meter != donor.meter or not 0.65 < (ratio := take.period / donor.period) < 1.5:
        return take
    part = _PARTS[rng.choice(len(_PARTS), p=[0.6, 0.2, 0.2])]
    given = donor.only(donor.on(part))
    return take.only(~take.on(part)).plus(given.times * ratio, given.labels, given.velocities)


def _vary_groove(take: Performance, rng: Generator) -> Performance:
    """A related groove: in every bar the same few strokes are left out, and the same ones stressed."""
    slots = np.rint(4 * (take.times - take.beats[0]) / take.period).astype(int) % (4 * take.meter.beats)
    parts = (take.labels == "kick") + 2 * (take.labels == "snare")
    shape = (3, slots.max(initial=0) + 1)
    # Strokes on the beat are what makes the groove this one, and cymbals keep time without gaps.
    kept = (rng.random(shape)[parts, slots] > rng.uniform(0, 0.4)) | (slots % 4 == 0) | (parts == 0)
    velocities = (take.velocities * np.exp(rng.normal(0, 0.15, shape))[parts, slots]).clip(max=1)
    return take.with_strokes(take.times, take.labels, velocities).only(kept)


def _vary_time(performance: Performance, rng: Generator) -> Performance:
    """Sometimes let the tempo drift, and sometimes stop playing for a while."""
    if rng.random() < 0.05:
        start = rng.uniform(0.2, 0.9) * performance.duration
        kept = (performance.times < start) | (performance.times > start + rng.uniform(1, 3))
        performance = performance.only(kept)
    if rng.random() < 0.15:
        gain, duration = rng.uniform(-0.08, 0.08), performance.duration
        performance = performance.warped(lambda times: times * (1 + gain * times / duration))
    return performance
