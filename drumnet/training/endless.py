"""Training data that is made as it is needed."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import torch
from lightning import LightningModule
from numpy.random import Generator
from torch.utils.data import DataLoader, IterableDataset, get_worker_info

_T = TypeVar("_T")


class _Endless(IterableDataset):
    def __init__(self, examples: Callable[[Generator], Iterator[Any]], seed: list[int]) -> None:
        self.examples = examples
        self.seed = seed

    def __iter__(self) -> Iterator[Any]:
        worker = get_worker_info()
        return self.examples(np.random.default_rng([*self.seed, worker.id if worker else 0]))


def mixture(sources: Sequence[tuple[Iterator[_T], float]], rng: Generator) -> Iterator[_T]:
    """Draw from endless sources, in proportion to the weight beside each."""
    weights = np.array([weight for _, weight in sources])
    while True:
        yield next(sources[rng.choice(len(sources), p=weights / weights.sum())][0])


def endless_loader(
    system: LightningModule, examples: Callable[[Generator], Iterator[Any]], batch_size: int, workers: int
) -> DataLoader:
    """Batches from a generator of examples. Each process, worker and resumed run draws its own."""
    seed = [torch.initial_seed(), 1 + system.global_rank, system.global_step]  # never validation's seed, 0
    return DataLoader(_Endless(examples, seed), batch_size=batch_size, num_workers=workers)
