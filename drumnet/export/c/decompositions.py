"""Operators written in terms of simpler ones, which are recorded in their place.

Each takes its operator's arguments. It returns ``NotImplemented`` where they suit :mod:`.operators` already.
PyTorch's own decompositions serve for the operators that neither file names.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor

from drumnet.export.c.loops import UnsupportedError

_Dims = list[int] | None


def _accumulated(
    product: Callable[[Tensor, Tensor], Tensor], base: Tensor, left: Tensor, right: Tensor, *scales: float
) -> Tensor:
    beta, alpha = scales
    return torch.add(base if beta == 1 else base * beta, product(left, right), alpha=alpha)


def _convolution(signal: Tensor, weight: Tensor, bias: Tensor | None, *options: Any) -> Tensor:
    """One product with the patches. With channels last, those of one dimension need no copy."""
    stride, padding, dilation, is_transposed, _, groups = options
    if is_transposed:
        raise UnsupportedError("it is a transposed convolution")
    axes, patches = signal.ndim - 2, signal.movedim(1, -1)
    stride, padding, dilation = (list(each) * (axes // len(each)) for each in (stride, padding, dilation))
    if any(padding):
        patches = F.pad(patches, [0, 0, *(each for each in reversed(padding) for _ in range(2))])
    patches = patches.contiguous()
    for axis, (taps, step, gap) in enumerate(zip(weight.shape[2:], stride, dilation, strict=True)):
        patches = patches.unfold(1 + axis, (taps - 1) * gap + 1, step)[..., ::gap]
    places = patches.shape[: 1 + axes]
    patches = patches.movedim(1 + axes, -1).unflatten(-1, (groups, -1)).movedim(-2, 0)
    kernels = weight.movedim(1, -1).reshape(groups, len(weight) // groups, -1).mT
    result = patches.reshape(groups, math.prod(places), -1).bmm(kernels).transpose(0, 1).reshape(*places, -1)
    return (result if bias is None else result + bias).movedim(-1, 1)


def _pad(source: Tensor, widths: Sequence[int], value: float) -> Tensor:
    for axis, (before, after) in enumerate(zip(widths[::2], widths[1::2], strict=True)):
        dim = source.ndim - 1 - axis
        source = source.narrow(dim, max(-before, 0), source.shape[dim] + min(before, 0) + min(after, 0))
        if before > 0 or after > 0:
            shape = list(source.shape)
            left, right = ([*shape[:dim], max(each, 0), *shape[dim + 1 :]] for each in (before, after))
            filler = torch.tensor(value).to(source.dtype)
            source = torch.cat([filler.expand(left), source, filler.expand(right)], dim)
    return source


def _cat(tensors: Sequence[Tensor], dim: int) -> Tensor:
    if len(dtypes := {each.dtype for each in tensors}) == 1:
        return NotImplemented
    widest = max(dtypes, key=lambda dtype: (dtype.is_floating_point, dtype.itemsize))
    return torch.cat([each.to(widest) for each in tensors], dim)


def _max_pool(source: Tensor, taps: Sequence[int], *options: Any) -> tuple[Tensor, Tensor]:
    """The second result, which only gradients need, is not where each maximum was."""
    stride, padding, dilation, rounds_up = options
    if rounds_up:
        raise UnsupportedError("it pools with ceil_mode")
    patches = _patches(source, taps, stride, padding, dilation, torch.finfo(source.dtype).min).amax((-2, -1))
    return patches, torch.zeros(patches.shape, dtype=torch.long)


def _average_pool(source: Tensor, taps: Sequence[int], *options: Any) -> Tensor:
    stride, padding, rounds_up, counts_padding, divisor = options
    if rounds_up or divisor:
        raise UnsupportedError("it pools with ceil_mode or a divisor")
    counted = _patches(torch.ones(source.shape[-2:]), taps, stride, padding, [1], float(counts_padding))
    return _patches(source, taps, stride, padding, [1], 0.0).sum((-2, -1)) / counted.sum((-2, -1))


def _patches(source: Tensor, taps: Sequence[int], stride: Sequence[int], *options: Any) -> Tensor:
    padding, dilation, filler = options
    sizes = [[each[0], each[-1]] for each in (taps, stride or taps, padding, dilation)]
    source = F.pad(source, [sizes[2][1]] * 2 + [sizes[2][0]] * 2, value=filler)
    for size, step, _, gap in zip(*sizes, strict=True):
        source = source.unfold(-2, (size - 1) * gap + 1, step)[..., ::gap]
    return source


def _mean(source: Tensor, dim: _Dims = None, keepdim: bool = False, *_: object) -> Tensor:
    total = source.sum(dim, keepdim)
    return total / (source.numel() // total.numel())


def _var_mean(source: Tensor, dim: _Dims, correction: float | None, keepdim: bool) -> tuple[Tensor, Tensor]:
    mean = source.mean(dim, keepdim=True)
    count = source.numel() // mean.numel() - (1 if correction is None else correction)
    variance = (source - mean).square().sum(dim, keepdim) / count
    return variance, mean.view(variance.shape)


def _layer_norm(source: Tensor, shape: Sequence[int], *options: Any) -> tuple[Tensor, Tensor, Tensor]:
    weight, bias, epsilon = options
    variance, mean = _var_mean(source, list(range(-len(shape), 0)), 0, True)
    scale = (variance + epsilon).rsqrt()
    result = (source - mean) * scale
    result = result if weight is None else result * weight
    return result if bias is None else result + bias, mean, scale


def _norm(source: Tensor, order: float, dim: _Dims, keepdim: bool, _: object) -> Tensor:
    if order == math.inf:
        return source.abs().amax(dim or (), keepdim)
    if not 0 < order < math.inf:
        raise UnsupportedError(f"it takes a norm of order {order}")
    return source.abs().pow(order).sum(dim, keepdim).pow(1 / order)


def _softmax(source: Tensor, dim: int, _: object) -> Tensor:
    weights = (source - source.amax(dim, keepdim=True)).exp()
    return weights / weights.sum(dim, keepdim=True)


def _logsumexp(source: Tensor, dim: list[int], keepdim: bool) -> Tensor:
    most = source.amax(dim, keepdim=True)
    total = (source - most).exp().sum(dim, keepdim)
    return total.log() + most.view(total.shape)


def _extreme(largest: bool, source: Tensor, dim: int | None = None, keepdim: bool = False) -> object:
    if dim is None:
        return source.amax() if largest else source.amin()
    values, indices = source.float().topk(1, dim, largest)
    return tuple(each if keepdim else each.squeeze(dim) for each in (values.to(source.dtype), indices))


def _place_of_extreme(largest: bool, source: Tensor, dim: int | None, keepdim: bool) -> Tensor:
    indices = (source.flatten() if dim is None else source).float().topk(1, dim or 0, largest).indices
    return indices if keepdim else indices.squeeze(dim or 0)


def _sort(source: Tensor, *options: Any) -> object:
    dim, descending = options[-2:]
    values, indices = source.float().topk(source.shape[dim], dim, descending)
    return values.to(source.dtype), indices


def _any(source: Tensor, dim: int | _Dims = None, keepdim: bool = False) -> Tensor:
    return (source != 0).amax(() if dim is None else dim, keepdim)


def _index_select(source: Tensor, dim: int, index: Tensor) -> Tensor:
    shape = list(source.shape)
    shape[dim] = index.numel()
    along = [-1 if axis == dim % source.ndim else 1 for axis in range(source.ndim)]
    return source.gather(dim, index.long().reshape(along).expand(shape))


def _index(source: Tensor, indices: Sequence[Tensor | None]) -> Tensor:
    given = {dim: index for dim, index in enumerate(indices) if index is not None}
    if any(index.dtype == torch.bool for index in given.values()):
        raise UnsupportedError("it indexes by a mask, so the result's size depends on values")
    dims, flat = list(given), torch.tensor(0)
    for dim, index in given.items():
        flat = flat * source.shape[dim] + torch.where(index < 0, index + source.shape[dim], index)
    table = source.movedim(dims, list(range(len(dims)))).flatten(0, len(dims) - 1)
    picked = table.index_select(0, flat.flatten()).view(*flat.shape, *table.shape[1:])
    first = dims[0] if dims[-1] - dims[0] < len(dims) else 0  # neighbours leave their result where they were
    return picked.movedim(list(range(flat.ndim)), list(range(first, first + flat.ndim)))


def _index_put(source: Tensor, indices: Sequence[Tensor | None], values: Tensor, accumulate: bool) -> Tensor:
    mask, flat = indices[0], source.flatten()
    if mask is not None and mask.shape == source.shape and mask.dtype == torch.bool and values.numel() == 1:
        return torch.where(mask, source + values if accumulate else values, source)
    places = _index(torch.arange(len(flat)).view(source.shape), indices)
    scatter = flat.scatter_add if accumulate else flat.scatter
    return scatter(0, places.flatten(), values.expand_as(places).flatten()).view(source.shape)


def _fft(signals: Tensor, dim: Sequence[int], normalization: int, onesided: bool) -> Tensor:
    """The runtime's FFT takes powers of two. Any other length is a product with the waves themselves."""
    if len(dim) > 1 or not onesided:
        raise UnsupportedError("it takes a Fourier transform other than torch.fft.rfft")
    length = signals.shape[dim[0]]
    if length < 8 or length & (length - 1):
        waves = torch.view_as_real(torch.fft.rfft(torch.eye(length, dtype=torch.float64))).flatten(1)
        parts = (signals.movedim(dim[0], -1) @ waves.to(signals.dtype)).unflatten(-1, (-1, 2))
    elif normalization or dim[0] % signals.ndim != signals.ndim - 1 or not signals.is_contiguous():
        parts = torch.view_as_real(torch.fft.rfft(signals.movedim(dim[0], -1).contiguous()))
    else:
        return NotImplemented
    return torch.view_as_complex(parts / length ** (normalization / 2)).movedim(-1, dim[0])


def _abs(source: Tensor) -> Tensor:
    return torch.view_as_real(source).square().sum(-1).sqrt() if source.is_complex() else NotImplemented


DECOMPOSITIONS: dict[str, Callable[..., Any]] = {
    "_fft_r2c": _fft,
    "_log_softmax": lambda source, dim, _: source - source.logsumexp(dim, keepdim=True),
    "_safe_softmax": _softmax,
    "_softmax": _softmax,
    "abs": _abs,
    "addmm": partial(_accumulated, torch.mm),
    "addmv": partial(_accumulated, torch.mv),
    "all": lambda source, *options: ~_any(source == 0, *options),
    "any": _any,
    "argmax": partial(_place_of_extreme, True),
    "argmin": partial(_place_of_extreme, False),
    "avg_pool2d": _average_pool,
    "baddbmm": partial(_accumulated, torch.bmm),
    "cat": _cat,
    "constant_pad_nd": _pad,
    "convolution": _convolution,
    "dot": lambda left, right: (left * right).sum(),
    "embedding": lambda table, index, *_: table.index_select(0, index.flatten()).view(*index.shape, -1),
    "index": _index,
    "index_put": _index_put,
    "index_select": _index_select,
    "linalg_vector_norm": _norm,
    "logsumexp": _logsumexp,
    "max": partial(_extreme, True),
    "max_pool2d_with_indices": _max_pool,
    "mean": _mean,
    "min": partial(_extreme, False),
    "mm": lambda left, right: left[None].bmm(right[None])[0],
    "mv": lambda matrix, vector: (matrix * vector).sum(1),
    "native_layer_norm": _layer_norm,
    "sort": _sort,
    "stack": lambda tensors, dim: torch.cat([each.unsqueeze(dim) for each in tensors], dim),
    "std": lambda *given: _var_mean(*given)[0].sqrt(),
    "var": lambda *given: _var_mean(*given)[0],
    "var_mean": _var_mean,
}
