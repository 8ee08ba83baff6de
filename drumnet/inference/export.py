"""The whole chain as one TorchScript file. Every use of ``torch.jit`` is here."""

import warnings
from os import PathLike
from pathlib import Path

import torch
from torch import Tensor, nn

from drumnet.errors import UsageError
from drumnet.inference.chain import Chain, Model, Tempo
from drumnet.inference.streamer import Streamer
from drumnet.io.files import atomic_write
from drumnet.version import __version__


class _Exported(nn.Module):
    """The members that hosts rely on, and no others."""

    def __init__(self, chain: Chain, sample_rate: int) -> None:
        super().__init__()
        self._streamer = Streamer(chain, sample_rate)
        self.drums = [drum.name for drum in chain.model.drums]
        self.sample_rate = self._streamer.sample_rate
        self.version = __version__
        self.delay_seconds = self._streamer.listener.delay_seconds

    @torch.jit.export
    def reset(self) -> None:
        self._streamer.reset()

    @torch.jit.export
    def process(self, block: Tensor) -> Tensor:
        if block.dim() != 1:
            raise ValueError("a block must be mono: a tensor with one dimension")
        return self._streamer(block.detach().float())[:, :6].contiguous()

    @torch.jit.export
    def flush(self) -> Tensor:
        return self._streamer.flush()[:, :6].contiguous()


def export(
    path: str | PathLike[str],
    model: Model = None,
    *,
    sample_rate: int = 44100,
    tempo: Tempo = None,
    meter: str | None = None,
) -> None:
    """Write a file that ``torch.jit.load`` runs with nothing of drumnet installed."""
    path = Path(path)
    if path.suffix.lower() != ".pt":
        raise UsageError(f"{path}: an export is TorchScript, and its name ends in .pt")
    exported = _Exported(Chain(model, tempo=tempo, meter=meter), sample_rate)
    if isinstance(model, str | PathLike) and path.exists() and path.samefile(model):
        raise UsageError(f"{path}: is the model being exported; choose another name")
    with warnings.catch_warnings(), atomic_write(path) as temporary, temporary.open("wb") as file:
        warnings.filterwarnings("ignore", message=".*torch.jit.*")
        torch.jit.save(torch.jit.script(exported), file)
