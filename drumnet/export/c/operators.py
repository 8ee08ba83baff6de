"""Operators that join, reduce, pick or transform, each as a few loops.

A function here is named as PyTorch's operator is. It takes the builder, the result that PyTorch gave, and
the operator's arguments. :mod:`.decompositions` brings the other operators into these forms.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import torch
from torch import Tensor

from drumnet.export.c.builder import Builder
from drumnet.export.c.loops import Loop, UnsupportedError, c_type, literal
from drumnet.export.c.products import bmm

#: The shortest run of floats that a vectorised kernel reduces.
_SHORTEST_ROW = 16


def cat(builder: Builder, result: Tensor, tensors: Sequence[Tensor], dim: int) -> None:
    builder.new(result)
    start = 0
    for part in filter(Tensor.numel, tensors):
        builder.copy(builder.view(result.narrow(dim, start, part.shape[dim])), part)
        start += part.shape[dim]


def flip(builder: Builder, result: Tensor, source: Tensor, dims: Sequence[int]) -> None:
    view, flipped = builder.view(source), _dims(source, dims)
    offset = view.offset + sum((source.shape[dim] - 1) * view.strides[dim] for dim in flipped)
    strides = tuple(-stride if dim in flipped else stride for dim, stride in enumerate(view.strides))
    views = [builder.new(result), view._replace(offset=offset, strides=strides)]
    builder.add(Loop(tuple(result.shape), "{1}", views, is_map=True))


def _reduce(
    kind: str,
    builder: Builder,
    result: Tensor,
    source: Tensor,
    dim: Sequence[int] | None = None,
    *_: object,
) -> None:
    dims, ctype = _dims(source, dim or range(source.ndim)), c_type(result.dtype)
    kept, length = _shape(source, *dims), math.prod(source.shape[dim] for dim in dims)
    builder.new(result)
    target, view = builder.view(result.view(kept)), builder.view(source)
    runs = sorted((view.strides[dim], source.shape[dim]) for dim in dims if source.shape[dim] > 1)
    is_row = all(stride == math.prod(size for _, size in runs[:at]) for at, (stride, _) in enumerate(runs))
    if is_row and length >= _SHORTEST_ROW and source.dtype == result.dtype == torch.float32:
        body = f"{{0}} = {kind}_of_row(&{{1}}, {length});"
        return builder.add(Loop(kept, body, [target, view.without(*dims)], cost=length + 16))
    if kind == "sum":
        builder.add(Loop(kept, "0", [target], is_map=True))
        body = f"{{0}} += ({ctype}){{1}};"
    else:
        builder.add(Loop(kept, "{1}", [target, view.without(*dims)], is_map=True))
        body = f"{{0}} = {kind}_{ctype.removesuffix('32_t')}({{0}}, {{1}});"
    shape = [1 if dim in dims else size for dim, size in enumerate(source.shape)]
    return builder.add(
        Loop(tuple(source.shape), body, [builder.view(result.view(shape), source.shape), view])
    )


def cumsum(builder: Builder, result: Tensor, source: Tensor, dim: int, *_: object) -> None:
    """The total has double precision, as it has in PyTorch."""
    (dim,), ctype = _dims(source, [dim]), c_type(result.dtype)
    target, view, length = builder.new(result), builder.view(source), source.shape[dim]
    step = f"(&{{0}})[n * {target.strides[dim]}] = ({ctype})(total += (&{{1}})[n * {view.strides[dim]}]);"
    body = f"double total = 0;\nfor (int n = 0; n < {length}; n++) {step}"
    builder.add(Loop(_shape(source, dim), body, [target.without(dim), view.without(dim)], cost=12 * length))


def topk(
    builder: Builder, result: Sequence[Tensor], source: Tensor, k: int, dim: int, largest: bool, _: bool
) -> None:
    (dim,) = _dims(source, [dim])
    views = [*map(builder.new, result), builder.view(_single(source))]
    rows = ", ".join(f"&{{{number}}}, {view.strides[dim]}" for number, view in enumerate(views))
    body = f"top_k({rows}, {source.shape[dim]}, {k}, {1 if largest else -1});"
    views = [view.without(dim) for view in views]
    builder.add(Loop(_shape(source, dim), body, views, written=2, cost=12 * k * source.shape[dim]))


def gather(builder: Builder, result: Tensor, source: Tensor, dim: int, index: Tensor, _: bool) -> None:
    (dim,), view = _dims(source, [dim]), builder.view(source)
    body = f"{{0}} = (&{{1}})[in_range({{2}}, {source.shape[dim]}) * {view.strides[dim]}];"
    views = [builder.new(result), view.pinned(dim), builder.view(index)]
    builder.add(Loop(tuple(index.shape), body, views, cost=8))


def _scatter(
    sign: str,
    builder: Builder,
    result: Tensor,
    source: Tensor,
    dim: int,
    index: Tensor,
    values: Tensor | float,
    reduce: str | None = None,
) -> None:
    if reduce:
        raise UnsupportedError(f"it scatters with reduce={reduce!r}")
    (dim,), target = _dims(source, [dim]), builder.new(result)
    builder.copy(target, source)
    views = [target.pinned(dim), builder.view(index)]
    views += [builder.view(values)] if isinstance(values, Tensor) else []
    value = "{2}" if isinstance(values, Tensor) else literal(values, target.buffer.ctype)
    body = f"(&{{0}})[in_range({{1}}, {source.shape[dim]}) * {target.strides[dim]}] {sign} {value};"
    builder.add(Loop(tuple(index.shape), body, views, cost=8))


def grid_sampler_2d(
    builder: Builder, result: Tensor, image: Tensor, grid: Tensor, mode: int, padding: int, corners: bool
) -> None:
    if mode or padding:
        raise UnsupportedError("it samples a grid by another mode than bilinear, with zeros outside")
    target, pixels, places = builder.new(result), builder.view(_single(image)), builder.view(grid)
    _, channels, height, width = image.shape
    x, y = (
        f"({text} + 1) * {literal((size - corners) / 2, 'float')}{'' if corners else ' - 0.5f'}"
        for text, size in (("{2}", width), (f"(&{{2}})[{places.strides[3]}]", height))
    )
    layout = ", ".join(map(str, [*pixels.strides[1:], channels, height, width]))
    body = f"sample_bilinear(&{{0}}, {target.strides[1]}, &{{1}}, {layout}, {x}, {y});"
    views = [target.without(1), pixels.without(1).pinned(1, 2), places.without(3)]
    builder.add(Loop(tuple(grid.shape[:3]), body, views, cost=40 + 14 * channels))


def fft_r2c(builder: Builder, result: Tensor, signals: Tensor, *_: object) -> None:
    """Of contiguous rows whose length is a power of two. The runtime's ``real_fft`` explains its tables."""
    length = signals.shape[-1]
    half, stages = length // 2, length.bit_length() - 2
    turns = [torch.arange(half // 2) >> stage << stage for stage in range(stages)]
    angles = [*(2 * each.double() / length for each in turns), torch.arange(half).double() / length]
    waves = torch.cat([wave(-2 * math.pi * each) for each in angles for wave in (torch.cos, torch.sin)])
    order = torch.tensor([int(f"{number % half:0{stages}b}"[::-1], 2) for number in range(half + 1)])

    outer, last = tuple(signals.shape[:-1]), signals.ndim - 1
    scratch = builder.new(torch.empty(2 * length + 2))._replace(strides=(0,) * last)
    tables = [builder.view(table[None], [1, len(table)]) for table in (waves.float(), order)]
    views = [builder.new(torch.view_as_real(result)).without(last, last + 1), scratch]
    views += [builder.view(_single(signals)).without(last)]
    views += [table._replace(strides=(0,) * last) for table in tables]
    body = f"real_fft(&{{0}}, &{{1}}, &{{2}}, &{{3}}, &{{4}}, {half});"
    builder.add(Loop(outer, body, views, written=2, cost=length * (stages + 10)))


def _dims(tensor: Tensor, dims: Sequence[int]) -> list[int]:
    return [dim % tensor.ndim for dim in dims] if tensor.ndim else []


def _shape(tensor: Tensor, *without: int) -> tuple[int, ...]:
    return tuple(size for dim, size in enumerate(tensor.shape) if dim not in without)


def _single(tensor: Tensor) -> Tensor:
    if tensor.dtype != torch.float32:
        raise UnsupportedError(f"it uses {tensor.dtype} in an operator that is written for torch.float32")
    return tensor


OPERATORS: dict[str, Callable[..., None]] = {
    **{each.__name__: each for each in (bmm, cat, cumsum, flip, gather, grid_sampler_2d, topk)},
    "_fft_r2c": fft_r2c,
    "amax": partial(_reduce, "max"),
    "amin": partial(_reduce, "min"),
    "scatter": partial(_scatter, "="),
    "scatter_add": partial(_scatter, "+="),
    "sum": partial(_reduce, "sum"),
}
