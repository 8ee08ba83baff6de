"""Keeps track of where each tensor of a recording lies, and collects the loops that fill them."""

from collections.abc import Sequence

import torch
from torch import Tensor

from drumnet.export.c.loops import Buffer, Loop, UnsupportedError, View, c_type


def storage_of(tensor: Tensor) -> int:
    """What all views of one tensor share."""
    return int(tensor.untyped_storage()._cdata)


class Builder:
    """A buffer stands for one of PyTorch's storages, so each view has the strides that PyTorch gave it.

    A tensor that depends on no input has no buffer until a loop reads it. It is then a constant.

    Attributes:
        layer: the module that the next loops come from.
    """

    def __init__(self) -> None:
        self.loops: list[Loop] = []
        self.layer = ""
        self._buffers: dict[int, Buffer] = {}
        self._alive: list[Tensor] = []  # or a new storage might take an old one's address

    def is_variable(self, value: object) -> bool:
        return isinstance(value, Tensor) and storage_of(value) in self._buffers

    def bind(self, tensor: Tensor, buffer: Buffer) -> None:
        self._buffers[storage_of(tensor)] = buffer
        self._alive.append(tensor)

    def new(self, tensor: Tensor) -> View:
        """A fresh buffer for all of a tensor's storage, and the tensor's place in it."""
        if tensor.dtype == torch.float16:
            raise UnsupportedError(f"it computes in {tensor.dtype}")
        size = tensor.untyped_storage().nbytes() // tensor.element_size()
        self.bind(tensor, Buffer(c_type(tensor.dtype), size))
        return self.view(tensor)

    def view(self, tensor: Tensor, shape: Sequence[int] | None = None) -> View:
        """Where a tensor lies, when it is broadcast to ``shape``."""
        tensor = tensor if shape is None else tensor.expand(*shape) if shape else tensor.reshape(())
        if self.is_variable(tensor):
            return View(self._buffers[storage_of(tensor)], int(tensor.storage_offset()), tensor.stride())
        distinct = tensor[tuple(slice(None if stride else 1) for stride in tensor.stride())].clone()
        values = distinct.as_strided([distinct.numel()], [1])
        return View(Buffer(c_type(tensor.dtype), len(values), values), 0, distinct.expand_as(tensor).stride())

    def add(self, loop: Loop) -> None:
        loop.layer = self.layer
        if loop.count:
            self.loops.append(loop)

    def is_uniform(self, tensor: Tensor) -> bool:
        """Whether it is a constant with one value throughout, which needs no table."""
        return not self.is_variable(tensor) and len(tensor.unique()) == 1

    def copy(self, target: View, source: Tensor) -> None:
        source = source.flatten()[0].expand_as(source) if self.is_uniform(source) else source
        self.add(Loop(tuple(source.shape), "{1}", [target, self.view(source)], is_map=True))

    def assign(self, target: Tensor, source: Tensor) -> None:
        """An operation in place. It gets a buffer of its own, so what was read before stays as it was."""
        whole = target.as_strided([target.untyped_storage().nbytes() // target.element_size()], [1], 0)
        before, values = self.view(whole), self.view(source)
        after = self.new(whole)
        if target.numel() < len(whole):
            self.add(Loop((len(whole),), "{1}", [after, before], is_map=True))
        self.add(Loop(tuple(target.shape), "{1}", [self.view(target), values], is_map=True))
