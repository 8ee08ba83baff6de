"""The whole chain as one TorchScript file. Every use of ``torch.jit`` is here."""

import io
import warnings
from typing import Any

import torch
from torch import Tensor, nn

from drumnet.inference.rows import EXPORTED_COLUMNS
from drumnet.inference.streamer import Streamer
from drumnet.version import __version__

_METHODS = ["reset", "process", "flush"]
_ATTRIBUTES = ["drums", "sample_rate", "version", "delay_seconds"]


class _Exported(nn.Module):
    """The members that hosts rely on, and no others."""

    def __init__(self, streamer: Streamer, drums: list[str]) -> None:
        super().__init__()
        self._streamer = streamer
        self._columns = EXPORTED_COLUMNS
        self.drums = drums
        self.sample_rate = streamer.sample_rate
        self.version = __version__
        self.delay_seconds = streamer.framer.delay_seconds

    def forward(self, block: Tensor) -> Tensor:
        return self.process(block)

    def reset(self) -> None:
        self._streamer.reset()

    def process(self, block: Tensor) -> Tensor:
        if block.dim() != 1:
            raise ValueError("a block must be mono: a tensor with one dimension")
        return self._streamer(block.detach().float())[:, : self._columns].contiguous()

    def flush(self) -> Tensor:
        return self._streamer.flush()[:, : self._columns].contiguous()


def script_bytes(streamer: Streamer, drums: list[str]) -> bytes:
    """The contents of a TorchScript file."""
    file = io.BytesIO()
    for module in streamer.modules():
        if isinstance(
            module, nn.RNNBase
        ):  # it lists its weights a second time, and freezing allows no aliases
            module._flat_weights = [weight.clone() for weight in module.parameters()]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*torch.jit.*")
        for name in _METHODS:
            torch.jit.export(getattr(_Exported, name))
        # Freezing inlines the modules, and works out once all that depends on the weights alone.
        frozen = torch.jit.freeze(torch.jit.script(_Exported(streamer, drums).eval()), _METHODS + _ATTRIBUTES)
        _drop_whole_slices(frozen.process.graph)
        torch.jit.save(frozen, file)
    return file.getvalue()


def _drop_whole_slices(graph: Any) -> None:
    """Each bare colon in an index is an operator call, and those are a fifth of all that a frame costs."""
    for node in graph.findAllNodes("aten::slice"):
        source, *bounds = node.inputs()
        constants = [bound.toIValue() if bound.node().kind() == "prim::Constant" else "?" for bound in bounds]
        if len(constants) == 4 and constants[1:] == [None, None, 1]:
            node.output().replaceAllUsesWith(source)
            node.destroy()
