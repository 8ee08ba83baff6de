"""The user's trade of missed hits against false ones, for all drums or for some."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TypeVar

from torch import Tensor

from drumnet.errors import UsageError
from drumnet.vocabulary import EVERY_DRUM, Drum

#: One amount from -1 to 1, or an amount by drum, by family or for every drum, as ``"*"``.
Sensitivity = float | Mapping[str, float] | None

#: At either end of the scale, the odds of a hit count twenty times as much, or a twentieth.
FULL_SCALE_LOGITS = 3.0

_Amount = TypeVar("_Amount", float, Tensor)


def logit_bias(amount: _Amount) -> _Amount:
    """What a sensitivity from -1 to 1 adds to a drum's logits, in either pass."""
    return FULL_SCALE_LOGITS * amount


def amounts_by_drum(sensitivity: Sensitivity, drums: Sequence[Drum]) -> dict[str, float]:
    """Each amount that isn't 0. A drum's own comes before its family's, and that before every drum's."""
    given = dict(sensitivity) if isinstance(sensitivity, Mapping) else {EVERY_DRUM: sensitivity or 0.0}
    known = dict.fromkeys([*(drum.name for drum in drums), *filter(None, (drum.family for drum in drums))])
    for name, amount in given.items():
        if name != EVERY_DRUM and name not in known:
            raise UsageError(f"the sensitivity is for {name!r}, which is not one of {', '.join(known)}")
        if not (isinstance(amount, Real) and -1 <= float(amount) <= 1):
            raise UsageError(f"a sensitivity must be a number from -1 to 1, not {amount!r}")
    amounts = {
        drum.name: next((given[key] for key in (drum.name, drum.family, EVERY_DRUM) if key in given), 0.0)
        for drum in drums
    }
    return {name: float(amount) for name, amount in amounts.items() if amount}
