"""Takes for the beat tracker, and moments in them, each with the true tempo among its likeliest rivals."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
import torch.nn.functional as F
from numpy.random import Generator
from torch import Tensor

from drumnet.data.augmentation.mistakes import with_mistakes
from drumnet.data.filters import log_uniform
from drumnet.data.performance import Performance
from drumnet.data.repertoire import Repertoire, played_take
from drumnet.data.rolls import roll_of
from drumnet.data.synthesis.bandmates import with_band
from drumnet.meters import METERS, meter_of
from drumnet.model.beats.filter import FASTEST_BPM, PERIOD_RANGE, SLOWEST_BPM, TEMPO_STEP
from drumnet.model.beats.grid import CELLS_PER_BEAT
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.vocabulary import CHORD

_TAKE_SECONDS = 22.0
_ROLL_FRAMES = 2560
_MOMENTS = 3
_RIVAL_RATIOS = np.log(
    [3 / 2, 2 / 3, 4 / 3, 3 / 4, 3 / 2, 2 / 3, 4 / 3, 3 / 4, 3, 1 / 3, 4, 1 / 4, 5 / 4, 4 / 5, 5 / 2, 2 / 5]
)
_LOG_PERIODS = np.log(PERIOD_RANGE)
_SOLO_LABELS = ("other", "other", "other", "snare", "hihat_closed", "kick", "tom_high", "ride")


class TempoExample(NamedTuple):
    """One roll, and a few moments in it.

    Attributes:
        roll: ``[frames, roles]``.
        now: each moment's frame, ``[moments]``.
        periods: each moment's candidates in frames, ``[moments, tempi]``.
        target: the true share of each candidate and phase, ``[moments, tempi, 2, CELLS_PER_BEAT]``. All
            zeros where no pulse can be known.
        alternates: whether strong and weak beats alternate, without which the 2 means nothing: ``[moments]``.
        hinted: whether the user is supposed to have asked for half or double the true tempo, so that all
            candidates are near that one: ``[moments]``.
    """

    roll: Tensor
    now: Tensor
    periods: Tensor
    target: Tensor
    alternates: Tensor
    hinted: Tensor


def tempo_examples(repertoire: Repertoire, hinted_share: float, rng: Generator) -> Iterator[TempoExample]:
    before = torch.zeros(0)
    while True:
        take = draw_take(repertoire, _TAKE_SECONDS, rng)
        if take.duration < 3:
            continue
        alone = roll_of(take)
        # Sometimes another song has only just ended.
        follows = len(before) > 0 and len(take.beats) > 0 and rng.random() < 0.1
        lead = F.pad(before[-700:], (0, 0, 0, int(rng.integers(600)))) if follows else alone[:0]
        roll, before = torch.cat([lead, alone])[:_ROLL_FRAMES], alone
        end = (len(roll) - len(lead)) * FRAME_SECONDS
        gains = np.exp(rng.normal(0, 0.15) + rng.normal(0, 0.12, roll.shape[1])).astype(np.float32)
        roll = F.pad(roll * torch.from_numpy(gains), (0, 0, 0, _ROLL_FRAMES - len(roll)))
        yield tempo_example(roll, take, end, len(lead), _MOMENTS, hinted_share, rng)


def tempo_example(
    roll: Tensor, take: Performance, end: float, lead: int, count: int, hinted_share: float, rng: Generator
) -> TempoExample:
    """So many moments in the first ``end`` seconds of a take, which starts ``lead`` frames into the roll."""
    times = np.where(
        rng.random(count) < 0.2,
        rng.uniform(2.5 if lead else 0, min(end, 6), count),
        rng.uniform(min(end, 6) - 0.5, end, count),
    )
    other = _recounted(take, rng) if hinted_share > 0 and rng.random() < hinted_share else None
    if other:  # so early that no pulse is known, the rivals of a hint would teach nothing
        times = times.clip(min=min(end, 5))
    moments = (_moment(other or take, time, other is not None, rng) for time in times)
    periods, targets, alternates = zip(*moments, strict=True)
    return TempoExample(
        roll,
        torch.tensor(times / FRAME_SECONDS + lead, dtype=torch.float32),
        torch.tensor(np.stack(periods), dtype=torch.float32),
        torch.tensor(np.stack(targets), dtype=torch.float32),
        torch.tensor(alternates),
        torch.tensor([other is not None and bool(target.any()) for target in targets]),
    )


def _recounted(take: Performance, rng: Generator) -> Performance | None:
    """The take counted at half or double its tempo, if the bank has that."""
    if len(take.beats) < 12 or take.meter.name != "4/4":
        return None
    tempo = 60 / np.median(np.diff(take.beats))
    if rng.random() < 0.75:
        kept = take.positions % 2 == 1
        positions = take.positions[kept] // 2 + 1
        halved = replace(take, beats=take.beats[kept], positions=positions, meters=take.meters[kept])
        return halved if tempo > 2 * SLOWEST_BPM else None
    places = np.arange(2 * len(take.beats) - 1)
    beats = np.interp(places / 2, places[::2] / 2, take.beats)
    doubled = replace(take, beats=beats, positions=places % 2 + 1, meters=places * 0)
    return doubled if 2 * tempo < FASTEST_BPM else None


def _moment(
    take: Performance, time: float, hinted: bool, rng: Generator
) -> tuple[np.ndarray, np.ndarray, bool]:
    heard = take.times[take.times < time]
    has_beats = len(take.beats) > 2
    last = int(np.clip(np.searchsorted(take.beats, time) - 1, 0, len(take.beats) - 2)) if has_beats else 0
    period = take.beats[last + 1] - take.beats[last] if has_beats else 0.5
    # The first two stand for the bank's nearest tempi; then come double, half, other ratios and near misses.
    nearest = rng.uniform(0, TEMPO_STEP) - np.array([0, TEMPO_STEP])
    rivals = np.r_[np.log([2, 0.5]), rng.choice(_RIVAL_RATIOS, 3)] + rng.uniform(-0.5, 0.5, 5) * TEMPO_STEP
    misses = np.r_[rng.choice([-1, 1]) * rng.uniform(0.02, 0.08), rng.uniform(-1.2, 1.2, 2)]
    if hinted:
        rivals, misses = rng.uniform(-0.2, 0.2, len(rivals)), rng.uniform(-0.08, 0.08, len(misses))
    true = np.log(period / FRAME_SECONDS)
    candidates = true + np.r_[nearest, rivals, misses]
    outside = (candidates < _LOG_PERIODS[0]) | (candidates > _LOG_PERIODS[1])
    outside[: len(outside) if hinted else 2] = False
    candidates[outside] = rng.uniform(_LOG_PERIODS[0], _LOG_PERIODS[1], outside.sum())

    if not has_beats or len(heard) < 3 or heard[-1] - heard[0] < max(1.5 * period, 0.9):
        return np.exp(candidates), np.zeros((len(candidates), 2, CELLS_PER_BEAT)), False
    cells = CELLS_PER_BEAT * ((time - take.beats[last]) / period + take.positions[last] - 1)
    missed = (np.arange(2 * CELLS_PER_BEAT) - cells + CELLS_PER_BEAT) % (2 * CELLS_PER_BEAT) - CELLS_PER_BEAT
    tempi, phases = np.exp(-0.5 * ((candidates - true) / 0.011) ** 2), np.exp(-2 * missed**2)
    target = tempi[:, None, None] * phases.reshape(2, CELLS_PER_BEAT)
    return np.exp(candidates), target / target.sum(), METERS[take.meters[last]].beats % 2 == 0


def draw_take(repertoire: Repertoire, seconds: float, rng: Generator) -> Performance:
    """At most ``seconds`` of playing, with a transcriber's mistakes and at times a band.

    One take in thirty has no pulse, and so no beats.
    """
    chance = rng.random()
    if chance < 0.033:
        return _noodling(seconds, rng)
    if chance < 0.07:
        return _click_track(seconds, rng)
    take = with_mistakes(played_take(repertoire, seconds, rng), rng)
    return with_band(take, rng.random() < 0.55, rng) if rng.random() < 0.25 else take


def _click_track(seconds: float, rng: Generator) -> Performance:
    beats = np.arange(rng.uniform(0, 0.5), seconds, 60 / log_uniform(rng, 46, 250))
    velocities = rng.uniform(0.4, 1) * np.where(np.arange(len(beats)) % 4, rng.choice([1, 1, 0.7]), 1)
    labels = np.full(len(beats), _SOLO_LABELS[rng.integers(len(_SOLO_LABELS))], object)
    return Performance.without_beats(seconds, beats, labels, velocities).with_beats(beats, meter_of("4/4"))


def _noodling(seconds: float, rng: Generator) -> Performance:
    count = round(seconds * log_uniform(rng, 0.2, 4))
    labels = rng.choice(rng.choice(np.array([*_SOLO_LABELS, CHORD], object), rng.integers(1, 6)), count)
    times = np.sort(rng.uniform(0, seconds, count))
    return Performance.without_beats(seconds, times, labels, rng.uniform(0.2, 1, count))
