"""Which takes are trained on, and which are held out. No recording is ever in both."""

import hashlib
from collections.abc import Sequence

from drumnet.data.datasets.items import Item
from drumnet.errors import UsageError

_WAYS = ("auto", "recording", "kit")


def split(items: Sequence[Item], by: str, share: float) -> tuple[list[Item], list[Item]]:
    """The takes for training and for validation. The dataset's own ``test`` takes are in neither.

    The choice depends only on names, so runs with other seeds can be compared.

    Args:
        items: the takes.
        by: ``recording``, ``kit``, or ``auto`` for the dataset's own split if it has one.
        share: of the recordings or kits to hold out. One is always left to train on.
    """
    if by not in _WAYS:
        raise UsageError(f"data.split_by must be one of {', '.join(_WAYS)}, not {by!r}")
    if not (isinstance(share, int | float) and 0 <= share < 1):
        raise UsageError(f"data.validation must be a share from 0 to below 1, not {share!r}")
    items = [item for item in items if item.split != "test"]
    if by == "auto" and any(item.split == "validation" for item in items):
        held = [item.split == "validation" for item in items]
    else:
        groups = [item.kit if by == "kit" else item.recording for item in items]
        order = sorted(set(groups), key=lambda name: hashlib.sha256(ascii(name).encode()).digest())
        if by == "kit" and len(order) < 2:
            raise UsageError("data.split_by=kit needs two kits or more; in a folder, each has a subfolder")
        count = max(int(share * len(order) + 0.5), by == "kit" and share > 0)
        chosen = set(order[: min(count, len(order) - 1)])
        held = [group in chosen for group in groups]
    pairs = list(zip(items, held, strict=True))
    return [item for item, out in pairs if not out], [item for item, out in pairs if out]
