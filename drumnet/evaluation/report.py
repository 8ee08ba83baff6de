"""The scores of a set of takes, as plain values."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from drumnet.evaluation.beat_error import entropy, entropy_accuracy
from drumnet.evaluation.scores import Ratio
from drumnet.evaluation.strokes import CLASSES_OF, Confusions, total
from drumnet.evaluation.takes import TakeScores
from drumnet.vocabulary import OTHER

_FORMAT = 1

Report = dict[str, Any]

_RESAMPLES = 1000
_WORST = 5


def make_report(takes: Sequence[TakeScores], vocabulary: Sequence[str]) -> Report:
    """docs/evaluation.md describes each field. Drums are listed in the vocabulary's order."""
    takes = sorted(takes, key=lambda take: take.name)
    names = dict.fromkeys(name for take in takes for name in take.scores)
    scores = {name: [take.scores[name] for take in takes if name in take.scores] for name in names}
    # Hits of a class that is never labelled count in the sums, but the class has no score of its own.
    for name in CLASSES_OF.keys() & scores.keys():
        if not any(take.classes & CLASSES_OF[name] for take in takes):
            del scores[name]
    pooled = _values({name: total(ratios) for name, ratios in scores.items()})
    files = {
        take.name: _values({name: take.scores[name] for name in scores if name in take.scores})
        for take in takes
    }

    counts: Confusions = sum((take.confusions for take in takes), Counter())
    named = {name for pair in counts for name in pair if name is not None}
    order = [*vocabulary, *sorted(named - {OTHER}), OTHER]
    drums = [name for name in dict.fromkeys(order) if name in named]
    return {
        "format": _FORMAT,
        **pooled,
        "intervals": {name: _interval(scores[name]) for name in pooled if len(scores[name]) > 1},
        "drums": {name: _drum(name, takes, counts) for name in drums if name != OTHER},
        "confusion": {
            "drums": drums,
            "counts": [[counts[played, found] for found in [*drums, None]] for played in [*drums, None]],
        },
        "beat_error": _beat_error([take.histogram for take in takes if take.histogram is not None]),
        "worst": {
            name: sorted((file for file in files if name in files[file]), key=lambda file: files[file][name])[
                :_WORST
            ]
            for name in ("hits_f", "beat_f")
            if name in pooled
        },
        "files": files,
    }


def _values(ratios: Mapping[str, Ratio]) -> dict[str, float]:
    return {name: round(float(part / whole), 4) for name, (part, whole) in ratios.items() if whole}


def _interval(ratios: Sequence[Ratio]) -> list[float]:
    """The middle 95 % of a score over sets of takes drawn with replacement.

    Takes are drawn, not strokes, since the errors within a take go together.
    """
    rows, rng = np.array(ratios, float), np.random.default_rng(0)
    sums = np.array([rows[rng.integers(len(rows), size=len(rows))].sum(0) for _ in range(_RESAMPLES)])
    parts, wholes = sums[sums[:, 1] > 0].T
    return np.quantile(parts / wholes, [0.025, 0.975]).round(4).tolist()


def _drum(name: str, takes: Sequence[TakeScores], counts: Confusions) -> dict[str, float]:
    played, found = (sum(count for pair, count in counts.items() if pair[side] == name) for side in (0, 1))
    right = counts[name, name]
    own = [take.drums[name] for take in takes if name in take.drums]
    ratios = {
        "precision": Ratio(right, found),
        "recall": Ratio(right, played),
        "f": Ratio(2 * right, played + found),
        **{key: total([each[key] for each in own]) for key in ("offset_ms", "velocity_r")},
    }
    return {"played": played, "found": found, **_values(ratios)}


def _beat_error(histograms: Sequence[np.ndarray]) -> dict[str, Any] | None:
    """The global histogram is the mean of the takes' (Davies, equation 4.26)."""
    if not histograms:
        return None
    mean = np.mean(histograms, axis=0)
    return {
        "histogram": mean.round(5).tolist(),
        "entropy": round(entropy(mean), 4),
        "accuracy": round(entropy_accuracy(mean), 4),
    }
