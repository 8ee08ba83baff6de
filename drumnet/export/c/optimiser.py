"""Fewer and longer loops, and room for their temporaries."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from drumnet.export.c.loops import Buffer, Loop, View

#: An expression that is longer than this takes in no more, since some repeat their operands.
_LONGEST_BODY = 300

#: Temporaries start at multiples of so many elements, a vector's width.
_ALIGNMENT = 8


def optimised(loops: Sequence[Loop]) -> list[Loop]:
    return [_nested(loop) for loop in _fused(_needed(loops))]


def _needed(loops: Sequence[Loop]) -> list[Loop]:
    """Those on which a port depends."""
    wanted: set[Buffer] = set()
    kept = []
    for loop in reversed(loops):
        if any(buffer.name or buffer in wanted for buffer in loop.outputs):
            wanted.update(loop.inputs)
            kept.append(loop)
    return kept[::-1]


def _fused(loops: Sequence[Loop]) -> list[Loop]:
    """A map whose result only one other map reads becomes a part of that one's expression."""
    writers = Counter(buffer for loop in loops for buffer in loop.outputs)
    readers = Counter(buffer for loop in loops for buffer in loop.inputs)
    overwritten = {buffer for buffer in writers if buffer.name}
    makers: dict[Buffer, Loop] = {}
    kept: dict[Loop, None] = {}
    for loop in loops:
        if loop.is_map:
            views, texts, cost = loop.views[:1], [""], loop.cost
            for place, view in enumerate(loop.views[1:], 1):
                maker, inner = makers.get(view.buffer), None
                # Ports are written last and in any order, so none may be read by then.
                if maker and not (loop.outputs[0].name and overwritten.intersection(maker.inputs)):
                    is_short = len(maker.body) * loop.body.count(f"{{{place}}}") <= _LONGEST_BODY
                    inner = _seen_through(maker, view, loop) if is_short else None
                if maker is None or inner is None:
                    texts.append(f"{{{len(views)}}}")
                    views.append(view)
                    continue
                text = maker.body.format(*(f"{{{len(views) + at}}}" for at in range(-1, len(inner))))
                texts.append(text if "{1}" in (loop.body, maker.body) else f"({text})")
                views, cost = views + inner, cost + maker.cost - 0.75
                del kept[maker]
            loop = replace(loop, body=loop.body.format(*texts), views=views, cost=cost)
            made = loop.outputs[0]
            if made.is_temporary and writers[made] == readers[made] == 1 and loop.count == made.size:
                makers[made] = loop
        kept[loop] = None
    return list(kept)


def _seen_through(maker: Loop, view: View, reader: Loop) -> list[View] | None:
    """The maker's inputs as the reader's loops would go through them. None if no strides do that."""
    if reader.count > maker.count:  # it would compute each value several times
        return None
    (made, *inputs), shape = (maker := _nested(maker)).views, maker.shape
    if made.offset:
        return None
    # An element's place in the buffer is a number whose digits are the maker's indices.
    start, *steps = (
        [place // stride % size for size, stride in zip(shape, made.strides, strict=True)]
        for place in (view.offset, *view.strides)
    )
    for digit, size in enumerate(shape):
        if (
            start[digit] + sum(step[digit] * (n - 1) for step, n in zip(steps, reader.shape, strict=True))
            >= size
        ):
            return None
    if min(view.strides, default=0) < 0:
        return None

    def moved(digits: list[int], each: View) -> int:
        return sum(digit * stride for digit, stride in zip(digits, each.strides, strict=True))

    return [
        View(each.buffer, each.offset + moved(start, each), tuple(moved(step, each) for step in steps))
        for each in inputs
    ]


def _nested(loop: Loop) -> Loop:
    """With the shortest strides innermost, and neighbouring loops that run on from each other as one."""
    dims = [dim for dim, size in enumerate(loop.shape) if size > 1]
    guide = next((view for view in loop.views if all(view.strides[dim] for dim in dims)), loop.views[0])
    shape: list[int] = []
    columns: list[list[int]] = []
    for dim in sorted(dims, key=lambda dim: -guide.strides[dim]):
        size, strides = loop.shape[dim], [view.strides[dim] for view in loop.views]
        if columns and columns[-1] == [stride * size for stride in strides]:
            size *= shape.pop()
            columns.pop()
        shape.append(size)
        columns.append(strides)
    views = [view._replace(strides=tuple(each[at] for each in columns)) for at, view in enumerate(loop.views)]
    return replace(loop, shape=tuple(shape), views=views)


def places_of_temporaries(loops: Sequence[Loop]) -> dict[Buffer, int]:
    """Where each starts in the arena of its type. Those that are never alive together may overlap."""
    lives: dict[Buffer, tuple[int, int]] = {}
    for time, loop in enumerate(loops):
        for buffer in (view.buffer for view in loop.views if view.buffer.is_temporary):
            lives[buffer] = lives.get(buffer, (time, time))[0], time
    places: dict[Buffer, int] = {}
    for buffer in sorted(lives, key=lambda buffer: -buffer.size):
        (first, last), place = lives[buffer], 0
        rivals = [
            (start, start + other.size)
            for other, start in places.items()
            if other.ctype == buffer.ctype and lives[other][0] <= last and first <= lives[other][1]
        ]
        for start, end in sorted(rivals):
            if place + buffer.size > start:
                place = max(place, end + -end % _ALIGNMENT)
        places[buffer] = place
    return places
