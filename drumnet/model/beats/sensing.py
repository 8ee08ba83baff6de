"""The tempo search over a stretch of roll, and whether there is a pulse in it at all."""

from typing import NamedTuple

import torch
from torch import Tensor

from drumnet.model.beats.filter import Estimate
from drumnet.model.beats.grid import HISTORY_FRAMES, STEP_FRAMES, silent_steps
from drumnet.model.beats.search import PLANNED_STEPS, Evidence, SearchState, TempoSearch
from drumnet.vocabulary import ROLES

#: The share of its way to a step's verdict that trust moves.
_HEED = 0.15

#: The trust at which a pulse starts and stops: slowly, so that a fill or a break doesn't lose the count.
_STARTS, _STOPS = 0.5, 0.1


class Sensed(NamedTuple):
    """The estimate, whether there is a pulse and its log odds, ``[batch, steps]``; and the evidence."""

    estimate: Estimate
    active: Tensor
    odds: Tensor
    evidence: list[Evidence]


class SensingState(NamedTuple):
    """The recent roll and the search; then trust in a pulse, silence so far and the verdict, ``[batch]``."""

    roll: Tensor
    search: SearchState
    trust: Tensor
    quiet_frames: Tensor
    active: Tensor


def sensing_state(search: TempoSearch, batch: int) -> SensingState:
    inner = search.initial_state(batch)
    zero = inner.age.new_zeros(batch)
    return SensingState(zero.new_zeros(batch, HISTORY_FRAMES, len(ROLES)), inner, zero, zero, zero)


def sense(search: TempoSearch, roll: Tensor, state: SensingState) -> tuple[Sensed, SensingState]:
    """Go on with whole steps of the search."""
    known, inner, step_frames = torch.cat([state.roll, roll], dim=1), state.search, search.filter.step_frames
    evidence, beliefs, odds = [], [], []
    for start in range(0, roll.shape[1], PLANNED_STEPS * step_frames):
        end = start + HISTORY_FRAMES + PLANNED_STEPS * step_frames
        found, belief, best, inner = search(known[:, start:end], inner)
        evidence.append(found)
        beliefs.append(belief)
        odds.append(best)
    estimate, pulse_odds = search.filter.estimate(torch.cat(beliefs, dim=1)), torch.cat(odds, dim=1)

    heed = 1 - (1 - _HEED) ** (step_frames // STEP_FRAMES)
    by_step = (
        silent_steps(roll, step_frames),
        estimate.period * search.patience,
        (pulse_odds + 1.0).sigmoid(),
        torch.where(estimate.mass > 0.5, _STARTS, 1.0),
    )
    trust, quiet_frames, active = state.trust, state.quiet_frames, state.active > 0.0
    verdicts = []
    for silent, longest_silence, pulsing, needed in zip(*(each.unbind(1) for each in by_step), strict=True):
        quiet_frames = (quiet_frames + float(step_frames)) * silent
        stopped = quiet_frames >= longest_silence
        # A stop lasts until the next onset, though the belief may wander to a slower tempo meanwhile.
        quiet_frames = quiet_frames.masked_fill(stopped, 1e6)
        trust = trust.lerp(pulsing, heed).masked_fill(stopped, 0.0)
        verdicts.append(active := trust > needed.masked_fill(active, _STOPS))
    state = SensingState(known[:, roll.shape[1] :], inner, trust, quiet_frames, active.float())
    return Sensed(estimate, torch.stack(verdicts, dim=1), pulse_odds, evidence), state
