"""Clips with labelled hits: rendered as training goes, or cut from a dataset's takes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
from numpy.random import Generator
from torch import nn

from drumnet.data.clips import Clip, render_clips
from drumnet.data.datasets.dataset import Hits
from drumnet.data.datasets.excerpts import draw_clips
from drumnet.data.examples.hits import Examples, HitExample, hit_example, recoloured, replay, warped
from drumnet.data.filters import gain
from drumnet.data.groove import Take, read_groove
from drumnet.data.repertoire import Repertoire
from drumnet.data.synthesis.backing import Song, read_songs
from drumnet.data.synthesis.drumless import room_tone
from drumnet.data.synthesis.kits import Kit, read_kits
from drumnet.data.synthesis.recordings import Recordings, read_recordings
from drumnet.io.audio import Recording
from drumnet.io.midi import PITCH_LABELS
from drumnet.model.drums.network import HEAD_LAG_FRAMES
from drumnet.model.frontend.spectrogram import MelSpectrogram
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.training.datamodules.base import EndlessData, NothingToLearnError, mixture
from drumnet.training.datamodules.corpus import Corpus

_Encode = Callable[[Clip], Any]

#: Plain clips are for training too, but are not rearranged.
Split = Literal["training", "plain", "validation"]

#: The head for openings changes no later frame.
_OPENING_FRAMES = 5


@dataclass(kw_only=True)
class RenderedClips(EndlessData):
    """Performances played on sampled and synthesised kits. See :func:`drumnet.data.clips.render_clips`.

    Args:
        validation_kits: play the validation clips, which are then not rearranged, and none for training.
        recordings: glob patterns for :func:`drumnet.data.synthesis.recordings.read_recordings`.
        repeats: how often a clip comes again, recoloured.
    """

    groove: str | None
    kits: str | Sequence[str] | None
    held_out_kits: Sequence[str]
    clip_frames: int
    invented_share: float
    synthetic_share: float
    opening_share: float
    backing: str | None = None
    band_share: float = 0.0
    validation_kits: Sequence[str] = ()
    recordings: dict[str, list[str]] | None = None
    repeats: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        self.is_held_out = bool(self.validation_kits)

    def encoder(self) -> _Encode:
        mel = MelSpectrogram(self.model.transcriber.network.bands)
        return partial(hit_example, mel=mel, names=self.model.transcriber.names)

    @cached_property
    def _shared(self) -> tuple[list[Take], list[Song], Recordings]:
        takes = (
            [take for take in read_groove(self.groove, "train") if not take.is_fill] if self.groove else []
        )
        return (
            takes,
            read_songs(self.backing, workers=self.workers) if self.backing else [],
            read_recordings(**self.recordings or {}),
        )

    def kits_for(self, split: Split) -> list[Kit]:
        if split == "validation" and self.validation_kits:
            return read_kits(self.validation_kits)
        unheard = [*self.held_out_kits, *(Path(kit).name for kit in self.validation_kits)]
        return read_kits(self.kits, unheard) if self.kits else []

    def rendered(self, split: Split = "training") -> Examples:
        (takes, songs, recordings), is_training = self._shared, split != "validation"
        clips = partial(
            render_clips,
            Repertoire(takes, self.invented_share * is_training),
            self.kits_for(split),
            self.clip_frames,
            self.synthetic_share * is_training,
            self.opening_share,
            songs=songs,
            band_share=self.band_share,
            recordings=recordings,
            rearranged=split == "training",
        )
        return partial(mapped, self.encoder(), clips)

    def sources(self) -> tuple[Examples, Examples]:
        fresh = self.rendered()
        return partial(replay, fresh, self.repeats), self.rendered(
            "validation"
        ) if self.validation_kits else fresh


@dataclass(kw_only=True)
class OpeningClips(RenderedClips):
    """The first frames of takes.

    Args:
        noise_share: how many of the clips are hiss or hum alone.
        noise_weight: how much more a false hit counts in those.
    """

    noise_share: float
    noise_weight: float

    def rendered(self, split: Split = "training") -> Examples:
        noise = partial(_noise, self.encoder(), self.clip_frames, self.noise_weight)
        both: list[tuple[Examples, float]] = [
            (noise, self.noise_share),
            (super().rendered(split), 1 - self.noise_share),
        ]
        return partial(mapped, _first_frames, partial(mixture, both))


@dataclass(kw_only=True)
class LabelledClips(RenderedClips):
    """Clips of a dataset's takes, among clips of other kits against forgetting.

    Args:
        speed_spread: the deviation of a clip's speed, and so of its pitch, in nepers.
        colour_spread: the same for the gain of its bands.
        rendered_share: how many clips are rendered. None are if the vocabulary has a drum that can't be.
        warped_share: how many are the takes' own, warped to sound like another kit.
        teacher: its outputs replace the labels of both. Without one, no clip is warped.
    """

    corpus: Corpus
    speed_spread: float
    colour_spread: float
    rendered_share: float
    warped_share: float
    teacher: nn.Module | None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.takes, self.held_out = map(self.corpus.with_hits, (self.corpus.training, self.corpus.validation))
        if not self.takes:
            raise NothingToLearnError("no take has both audio and labelled hits")
        self.is_held_out = bool(self.held_out)

    def sources(self) -> tuple[Examples, Examples]:
        cut = partial(_excerpts, self.encoder(), self.clip_frames)
        own = partial(cut, self.takes, self.speed_spread, self.colour_spread)
        others: list[tuple[Examples, float]] = []
        if self.rendered_share and set(self.model.transcriber.names) <= set(PITCH_LABELS):
            others.append((super().sources()[0], self.rendered_share))
        if self.teacher:
            others.append((partial(warped, own), self.warped_share))
            others = [(partial(mapped, _unlabelled, source), share) for source, share in others]
        training = partial(mixture, [(own, max(1 - sum(share for _, share in others), 0)), *others])
        return training, partial(cut, self.held_out or self.takes, 0.0, 0.0)


def mapped(function: Callable, source: Examples, rng: Generator) -> Iterator[tuple]:
    return map(function, source(rng))


def _unlabelled(example: HitExample) -> HitExample:
    return example._replace(is_labelled=torch.tensor(False))


def _first_frames(example: HitExample) -> HitExample:
    return HitExample(*(field[:_OPENING_FRAMES] if field.ndim else field for field in example))


def _noise(encode: _Encode, frames: int, weight: float, rng: Generator) -> Iterator[HitExample]:
    while True:
        audio, nothing = room_tone(frames * FRAME_SECONDS, rng)
        example = encode(Clip(audio * np.float32(gain(rng.uniform(-45, 0))), nothing, 0.0))
        yield example._replace(weight=example.weight * weight)


def _excerpts(
    encode: _Encode,
    frames: int,
    takes: Sequence[tuple[Recording, Hits]],
    speed_spread: float,
    colour_spread: float,
    rng: Generator,
) -> Iterator[HitExample]:
    for clip, has_velocities in draw_clips(takes, frames, speed_spread, rng):
        example = encode(clip)
        if example.headroom:  # the cut that starts the clip sounds like a hit, and must teach nothing
            example.weight[: HEAD_LAG_FRAMES[-1]] = 0
        mel = recoloured(example.mel, colour_spread, rng)
        yield example._replace(mel=mel, has_velocities=torch.tensor(has_velocities))
