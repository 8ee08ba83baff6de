"""Training data that is made as it is needed."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import torch
from lightning import LightningDataModule
from numpy.random import Generator
from torch.utils.data import DataLoader, IterableDataset, get_worker_info

from drumnet.data.examples.hits import Examples
from drumnet.model.drumnet import DrumNet


class NothingToLearnError(Exception):
    """The dataset lacks the labels that a phase needs, and the run goes on without that phase."""


@dataclass(kw_only=True)
class EndlessData(LightningDataModule):
    """Endless training batches, and fixed ones for validation. A subclass gives :meth:`sources`.

    Attributes:
        is_held_out: whether validation is on takes that are not trained on.
    """

    model: DrumNet
    batch_size: int
    validation_clips: int
    workers: int = 0
    is_held_out = False

    def __post_init__(self) -> None:
        super().__init__()
        self.validation: list[Any] = []

    def sources(self) -> tuple[Examples, Examples]:
        """For training and for validation. Workers pickle the first, so it holds no part of the model."""
        raise NotImplementedError

    def varied(self, batch: Any) -> Any:
        """What becomes of a training batch once it is on the device."""
        return batch

    def on_after_batch_transfer(self, batch: Any, dataloader_idx: int) -> Any:
        return self.varied(batch) if self.trainer and self.trainer.training else batch

    def setup(self, stage: str) -> None:
        if not self.validation:
            self.examples, validation = self.sources()
            self.validation = list(islice(validation(np.random.default_rng(0)), self.validation_clips))

    def train_dataloader(self) -> DataLoader:
        """Each process, worker and resumed run draws its own examples, and never validation's."""
        assert self.trainer
        seed = [torch.initial_seed(), 1 + self.trainer.global_rank, self.trainer.global_step]
        examples, on_cuda = _Endless(self.examples, seed), self.trainer.strategy.root_device.type == "cuda"
        return DataLoader(examples, self.batch_size, num_workers=self.workers, pin_memory=on_cuda)

    def val_dataloader(self) -> DataLoader:
        return DataLoader(self.validation, self.batch_size)  # type: ignore[arg-type]


class _Endless(IterableDataset):
    def __init__(self, examples: Examples, seed: list[int]) -> None:
        self.examples, self.seed = examples, seed

    def __iter__(self) -> Iterator[Any]:
        worker = get_worker_info()
        return self.examples(np.random.default_rng([*self.seed, worker.id if worker else 0]))


def mixture(sources: Sequence[tuple[Examples, float]], rng: Generator) -> Iterator[Any]:
    """Draw from endless sources, in proportion to the weight beside each."""
    streams, weights = [source(rng) for source, _ in sources], np.array([weight for _, weight in sources])
    bounds = (weights.cumsum() / weights.sum()).tolist()
    while True:
        yield next(streams[bisect(bounds, rng.random(), hi=len(bounds) - 1)])
