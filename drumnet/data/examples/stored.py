"""Clips that are rendered once and kept, for both passes, and the transcriber's examples from them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from drumnet.data.augmentation.spectrograms import retuned, under_drumless, uniform, wobbled
from drumnet.data.clips import Clip, draw_headroom
from drumnet.data.examples.candidates import store
from drumnet.data.examples.hits import HitExample, hit_example
from drumnet.data.performance import Performance
from drumnet.model.frontend.spectrogram import MelSpectrogram, mel_edges
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.model.second_pass.features import Spectrogram
from drumnet.model.second_pass.network import KINDS

_LABELS = np.array(KINDS, object)
_T = TypeVar("_T")


class StoredClip(NamedTuple):
    """The second pass's example, and then the transcriber's.

    Both passes learn the same hits, so a flam is one for the transcriber too.

    Attributes:
        mel: log magnitudes in half precision.
        targets: those of ``HitExample``, ``[frames, 4, classes]``.
        is_alone: whether there is no band, whose level would pass for the drummer's.
    """

    spectrogram: Tensor
    hits: Tensor
    mel: Tensor
    targets: Tensor
    headroom: float
    is_alone: bool


class Excerpt(NamedTuple):
    """Some frames of a stored clip, or a batch of such."""

    mel: Tensor
    targets: Tensor
    headroom: Tensor
    is_alone: Tensor


def stored_clip(
    clip: Clip, spectrogram: Spectrogram, mel: MelSpectrogram, names: Sequence[str]
) -> StoredClip:
    levels, hits = store(clip, spectrogram)
    frames, kinds, velocities, _ = hits[hits[:, 0] >= 0].numpy().T
    strokes = frames * FRAME_SECONDS, _LABELS[kinds.astype(int)], velocities
    played = Performance.without_beats(clip.performance.duration, *strokes)
    example = hit_example(clip._replace(performance=played), mel, names)
    targets = torch.stack(example[2:6], dim=1).half()
    return StoredClip(
        levels, hits, example.mel.log().half(), targets, float(clip.headroom), clip.band is None
    )


def whole_example(clip: StoredClip) -> HitExample:
    headroom, is_alone = torch.tensor(clip.headroom), torch.tensor(clip.is_alone)
    example = HitExample(clip.mel.float().exp(), headroom, *clip.targets.float().unbind(1))
    return example._replace(has_velocities=is_alone)


def shuffled(clips: Sequence[_T], rng: Generator) -> Iterator[_T]:
    """Endless passes."""
    while True:
        yield from map(clips.__getitem__, rng.permutation(len(clips)).tolist())


def excerpts(clips: Sequence[StoredClip], frames: int, rng: Generator) -> Iterator[tuple]:
    """Endless rows of :class:`Excerpt`."""
    for clip in shuffled(clips, rng):
        is_cut = rng.random() < (0.9 if clip.headroom else 0.45)
        start = int(rng.integers(len(clip.mel) - frames + 1)) * is_cut
        headroom = clip.headroom or (draw_headroom(8, rng) if start else 0.0)
        yield clip.mel[start : start + frames], clip.targets[start : start + frames], headroom, clip.is_alone


def varied_examples(batch: Excerpt, drumless: Sequence[Tensor]) -> HitExample:
    """Retuned and recoloured. Some from the middle of a take lie under a clip that has no hits."""
    banks, is_covered = (
        [mel_edges(batch.mel.shape[2])],
        (uniform(batch.mel).flatten() < 0.1) & (batch.headroom > 0),
    )
    mel = under_drumless(wobbled(retuned(batch.mel, banks)[0]).exp_(), drumless, banks, is_covered)
    example = HitExample(mel, batch.headroom.float(), *batch.targets.float().unbind(2))
    return example._replace(
        has_velocities=batch.is_alone & ~is_covered, is_labelled=torch.ones_like(is_covered)
    )
