"""Runs a function once, and writes down as loops each operator that depends on its inputs.

PyTorch works out the rest there and then: shapes, strides, and all that depends on the weights alone.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from drumnet.errors import DrumnetError
from drumnet.export.c.builder import Builder, storage_of
from drumnet.export.c.decompositions import DECOMPOSITIONS
from drumnet.export.c.elementwise import EXPRESSIONS, lower_elementwise
from drumnet.export.c.loops import Loop, Port, UnsupportedError, View
from drumnet.export.c.operators import OPERATORS
from drumnet.export.c.products import PANEL_COLUMNS
from drumnet.export.tracing import READING_VALUES

aten = torch.ops.aten

#: They take only the shape or the type of their tensor.
_FILLED = {"zeros_like", "ones_like", "full_like", "new_zeros", "new_ones", "new_full", "zero"}
_UNFILLED = {"empty_like", "new_empty", "new_empty_strided", "empty", "empty_strided"}

_READS = "it reads a tensor's values in Python; use torch.where"


def record(
    function: Callable[..., Sequence[Tensor]],
    inputs: Sequence[Port],
    outputs: Sequence[Port],
    root: nn.Module,
) -> list[Loop]:
    """The loops that give ``outputs = function(*inputs)``. A port may be both, as a state is.

    ``root`` holds the modules that it runs, and gives them their names.
    """
    recorder = _Recorder(root)
    builder, written = recorder.builder, [port.buffer for port in outputs]
    # MKL-DNN would take a whole LSTM as one operator.
    with torch.inference_mode(False), torch.no_grad(), torch.backends.mkldnn.flags(False, allow_tf32=None):
        tensors = [port.example.clone(memory_format=torch.contiguous_format) for port in inputs]
        for tensor, port in zip(tensors, inputs, strict=True):
            builder.bind(tensor, port.buffer)
        with _NoReading(recorder), recorder:
            results = function(*tensors)
            # What is passed on from one port to another is set aside, before either is overwritten.
            results = [
                each.clone() if builder.is_variable(each) and builder.view(each).buffer in written else each
                for each in results
            ]
        builder.layer = "state"
        for result, port in zip(results, outputs, strict=True):
            if (result.shape, result.dtype) != (port.example.shape, port.example.dtype):
                raise DrumnetError("to be exported, a stage's state must keep its shape and type")
            builder.copy(View(port.buffer, 0, torch.empty(result.shape).stride()), result)
    return builder.loops


class _Recorder(TorchDispatchMode):
    def __init__(self, root: nn.Module) -> None:
        super().__init__()
        self.builder = Builder()
        self._names = {module: name for name, module in root.named_modules() if name}
        # They are held, since a buffer may be replaced meanwhile, and its address given to another tensor.
        self._weights = {storage_of(each): each for each in (*root.parameters(), *root.buffers())}
        self._depth = 0

    def __torch_dispatch__(
        self, func: Any, types: object, args: Sequence[Any] = (), kwargs: Mapping[str, Any] | None = None
    ) -> Any:
        if self._depth:
            return self._run(func, args, kwargs or {})
        self._depth += 1
        try:
            self.builder.layer = self._names.get(self._module(), "step")
            return self._run(func, args, kwargs or {})
        except UnsupportedError as error:
            raise self.refusal(str(error)) from None
        finally:
            self._depth -= 1

    def refusal(self, reason: str) -> DrumnetError:
        module = self._module()
        layer = (
            f"the layer {self._names[module]} ({type(module).__name__})" if module in self._names else None
        )
        return DrumnetError(f"{layer or 'the step'} cannot be written as C: {reason}")

    def _module(self) -> Any:
        """The innermost one that is running, by any of its methods."""
        frame = inspect.currentframe()
        while frame:
            if isinstance(module := frame.f_locals.get("self"), nn.Module) and module in self._names:
                return module
            frame = frame.f_back
        return None

    def _run(self, func: Any, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
        name, tensors = func.overloadpacket.__name__, _tensors(args, kwargs)
        is_variable = any(map(self.builder.is_variable, tensors))
        if torch.Tag.nondeterministic_seeded in func.tags and "attention" not in name:
            raise UnsupportedError(f"it draws random numbers, by {func}")
        if func._schema.is_mutable and any(storage_of(each) in self._weights for each in tensors[:1]):
            raise UnsupportedError("it changes its own buffer; pass that in and out as state")
        if name in _UNFILLED:
            return func(*args, **kwargs).zero_()
        if not is_variable or name in _FILLED:
            return func(*args, **kwargs)
        if torch._C._dispatch_has_kernel_for_dispatch_key(func.name(), "CompositeImplicitAutograd"):
            with self:  # autograd takes these apart, but not for the calls of a decomposition
                return func.decompose(*args, **kwargs)
        if func._schema.is_mutable and torch.Tag.inplace_view not in func.tags:
            return self._in_place(func, args, kwargs)

        result = func(*args, **kwargs)
        if not (results := _tensors(result)):
            raise UnsupportedError(_READS)
        if {storage_of(each) for each in results} <= {storage_of(each) for each in tensors}:
            if func is aten.view.dtype or results[0].is_conj():
                raise UnsupportedError(f"it uses the operator {func}")
            return result
        return self._lowered(func, args, kwargs, result)

    def _in_place(self, func: Any, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Tensor:
        packet = getattr(aten, func.overloadpacket.__name__.removesuffix("_"), None)
        pure = getattr(packet, func._overloadname, None)
        if pure is None or pure._schema.is_mutable:
            raise UnsupportedError(f"it uses the operator {func}")
        with self:
            values = pure(*args, **kwargs).to(args[0].dtype)
        self.builder.assign(args[0], values)
        return args[0].copy_(values)

    def _lowered(self, func: Any, args: Sequence[Any], kwargs: Mapping[str, Any], result: Any) -> Any:
        name, given = func.overloadpacket.__name__, _by_name(func, args, kwargs)
        with self:
            made = DECOMPOSITIONS[name](*given.values()) if name in DECOMPOSITIONS else NotImplemented
            if name == "bmm":
                made = self._conformed_product(*given.values())
            elif made is NotImplemented and name not in EXPRESSIONS | OPERATORS:
                if func not in _torchs_decompositions():
                    raise UnsupportedError(f"it uses the operator {func}")
                made = _torchs_decompositions()[func](*args, **kwargs)
        if made is NotImplemented:
            if name in EXPRESSIONS:
                lower_elementwise(self.builder, name, given, result)
            elif name in OPERATORS:
                OPERATORS[name](self.builder, result, *given.values())
            else:
                raise UnsupportedError(f"it uses the operator {func}")
            return result
        laid = list(map(self._laid_as, _tensors(made), _tensors(result)))
        return laid[0] if isinstance(result, Tensor) else tuple(laid)

    def _conformed_product(self, left: Tensor, right: Tensor) -> Tensor:
        """A product in the form that the runtime's kernel takes, or ``NotImplemented`` if it has that."""
        columns = right.shape[2]
        if left.dtype != torch.float32 or not left.numel():
            return (left.unsqueeze(3) * right.unsqueeze(1)).sum(2)
        if not self.builder.is_variable(right):
            return NotImplemented
        if columns < PANEL_COLUMNS // 2 and not self.builder.is_variable(left):
            return right.mT.bmm(left.mT).mT
        if columns % PANEL_COLUMNS or right.stride(2) != 1:
            return left.bmm(F.pad(right, (0, -columns % PANEL_COLUMNS)).contiguous())[..., :columns]
        return NotImplemented

    def _laid_as(self, made: Tensor, wanted: Tensor) -> Tensor:
        """A decomposition's result with the strides of the operator's own, on which later views rely."""
        if made.numel() != wanted.numel():  # one that only gradients need
            return wanted
        made = made.view(wanted.shape) if made.shape != wanted.shape else made
        steps = zip(made.shape, made.stride(), wanted.stride(), strict=True)
        if made.dtype == wanted.dtype and all(size == 1 or one == other for size, one, other in steps):
            return made.as_strided(wanted.shape, wanted.stride())
        real, source = (torch.view_as_real(each) if each.is_complex() else each for each in (wanted, made))
        lower_elementwise(self.builder, "clone", {"self": source}, real)
        return wanted


class _NoReading(TorchFunctionMode):
    """Some ways of reading a tensor pass no operator, and would leave their one answer in the C."""

    def __init__(self, recorder: _Recorder) -> None:
        super().__init__()
        self._recorder = recorder

    def __torch_function__(
        self, func: Any, types: object, args: Sequence[Any] = (), kwargs: Mapping[str, Any] | None = None
    ) -> Any:
        if func in (*READING_VALUES, Tensor.__array__) and self._recorder.builder.is_variable(args[0]):
            raise self._recorder.refusal(_READS)
        return func(*args, **kwargs or {})


def _tensors(*nested: object) -> list[Tensor]:
    return [each for each in tree_leaves(nested) if isinstance(each, Tensor)]


def _by_name(func: Any, args: Sequence[Any], kwargs: Mapping[str, Any]) -> dict[str, Any]:
    """All of an operator's arguments, in their order and with their defaults."""
    return {
        each.name: args[place] if place < len(args) else kwargs.get(each.name, each.default_value)
        for place, each in enumerate(func._schema.arguments)
    }


@cache
def _torchs_decompositions() -> Mapping[Any, Callable[..., Any]]:
    from torch._decomp import core_aten_decompositions, get_decompositions

    others = [aten.native_batch_norm, aten.native_group_norm, aten.repeat, aten._prelu_kernel]
    others += [aten.slice_scatter, aten._adaptive_avg_pool2d]
    return {**core_aten_decompositions(), **get_decompositions(others)}
