"""Learn the quantiser's prior from Groove's training split, by Viterbi training.

    python recipes/notation_prior.py GROOVE drumnet/notation/prior.json

Groove has a click and no notation. Training starts from a guess in which even notes are likely and feels
last, quantises every take, and counts the moves. The meters in eighths are learned from the same takes, with
each beat cut in two.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from drumnet.data.groove import read_groove
from drumnet.events import Beat
from drumnet.notation.grid import Grid
from drumnet.notation.prior import EDGE, SUBDIVISIONS, Moves
from drumnet.notation.quantizer import Decoder

ROUNDS = 3
#: Of each take. A few takes are very long, and would speak for all.
MOST_BEATS = 64
#: Each row of the guess counts as so many moves, which keeps every figure possible.
GUESS_MOVES = 30.0
#: Added to the probability of each move within a cell, so that a clean rare figure is not written as a flam.
LEAST_MOVE = 0.002
FEEL_CHANGE = 1e-4
#: The most probability that a feel's rare subdivision goes on, and the least that it begins.
RARE_STAYS, RARE_BEGINS = 0.6, 0.01

FEELS = np.array([each.feel for each in SUBDIVISIONS])
#: For each subdivision, its feel's usual one.
USUAL = (FEELS[:, None] == FEELS).argmax(1)
IS_USUAL = np.arange(len(USUAL)) == USUAL


def guess() -> Moves:
    slots = np.zeros((2, len(SUBDIVISIONS), EDGE + 1, EDGE + 1))
    for kind in range(2):
        for row, subdivision, is_usual in zip(slots[kind], SUBDIVISIONS, IS_USUAL, strict=True):
            count, is_swung = subdivision.slots[kind], subdivision.pairs[kind] > 0
            # The chance that each slot is played. A feel's rarer subdivisions are there for runs.
            usual = [0.9, 0.1, 0.6] if is_swung else [0.9, 0.4]
            played = np.resize(usual if is_usual else [0.85], count)
            for slot in [EDGE, *range(count)]:
                later = np.arange(0 if slot == EDGE else slot + 1, count)
                unplayed = np.cumprod(np.append(1, 1 - played[later]))
                row[slot, later] = played[later] * unplayed[:-1]
                if slot != EDGE:
                    row[slot, [slot, EDGE]] = 0.6, unplayed[-1]
    changes = np.where(FEELS[:, None] == FEELS, np.where(IS_USUAL, 1, RARE_BEGINS), FEEL_CHANGE * IS_USUAL)
    weights = Moves(slots, np.stack([changes + np.diag(0.5 * ~IS_USUAL)] * 2))
    return weights.updated(weights, 0)


def learned(counts: Moves) -> Moves:
    """Left free, a rare subdivision would become a feel of its own. So it can't last, and feels share it."""
    slots = counts.slots.copy()
    for kind in range(2):
        sizes = np.array([each.slots[kind] for each in SUBDIVISIONS])
        for index in np.flatnonzero(~IS_USUAL):
            slots[kind, index] = counts.slots[kind, ~IS_USUAL & (sizes == sizes[index])].sum(0)
    prior = guess().updated(Moves(slots, counts.changes), GUESS_MOVES)
    prior.slots[guess().slots > 0] += LEAST_MOVE
    rare = np.flatnonzero(~IS_USUAL)
    excess = (prior.changes[:, rare, rare] - RARE_STAYS).clip(min=0)
    prior.changes[:, rare, rare] -= excess
    prior.changes[:, rare, USUAL[rare]] += excess
    prior.changes[:, USUAL[rare], rare] = prior.changes[:, USUAL[rare], rare].clip(min=RARE_BEGINS)
    return prior.updated(prior, 0)


def decoders(groove: Path) -> Iterator[Decoder]:
    for number, take in enumerate(read_groove(groove, "train")):
        played = take.performance
        if played.meter.name != "4/4" or len(played.beats) < 2:
            continue
        period, middle = played.period, max(len(played.beats) - MOST_BEATS, 0) // 8 * 4
        played = played.excerpt((middle - 0.1) * period, MOST_BEATS * period)
        ways = [("4/4", 4, period)] + [("8/8", 8, period / 2)] * (number % 2)
        for name, count, step in ways if len(played.times) else ():
            times = 0.1 * period + np.arange(0, played.duration, step)
            grid = Grid([Beat(time, at % count + 1, 60 / step, 1, name) for at, time in enumerate(times)])
            yield Decoder(played.times, played.labels.tolist(), played.velocities, grid)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("groove", type=Path)
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    takes, prior = list(decoders(arguments.groove)), guess()
    for _ in range(ROUNDS):
        by_take = [take.counts(take.fit(prior)) for take in takes]
        counts = Moves(*(np.sum(field, axis=0) for field in zip(*by_take, strict=True)))
        prior = learned(counts)
        print("quarter notes in each subdivision:", counts.changes[0].sum(0).astype(int))
    arguments.output.write_text(prior.text())


if __name__ == "__main__":
    main()
