"""From a running estimate of phase and period to single beats."""

from typing import NamedTuple

import torch
from torch import Tensor

from drumnet.beats.filter import Estimate
from drumnet.beats.pulses import Pulses


class LastBeat(NamedTuple):
    """Frames from the present to the last beat announced, and its period; 0 while there is no pulse."""

    ahead: Tensor
    period: Tensor


def announce(estimate: Estimate, active: Tensor, last: LastBeat, step: int, horizon: int) -> tuple[Pulses, LastBeat]:
    """Announce the next beat once it is near. All tensors are ``[batch]``.

    Args:
        estimate: the pulse at the end of this step.
        active: whether there is a pulse.
        last: as returned for the step before.
        step: frames in a step.
        horizon: how many frames ahead a beat is announced.
    """
    period = estimate.period
    counting = last.period > 0
    previous = last.ahead - step
    # The phase is that of the last frame's end. An estimate that slips back must not repeat a beat.
    soonest = 0.5 - estimate.phase * period
    earliest = torch.where(counting, previous + 0.6 * period, 0.0).clamp(min=-3.0)
    ahead = soonest + period * ((earliest - soonest) / period).ceil()
    announced = active & (ahead <= horizon)
    continued = ((ahead - previous - period).abs() < 0.25 * period) & ((last.period / period - 1).abs() < 0.15)
    no_meter = torch.full_like(active, -1, dtype=torch.long)
    pulses = Pulses(announced, ahead, period, estimate.mass, continued, no_meter, counting & ~active)
    return pulses, LastBeat(torch.where(announced, ahead, previous) * active, torch.where(announced, period, last.period) * active)


def stack_pulses(steps: list[Pulses]) -> Pulses:
    """Join single steps, ``[batch]`` each, into ``[batch, steps]``."""
    return Pulses(
        torch.stack([step.announced for step in steps], 1),
        torch.stack([step.ahead for step in steps], 1),
        torch.stack([step.period for step in steps], 1),
        torch.stack([step.confidence for step in steps], 1),
        torch.stack([step.continued for step in steps], 1),
        torch.stack([step.meter for step in steps], 1),
        torch.stack([step.lost for step in steps], 1),
    )
