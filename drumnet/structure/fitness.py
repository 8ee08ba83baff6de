"""The fittest description of a piece, by bubble token passing (Paulus, publication 8, section II-G)."""

from typing import NamedTuple

import numpy as np
from torch import Tensor

from drumnet.structure.segments import Borders, Span

#: The weight of the pairs against the borders' logits, for each frame. Tuned on songs of training grooves.
PAIR_WEIGHT = 0.25

_MOST_GROUPS = 16


class _Tokens(NamedTuple):
    """Descriptions as far as one border. Each has a slot for every border that a segment may start at.

    Attributes:
        fitness: ``[tokens]``.
        segments, groups: ``[tokens, borders]``. An unused slot has the group -1.
    """

    fitness: np.ndarray
    segments: np.ndarray
    groups: np.ndarray

    def at(self, chosen: np.ndarray | slice) -> "_Tokens":
        return _Tokens(*(each[chosen] for each in self))


def fittest(
    borders: Borders, logits: Tensor, passed: int = 24, stored: int = 72, rounds: int = 3
) -> list[Span]:
    """Cover the piece with the segments and groups of highest fitness.

    The fitness is eq. 1: the sum over pairs of segments of their area times the log-probability that they
    are, or are not, in one group. To it are added the logits of the borders that are used.

    Args:
        logits: that two of ``borders.segments()`` share a group, ``[segments, segments]``.
        passed: how many of its best tokens a border sends on in each round; Paulus's β.
        stored: how many it keeps; his α. With no limits, the search is exhaustive.
        rounds: the most sweeps over the borders.
    """
    frames, gains, count = borders.frames.numpy(), borders.logits.numpy(), len(borders.frames)
    starts, stops = borders.segments().numpy().T
    lengths = frames[stops] - frames[starts]
    areas = 2 * PAIR_WEIGHT * np.outer(lengths, lengths) / frames[-1]
    together, apart = areas * logits.numpy(), -areas * np.logaddexp(0, logits.numpy())
    # A segment is also paired with itself: it must hold together across its weakest inner candidate.
    inner = np.where(stops[:, None] == starts, together + apart, 0)
    own = np.zeros((count, count))
    np.minimum.at(own, (starts[:, None], stops), inner)

    nothing = np.full((1, count), -1)
    first = _Tokens(np.zeros(1), nothing * 0, nothing)
    stores = [first, *[first.at(slice(0))] * (count - 1)]
    for _ in range(rounds):
        arriving: list[list[_Tokens]] = [[] for _ in range(count)]
        for border in range(count):
            waiting = _Tokens(*map(np.concatenate, zip(stores[border], *arriving[border], strict=True)))
            order = np.argsort(-waiting.fitness, kind="stable")[:stored]
            sent = 0 if border == count - 1 else passed
            tokens, stores[border] = waiting.at(order[:sent]), waiting.at(order[sent:])
            if not len(tokens.fitness):
                continue
            leaving = np.flatnonzero(starts == border)
            fitness = _extended(tokens, together[:, leaving], apart[:, leaving])
            fitness += gains[border] + own[border, stops[leaving], None, None]
            for segment, table in zip(leaving, fitness, strict=True):
                best = np.argsort(-table, axis=None, kind="stable")[: min(stored, np.isfinite(table).sum())]
                parents, groups = np.unravel_index(best, table.shape)
                children = tokens.at(parents)._replace(fitness=table[parents, groups])
                children.segments[:, border], children.groups[:, border] = segment, groups
                arriving[stops[segment]].append(children)
    return [
        Span(int(frames[starts[segment]]), int(frames[stops[segment]]), int(group))
        for segment, group in zip(stores[-1].segments[0], stores[-1].groups[0], strict=True)
        if group >= 0
    ]


def _extended(tokens: _Tokens, together: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """The fitness ``[segments, tokens, groups]`` after one more segment (eq. 16).

    Groups are numbered in order of appearance, so that each description has only one path.
    """
    numbers = np.arange(min(tokens.groups.max() + 2, _MOST_GROUPS))
    members = tokens.groups[:, None] == numbers[:, None]
    unrelated = (apart[tokens.segments] * (tokens.groups >= 0)[..., None]).sum(1, keepdims=True)
    fitness = tokens.fitness[:, None, None] + unrelated + members @ together[tokens.segments]
    fitness[numbers > tokens.groups.max(1, keepdims=True) + 1] = -np.inf
    return fitness.transpose(2, 0, 1)
