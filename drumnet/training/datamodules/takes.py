"""A dataset's takes, for fine-tuning the second pass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, starmap

import torch
from numpy.random import Generator

from drumnet.data.datasets.dataset import Hits
from drumnet.data.datasets.excerpts import draw_clips
from drumnet.data.examples.candidates import Example, store, unpacked, varied
from drumnet.data.examples.hits import Examples
from drumnet.data.examples.stored import shuffled
from drumnet.io.audio import Recording
from drumnet.model.second_pass.decoding import knows
from drumnet.model.second_pass.features import Spectrogram
from drumnet.training.datamodules.base import EndlessData, NothingToLearnError
from drumnet.training.datamodules.corpus import Corpus

#: So many clips are decoded at a time, and each is drawn twice.
_GROUP = 32


@dataclass(kw_only=True)
class LabelledSpectrograms(EndlessData):
    corpus: Corpus
    clip_frames: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self.takes, self.held_out = map(self.corpus.with_hits, (self.corpus.training, self.corpus.validation))
        if not self.takes:
            raise NothingToLearnError("no take has both audio and labelled hits")
        if not self.model.second_pass or not knows(self.model.transcriber.names):
            raise NothingToLearnError("the model has none for these drums")
        self.is_held_out = bool(self.held_out)

    def sources(self) -> tuple[Examples, Examples]:
        validation = partial(_stored, self.held_out or self.takes, self.clip_frames)
        return partial(_drawn, self.takes, self.clip_frames), lambda rng: starmap(unpacked, validation(rng))

    def varied(self, batch: Example) -> Example:
        return varied(*batch)


def _stored(takes: Sequence[tuple[Recording, Hits]], frames: int, rng: Generator) -> Iterator[Example]:
    spectrogram = Spectrogram()
    for clip, has_velocities in draw_clips(takes, frames, 0.0, rng):
        levels, hits = store(clip, spectrogram)
        yield levels, hits if has_velocities else hits.index_fill(1, torch.tensor(2), torch.nan)


def _drawn(takes: Sequence[tuple[Recording, Hits]], frames: int, rng: Generator) -> Iterator[Example]:
    clips = _stored(takes, frames, rng)
    while True:
        yield from islice(shuffled(list(islice(clips, _GROUP)), rng), 2 * _GROUP)
