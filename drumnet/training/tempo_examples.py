"""Moments in a take, each with the true tempo among its likeliest rivals."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
import torch.nn.functional as F
from numpy.random import Generator
from torch import Tensor

from drumnet.beats.filter import FASTEST_BPM, SLOWEST_BPM, TEMPO_STEP
from drumnet.beats.grid import CELLS_PER_BEAT
from drumnet.data.performance import Performance
from drumnet.data.pulse_takes import draw_take
from drumnet.data.repertoire import Repertoire
from drumnet.data.rolls import roll_of
from drumnet.frontend.timing import FRAME_SECONDS
from drumnet.meters import METERS

_TAKE_SECONDS = 22.0
_ROLL_FRAMES = 2560
_MOMENTS = 3
_RIVAL_RATIOS = np.log(
    [3 / 2, 2 / 3, 4 / 3, 3 / 4, 3 / 2, 2 / 3, 4 / 3, 3 / 4, 3, 1 / 3, 4, 1 / 4, 5 / 4, 4 / 5, 5 / 2, 2 / 5]
)
_LOG_PERIODS = np.log(60 / FRAME_SECONDS / np.array([FASTEST_BPM, SLOWEST_BPM]))


class TempoExample(NamedTuple):
    """One roll, and a few moments in it.

    Attributes:
        roll: ``[frames, roles]``.
        now: each moment's frame, ``[moments]``.
        periods: each moment's candidates in frames, ``[moments, tempi]``.
        target: the true share of each candidate and phase, ``[moments, tempi, 2, CELLS_PER_BEAT]``. All
            zeros where no pulse can be known.
        alternates: whether strong and weak beats alternate, without which the 2 means nothing: ``[moments]``.
    """

    roll: Tensor
    now: Tensor
    periods: Tensor
    target: Tensor
    alternates: Tensor


def tempo_examples(repertoire: Repertoire, rng: Generator) -> Iterator[TempoExample]:
    before = None
    while True:
        take = draw_take(repertoire, _TAKE_SECONDS, rng)
        if take.duration < 3:
            continue
        alone = roll_of(take)
        # Sometimes another song has only just ended.
        follows = before is not None and len(take.beats) > 0 and rng.random() < 0.05
        lead = (
            F.pad(before[-400:], (0, 0, 0, int(rng.integers(200))))
            if before is not None and follows
            else alone[:0]
        )
        roll = torch.cat([lead, alone])[:_ROLL_FRAMES]
        before = alone
        end = (len(roll) - len(lead)) * FRAME_SECONDS
        times = np.where(
            rng.random(_MOMENTS) < 0.2,
            rng.uniform(2.5 if follows else 0, min(end, 6), _MOMENTS),
            rng.uniform(min(end, 6) - 0.5, end, _MOMENTS),
        )
        periods, targets, alternates = zip(*(_moment(take, time, rng) for time in times), strict=True)
        gains = np.exp(rng.normal(0, 0.15) + rng.normal(0, 0.12, roll.shape[1])).astype(np.float32)
        yield TempoExample(
            F.pad(roll * torch.from_numpy(gains), (0, 0, 0, _ROLL_FRAMES - len(roll))),
            torch.tensor(times / FRAME_SECONDS + len(lead), dtype=torch.float32),
            torch.tensor(np.stack(periods), dtype=torch.float32),
            torch.tensor(np.stack(targets), dtype=torch.float32),
            torch.tensor(alternates),
        )


def _moment(take: Performance, time: float, rng: Generator) -> tuple[np.ndarray, np.ndarray, bool]:
    heard = take.times[take.times < time]
    has_beats = len(take.beats) > 2
    last = int(np.clip(np.searchsorted(take.beats, time) - 1, 0, len(take.beats) - 2)) if has_beats else 0
    period = take.beats[last + 1] - take.beats[last] if has_beats else 0.5
    # The first two stand for the bank's nearest tempi; then come double, half, other ratios and near misses.
    nearest = rng.uniform(0, TEMPO_STEP) - np.array([0, TEMPO_STEP])
    rivals = np.r_[np.log([2, 0.5]), rng.choice(_RIVAL_RATIOS, 3)] + rng.uniform(-0.5, 0.5, 5) * TEMPO_STEP
    misses = np.r_[rng.choice([-1, 1]) * rng.uniform(0.02, 0.08), rng.uniform(-1.2, 1.2, 2)]
    true = np.log(period / FRAME_SECONDS)
    candidates = true + np.r_[nearest, rivals, misses]
    outside = (candidates < _LOG_PERIODS[0]) | (candidates > _LOG_PERIODS[1])
    outside[:2] = False
    candidates[outside] = rng.uniform(_LOG_PERIODS[0], _LOG_PERIODS[1], outside.sum())

    target = np.zeros((len(candidates), 2, CELLS_PER_BEAT))
    if not has_beats or len(heard) < 3 or heard[-1] - heard[0] < max(1.5 * period, 0.9):
        return np.exp(candidates), target, False
    cells = CELLS_PER_BEAT * ((time - take.beats[last]) / period + take.positions[last] - 1)
    missed = (np.arange(2 * CELLS_PER_BEAT) - cells + CELLS_PER_BEAT) % (2 * CELLS_PER_BEAT) - CELLS_PER_BEAT
    target += np.outer(np.exp(-0.5 * ((candidates - true) / 0.011) ** 2), np.exp(-2 * missed**2)).reshape(
        target.shape
    )
    return np.exp(candidates), target / target.sum(), METERS[take.meters[last]].beats % 2 == 0
