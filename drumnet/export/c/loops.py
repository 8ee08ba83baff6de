"""The form between PyTorch and C: nests of loops over strided views of flat buffers."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

#: Truth values and indices are as wide as floats, so that a loop which mixes them is vectorised.
_C_TYPES = {torch.float32: "float", torch.float64: "double", torch.float16: "uint16_t"}
_C_TYPES |= dict.fromkeys((torch.bool, torch.int32, torch.int64), "int32_t")
_INT32_MAX = 2**31 - 1


class UnsupportedError(Exception):
    """Says what cannot be written as C. The recorder adds which layer did it."""


def c_type(dtype: torch.dtype) -> str:
    if dtype not in _C_TYPES:
        raise UnsupportedError(f"it computes in {dtype}")
    return _C_TYPES[dtype]


def literal(value: float, ctype: str) -> str:
    if ctype == "int32_t":
        if abs(value) > _INT32_MAX:
            raise UnsupportedError(f"its integer {value} needs more than 32 bits")
        return str(int(value))
    if not math.isfinite(value):
        return {"inf": "INFINITY", "-inf": "-INFINITY", "nan": "NAN"}[str(value)]
    if ctype == "double":
        return repr(float(value))
    digits = f"{value:.9g}"
    return f"{digits}f" if "." in digits or "e" in digits else f"{digits}.0f"


@dataclass(eq=False)
class Buffer:
    """A flat array: a constant if it has ``values``, a field that outlasts a call if it has a ``name``."""

    ctype: str
    size: int
    values: Tensor | None = None
    name: str | None = None

    @property
    def is_temporary(self) -> bool:
        return self.values is None and self.name is None


class View(NamedTuple):
    """Where each element lies in a buffer. Its shape is that of the loop which uses it."""

    buffer: Buffer
    offset: int
    strides: tuple[int, ...]

    def without(self, *dims: int) -> "View":
        """The first elements along these dimensions, for a kernel that goes on from there."""
        return self._replace(strides=tuple(s for dim, s in enumerate(self.strides) if dim not in dims))

    def pinned(self, *dims: int) -> "View":
        """The same, but a loop along these dimensions stays on that element."""
        return self._replace(strides=tuple(0 if dim in dims else s for dim, s in enumerate(self.strides)))


@dataclass(eq=False)
class Loop:
    """Runs ``body`` at each index of ``shape``. In it, ``{n}`` is the element of the n-th view.

    Attributes:
        written: how many of the first views it writes to.
        is_map: whether the body is only an expression, whose value goes to the first view.
        cost: of one pass through the body, in about the time of a vectorised addition for each element.
        layer: the module that it comes from.
    """

    shape: tuple[int, ...]
    body: str
    views: list[View]
    written: int = 1
    is_map: bool = False
    cost: float = 1.0
    layer: str = ""

    @property
    def outputs(self) -> list[Buffer]:
        return [view.buffer for view in self.views[: self.written]]

    @property
    def inputs(self) -> list[Buffer]:
        return [view.buffer for view in self.views[self.written :]]

    @property
    def count(self) -> int:
        return math.prod(self.shape)


class Port(NamedTuple):
    """A contiguous tensor that outlasts a call: an input, an output, or a part of the state."""

    buffer: Buffer
    example: Tensor

    @classmethod
    def named(cls, name: str, example: Tensor) -> "Port":
        return cls(Buffer(c_type(example.dtype), example.numel(), name=name), example)
