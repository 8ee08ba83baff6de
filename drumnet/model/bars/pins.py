"""Bar lines that the user has pinned, as a constraint on the evidence of the bar HMM."""

from itertools import pairwise

import torch
from torch import Tensor

from drumnet.meters import METERS

#: Finite, so that no sum of evidence is NaN, and far beyond what the beats of any take could outweigh.
_RULED_OUT = -1e5


def pinned_evidence(
    evidence: Tensor, free: Tensor, pinned: Tensor, meters: Tensor, positions: Tensor
) -> Tensor:
    """One take's evidence, with every label but a downbeat ruled out at each pin.

    That alone would give one odd bar: a classifier that is half a bar out is so in every repeat of the
    groove, and the path would soon jump back to it. So its verdicts are also turned round the bar by the
    error that the pin shows, up to the next pin or break in the count. The first pin since a break also
    reaches back to that break.

    Args:
        evidence: log likelihoods, ``[beats, labels]``.
        free: the likeliest labels without the pins, ``[beats]``.
        pinned: which beats start a bar, ``[beats]``.
        meters, positions: each label's index in ``METERS``, and its place in that bar from 1, ``[labels]``.
    """
    lengths = meters.new_tensor([meter.beats for meter in METERS])[meters]
    downbeats = torch.arange(len(positions), device=positions.device) - positions + 1

    def later(beats: int) -> Tensor:
        """For each label, the one that comes so many beats after it."""
        return downbeats + (positions - 1 + beats) % lengths

    breaks = ((later(1)[free[:-1]] != free[1:]).nonzero()[:, 0] + 1).tolist()
    turned = evidence.clone()
    for start, stop in pairwise([0, *breaks, len(free)]):
        pins = (pinned[start:stop].nonzero()[:, 0] + start).tolist()
        for pin, (first, end) in zip(pins, pairwise([start, *pins[1:], stop]), strict=False):
            turned[first:end] = evidence[first:end, later(int(positions[free[pin]]) - 1)]
    return turned.masked_fill(pinned.unsqueeze(1) & (positions != 1), _RULED_OUT)
