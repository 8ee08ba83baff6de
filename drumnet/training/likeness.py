"""Which of a model's drums a new drum starts from, in a kit or a new vocabulary."""

from collections.abc import Sequence

from drumnet.data.datasets.names import label_key
from drumnet.vocabulary import Drum, fold


def likest(drum: Drum, known: Sequence[Drum]) -> int:
    """The index of the one that its name means, or else has its note, or else its role; otherwise -1."""
    names = [label_key(each.name) for each in known]
    tests = (
        [name == fold(label_key(drum.name), names) for name in names],
        [each.note == drum.note for each in known],
        [each.role == drum.role for each in known],
    )
    return next((fits.index(True) for fits in tests if any(fits)), -1)
