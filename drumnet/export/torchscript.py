"""The whole pipeline as one TorchScript file."""

import io
import sys
import warnings
from typing import Any

import torch
from torch import Tensor

from drumnet.export.pacer import ADDED_DELAY_FRAMES
from drumnet.export.tracing import TracedHalves
from drumnet.inference.pipeline import Pipeline
from drumnet.inference.rows import EXPORTED_COLUMNS
from drumnet.inference.streamer import Streamer, live_stages, longest_delay
from drumnet.version import __version__

_METHODS = ["reset", "process", "flush", "set_sensitivity", "set_gate", "set_tempo_range"]
_ATTRIBUTES = ["drums", "sample_rate", "version", "delay_seconds"]


class _Exported(Streamer):
    """A streamer that runs traced graphs, each as late as its pacer allows."""

    def __init__(self, pipeline: Pipeline, sample_rate: int) -> None:
        stages, drums = live_stages(pipeline, sample_rate), pipeline.model.drums
        super().__init__(stages, drums, halves=TracedHalves(pipeline, stages))
        self.halves: TracedHalves
        self.columns = EXPORTED_COLUMNS
        self.drums, self.sample_rate, self.version = [drum.name for drum in drums], sample_rate, __version__
        self.delay_seconds = longest_delay(stages) + ADDED_DELAY_FRAMES * stages.resampler.frame_seconds

    def process(self, block: Tensor) -> Tensor:
        if block.dim() != 1:
            raise ValueError("a block must be mono: a tensor with one dimension")
        if block.requires_grad or block.dtype != torch.float32:
            if not block.is_floating_point():
                raise ValueError("a block must be floating point, with full scale at 1")
            block = block.detach().float()
        rows: list[Tensor] = []
        waiting = self.add(block)
        is_due = self.halves.pacer.must_transcribe(self.recent, waiting)
        if is_due:
            rows = self.transcribe()
        # A beat is announced early enough to wait for the next short block, so that no call does both halves.
        can_wait = is_due and 2 * len(block) <= self.hop_samples
        if self.frames >= self.halves.pacer.tracking_frame and not can_wait:
            rows += self.track()
        return self.joined(rows)

    def set_sensitivity(self, drum: int, amount: float) -> None:
        self.halves.controls.set_sensitivity(drum, amount)

    def set_gate(self, dbfs: float) -> None:
        self.halves.controls.set_gate(dbfs)

    def set_tempo_range(self, low: float, high: float) -> None:
        self.halves.controls.set_tempo_range(low, high)


def script_bytes(pipeline: Pipeline, sample_rate: int) -> bytes:
    """The contents of a TorchScript file."""
    file = io.BytesIO()
    with torch.no_grad(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*torch.jit.*")
        for name in _METHODS:
            torch.jit.export(getattr(_Exported, name))
        # Freezing inlines the modules, and works out once all that depends on the weights alone.
        scripted = torch.jit.script(_Exported(pipeline, sample_rate).eval())
        frozen = torch.jit.freeze(scripted, _METHODS + _ATTRIBUTES)
        for tune in _drop_whole_slices, _box_scalars, _lay_weights_by_input:
            tune(frozen.process.graph)
        torch.jit.save(frozen, file)
    return file.getvalue()


def _drop_whole_slices(graph: Any) -> None:
    """Each bare colon in an index is an operator call, and those are a fifth of all that a frame costs."""
    for node in graph.findAllNodes("aten::slice"):
        source, *bounds = node.inputs()
        if [_constant(bound) for bound in bounds[1:]] == [0, sys.maxsize, 1]:
            node.output().replaceAllUsesWith(source)
            node.destroy()


def _box_scalars(graph: Any) -> None:
    """Arithmetic with a number first makes a tensor of it, which takes longer than the arithmetic.

    The tensors have single precision, as all the stages do.
    """
    for node in graph.findAllNodes("aten::where"):
        for place in (1, 2):
            if isinstance(number := _constant(node.inputsAt(place)), float):
                _replace_input(graph, node, place, torch.tensor(number))
    for name in ("add", "add_", "sub", "mul", "mul_", "div", "gt", "ge", "lt", "le", "eq"):
        for node in graph.findAllNodes(f"aten::{name}"):
            source, other = list(node.inputs())[:2]
            number = _constant(other)
            if source.type().kind() == "TensorType" and isinstance(number, float):
                _replace_input(graph, node, 1, torch.tensor(number))


def _lay_weights_by_input(graph: Any) -> None:
    """A product with a few rows is twice as quick if each input's weights lie together."""
    for name in ("linear", "addmm", "matmul"):
        for node in graph.findAllNodes(f"aten::{name}"):
            place = 2 if name == "addmm" else 1
            weights = _constant(node.inputsAt(place))
            if isinstance(weights, Tensor) and weights.dim() == 2:
                laid = weights.t().contiguous().t() if name == "linear" else weights.contiguous()
                _replace_input(graph, node, place, laid)


def _constant(value: torch.Value) -> object:
    return value.toIValue() if value.node().kind() == "prim::Constant" else None


def _replace_input(graph: Any, node: torch.Node, place: int, tensor: Tensor) -> None:
    with graph.insert_point_guard(node):
        node.replaceInput(place, graph.insertConstant(tensor))
