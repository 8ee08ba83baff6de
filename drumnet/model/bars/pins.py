"""Bar lines that the user has pinned, as a constraint on the evidence of the bar HMM."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import torch
from torch import Tensor

from drumnet.meters import METERS

#: Finite, so that no sum of evidence is NaN, and far beyond what the beats of any take could outweigh.
_RULED_OUT = -1e5


def reaches(follows: Sequence[bool], pinned: Sequence[bool]) -> Iterator[tuple[int, int, int]]:
    """Each pinned beat, with the first beat and the end of those that are counted from it.

    A pin reaches to the next pin or break in the count. The first since a break also reaches back to that.

    Args:
        follows: for each beat but the first, whether it goes on with the count.
    """
    breaks = [beat for beat, goes_on in enumerate(follows, 1) if not goes_on]
    for start, stop in pairwise([0, *breaks, len(pinned)]):
        pins = [beat for beat in range(start, stop) if pinned[beat]]
        for pin, (first, end) in zip(pins, pairwise([start, *pins[1:], stop]), strict=False):
            yield pin, first, end


def pinned_evidence(
    evidence: Tensor, free: Tensor, pinned: Tensor, meters: Tensor, positions: Tensor
) -> Tensor:
    """One take's evidence, with every label but a downbeat ruled out at each pin.

    That alone would give one odd bar: a classifier that is half a bar out is so in every repeat of the
    groove, and the path would soon jump back to it. So its verdicts are also turned round the bar by the
    error that the pin shows, as far as the pin :func:`reaches`.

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

    turned = evidence.clone()
    for pin, first, end in reaches((later(1)[free[:-1]] == free[1:]).tolist(), pinned.tolist()):
        turned[first:end] = evidence[first:end, later(int(positions[free[pin]]) - 1)]
    return turned.masked_fill(pinned.unsqueeze(1) & (positions != 1), _RULED_OUT)
