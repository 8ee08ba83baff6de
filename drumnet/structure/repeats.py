"""Borders within a group: where a part is played twice in a row."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import groupby

from drumnet.structure.segments import Span

#: Lengths within this ratio are alike (Paulus, publication 6).
_ALIKE = 6 / 5


def split_repeats(spans: Sequence[Span], fill_stops: Sequence[int]) -> list[Span]:
    """Join neighbours of one group, and part them again where the drummer marks a repeat.

    Nothing new starts there, so no novelty shows it. The mark is a fill that ends after as long as the part
    lasts elsewhere, with as long again to come.
    """
    joined = []
    for group, run in groupby(spans, lambda span: span.group):
        members = list(run)
        joined.append(Span(members[0].start, members[-1].stop, group))
    parted = []
    for span in joined:
        start, stop, group = span
        lengths = [other.stop - other.start for other in joined if other.group == group and other != span]
        for cut in fill_stops[bisect_right(fill_stops, start) : bisect_left(fill_stops, stop)]:
            if any(
                each / _ALIKE < cut - start < each * _ALIKE < (stop - cut) * _ALIKE**2 for each in lengths
            ):
                parted.append(Span(start, cut, group))
                start = cut
        parted.append(Span(start, stop, group))
    return parted
