"""From the judgement of a take's candidates, and the first pass's hits, to its final hits."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress

import numpy as np

from drumnet.events import Hit
from drumnet.model.drums.sensitivity import logit_bias
from drumnet.model.second_pass.network import FAMILIES, KINDS
from drumnet.vocabulary import OTHER, fold

#: What the hits are called: the bundled vocabulary, and an onset on no drum.
DRUMS = ("kick", "snare", "hihat_closed", "hihat_open", "tom_high", "tom_low", "ride", "crash", OTHER)
_PLAYED_ON = np.array([[fold(kind, DRUMS) == drum for drum in DRUMS] for kind in KINDS])
_COLUMNS = {kind: column for column, kinds in enumerate(FAMILIES.values()) for kind in kinds}
_KIND_COLUMNS = np.array([_COLUMNS[kind] for kind in KINDS])
_WAYS = {
    drum: [index for index, kind in enumerate(KINDS) if fold(kind, DRUMS) == drum != kind] for drum in DRUMS
}

#: What a family's logit gains where the first pass found that family too. It is within 0.005 of the best
#: F-measure for every family, on rendered clips of the validation kits.
VOTE = 0.75
#: The first pass's share in the velocity of a hit that both found.
VELOCITY_SHARE = 0.2

#: The probability for an articulation, since a wrong one is worse than none, and for a hit with no candidate.
_SURE = 0.9

#: Two reports this near are of one hit. Within the second, the first pass's time is the more exact.
_SAME_SECONDS, _EXACT_SECONDS = 0.03, 0.01
#: A hit that is nearer than this to another of its family is its grace note.
_FLAM_SECONDS = 0.05


def knows(names: Iterable[str]) -> bool:
    """Whether these are the drums that the second pass names."""
    return {*names, OTHER} == set(DRUMS)


def latest_hit(last_onset: float, end: float) -> float:
    """A ring that is cut off at a take's end looks like a hit, so one there needs the first pass's onset."""
    return max(end - _SAME_SECONDS, last_onset + _SAME_SECONDS)


def with_sensitivity(
    logits: np.ndarray, kinds: np.ndarray, amounts: Mapping[str, float]
) -> tuple[np.ndarray, np.ndarray]:
    """A ``Judgement``'s ``logits`` and ``kinds``, with each drum's odds scaled by its sensitivity.

    A family's odds are the sum of its kinds', so one drum's amount also moves hits within the family.
    """
    if not amounts:
        return logits, kinds
    scaled = kinds + [logit_bias(amounts.get(fold(kind, DRUMS), 0.0)) for kind in KINDS]
    gains = np.log(np.exp(scaled) @ np.eye(len(FAMILIES))[_KIND_COLUMNS])
    return logits + gains, scaled - gains[:, _KIND_COLUMNS]


def revise(
    first: Sequence[Hit],
    latest: float,
    logits: np.ndarray,
    times: np.ndarray,
    velocities: np.ndarray,
    kinds: np.ndarray,
    pitches: np.ndarray,
) -> list[Hit]:
    """A take's hits, of which no two of a family fall together. Each label folds to one of :data:`DRUMS`.

    Args:
        first: the first pass's hits.
        latest: see :func:`latest_hit`.
        logits, times, velocities, kinds, pitches: a ``Judgement``'s fields, with the times in seconds.
    """
    unjudged = _unjudged(first, times[range(len(times)), logits.argmax(1)])
    scores, times, velocities = _voted(first, logits, times, velocities)
    scores[times > latest] = -np.inf
    chances, hits = np.exp(kinds) @ _PLAYED_ON, []
    for column, (family, members) in enumerate(FAMILIES.items()):
        rows, names = _peaks(scores[:, column], times[:, column]), [drum for drum in DRUMS if drum in members]
        shares = chances[rows][:, [DRUMS.index(name) for name in names]]
        chosen = _are_low(pitches[rows], shares[:, 1]) if family == "tom" else shares.argmax(1)
        labels = np.array([_labels(name, kinds[rows]) for name in names])[chosen, range(len(rows))].tolist()
        confidences = 1 / (1 + np.exp(-scores[rows, column]))
        fields = np.stack([times[rows, column].clip(min=0), velocities[rows, column], confidences]).tolist()
        hits += [Hit(time, label, *rest) for label, time, *rest in zip(labels, *fields, strict=True)]
        own = [hit for hit in unjudged if _COLUMNS[hit.drum] == column]
        hits += compress(own, _distances([hit.time for hit in own], fields[0]) > _FLAM_SECONDS)
    return hits


def _unjudged(first: Sequence[Hit], onsets: np.ndarray) -> list[Hit]:
    """The sure hits that no candidate is about. Two onsets 40 ms apart may share one peak."""
    sure = [hit for hit in first if hit.confidence > _SURE]
    return list(compress(sure, _distances([hit.time for hit in sure], onsets) > _SAME_SECONDS))


def _distances(times: Sequence[float], others: Sequence[float] | np.ndarray) -> np.ndarray:
    """From each time to the nearest of the others."""
    others = np.r_[-np.inf, np.sort(others), np.inf]
    after = others.searchsorted(times)
    return np.minimum(others[after] - times, times - others[after - 1])


def _labels(drum: str, kinds: np.ndarray) -> np.ndarray:
    """The drum's own, unless a hit is surely not plain; then that of the likeliest articulation."""
    if not (ways := _WAYS[drum]):
        return np.full(len(kinds), drum, object)
    chances = np.exp(kinds)
    is_sure = chances[:, ways].sum(1) > _SURE * chances[:, _COLUMNS[drum] == _KIND_COLUMNS].sum(1)
    return np.where(is_sure, np.array(KINDS, object)[ways][chances[:, ways].argmax(1)], drum)


def _voted(
    first: Sequence[Hit], logits: np.ndarray, times: np.ndarray, velocities: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The logits, times and velocities with the first pass's say in them."""
    scores, times, velocities = logits.copy(), times.copy(), velocities.copy()
    votes = np.reshape([(_COLUMNS[hit.drum], hit.time, hit.velocity) for hit in first], (-1, 3))
    for column, order in enumerate(times.argsort(0).T):
        _, time, velocity = votes[votes[:, 0] == column].T
        start, stop = times[order, column].searchsorted([time - _SAME_SECONDS, time + _SAME_SECONDS])
        time, velocity, start, stop = (each[stop > start] for each in (time, velocity, start, stop))
        near = order[np.minimum(start[:, None] + np.arange((stop - start).max(initial=1)), stop[:, None] - 1)]
        rows = near[range(len(near)), logits[near, column].argmax(1)]
        scores[rows, column] += VOTE
        is_exact = np.abs(time - times[rows, column]) < _EXACT_SECONDS  # and so it was no grace note
        place = rows[is_exact], column
        times[place] = time[is_exact]
        velocities[place] += VELOCITY_SHARE * (velocity[is_exact] - velocities[place])
    return scores, times, velocities.clip(1 / 127, 1)


def _peaks(scores: np.ndarray, times: np.ndarray) -> list[int]:
    """The candidates that score above 0, but for those with a better one at the same time."""
    rows: list[int] = []
    for row in sorted(np.flatnonzero(scores > 0).tolist(), key=times.__getitem__):
        if not rows or times[row] - times[rows[-1]] > _SAME_SECONDS:
            rows.append(row)
        elif scores[row] > scores[rows[-1]]:
            rows[-1] = row
    return rows


def _are_low(pitches: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """1 for the toms under that pitch which agrees best with each one's chance of being low, and else 0."""
    order = pitches.argsort()
    count = np.r_[0, (chances[order] - 0.5).cumsum()].argmax()
    return (order.argsort() < count).astype(int)
