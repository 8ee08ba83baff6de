"""Clips as the transcriber's inputs and targets."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
import torch.nn.functional as F
from numpy.random import Generator
from torch import Tensor

from drumnet.data.clips import Clip
from drumnet.data.performance import Performance
from drumnet.model.drums.roll import TOGETHER_SECONDS
from drumnet.model.frontend.accompaniment import NOTE_BUMP, Bump
from drumnet.model.frontend.spectrogram import MelSpectrogram
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.vocabulary import CHORD, NOTE, OTHER, fold

_TOGETHER_FRAMES = TOGETHER_SECONDS / FRAME_SECONDS
_KEPT_EXAMPLES = 1500
_HIT_WEIGHT = 2.0

#: A take's first hit has nothing to be compared with, and a clip has only one among dozens.
_OPENING_WEIGHT = 5.0

#: The deviations of a warp's stretch, its shift among the bands, and its gains.
_STRETCH_NEPERS, _SHIFT_SHARE, _WARP_NEPERS = 0.15, 0.016, 0.7

#: Endless examples, each choice of which comes from the generator.
Examples = Callable[[Generator], Iterator[Any]]


class HitExample(NamedTuple):
    """One clip. The four from ``target`` on are ``[frames, classes]``, at the frame in which a hit falls.

    Attributes:
        mel: ``[frames, bands]``.
        headroom: see :class:`drumnet.data.clips.Clip`.
        target: 1 at a hit.
        weight: how much the frame counts. Beside a hit it is small, since a frame's edge is arbitrary.
        offset: frames from the frame's start to the hit, also in the hit's two neighbours.
        velocity: the hit's, also in its two neighbours; 0 elsewhere.
        has_velocities: whether those are labelled.
        is_labelled: false for a clip on which the base model's outputs are the targets.
    """

    mel: Tensor
    headroom: Tensor
    target: Tensor
    weight: Tensor
    offset: Tensor
    velocity: Tensor
    has_velocities: Tensor = torch.tensor(True)
    is_labelled: Tensor = torch.tensor(True)


def hit_example(clip: Clip, mel: MelSpectrogram, names: Sequence[str]) -> HitExample:
    """Hits of one class that fall together count as one, at the first's time and the loudest's velocity."""
    magnitudes = mel(torch.from_numpy(clip.audio).float()[None], mel.initial_state(1))[0][0]
    played, headroom = clip.performance, clip.headroom
    target, weight, offset, velocity = np.zeros((4, len(magnitudes) + 2, len(names) + 1), np.float32)
    weight += 1
    drums = np.array([fold(label, names) for label in played.labels], object)
    for column, name in enumerate([*names, OTHER]):
        chosen = drums == name if name != OTHER else slice(None)
        if not len(places := played.times[chosen] / FRAME_SECONDS + 1):
            continue
        leads, apart = [0], places.searchsorted(places + _TOGETHER_FRAMES, "right").tolist()
        while apart[leads[-1]] < len(places):
            leads.append(apart[leads[-1]])
        places = places[leads, None]
        around, shares = places.astype(int).clip(max=len(magnitudes)) + np.arange(-1, 2), places % 1
        target[around[:, 1], column] = 1
        offset[around, column] = places - around
        weight[around, column] = np.hstack([shares / 2, np.full_like(shares, _HIT_WEIGHT), (1 - shares) / 2])
        velocity[around, column] = np.maximum.reduceat(played.velocities[chosen], leads)[:, None]
    if headroom == 0:
        first = int(target[:, -1].argmax())
        weight[first] *= 1 + (_OPENING_WEIGHT - 1) * target[first]
    targets = (torch.from_numpy(each[1:-1]) for each in (target, weight, offset, velocity))
    return HitExample(magnitudes, torch.tensor(headroom, dtype=torch.float32), *targets)


def band_targets(band: Performance, frames: int, chord: Bump) -> Tensor:
    """A bump at each note and chord, as the accompaniment network should give them: ``[frames, 2]``."""
    target = np.zeros((frames, 2), np.float32)
    for column, (label, bump) in enumerate(((NOTE, NOTE_BUMP), (CHORD, chord))):
        events = band.only(band.labels == label)
        apart = np.arange(frames)[:, None] - bump.lag - events.times / FRAME_SECONDS
        bumps = np.exp(-0.5 * (apart / bump.deviation).clip(-8, 8) ** 2)
        target[:, column] = ((1.3 * events.velocities).clip(max=1) * bumps).max(1, initial=0)
    return torch.from_numpy(target)


def replay(examples: Examples, times: int, rng: Generator) -> Iterator[Any]:
    """Each example, and about so many ``times`` more, far apart and with its ``mel`` recoloured.

    Rendering a clip costs as much as training on it, or more.
    """
    kept: list[Any] = []
    for fresh in examples(rng):
        kept = [fresh, *kept[: _KEPT_EXAMPLES - 1]]
        yield fresh
        for _ in range(times if len(kept) > 64 else 0):
            example = kept[rng.integers(len(kept))]
            yield example._replace(mel=recoloured(example.mel, 0.3, rng))


def recoloured(mel: Tensor, spread: float, rng: Generator) -> Tensor:
    """``[frames, bands]`` through a random smooth filter, whose gains deviate by ``spread`` nepers."""
    nepers = torch.tensor(rng.normal(0, spread, (1, 1, rng.integers(3, 16))), dtype=torch.float32)
    return mel * F.interpolate(nepers, mel.shape[1], mode="linear", align_corners=True).exp()[0]


def warped(examples: Examples, rng: Generator) -> Iterator[HitExample]:
    """Each as if on another kit: its bands stretched, shifted and strongly recoloured."""
    for example in examples(rng):
        last = example.mel.shape[1] - 1
        stretch, shift = np.exp(rng.normal(0, _STRETCH_NEPERS)), rng.normal(0, _SHIFT_SHARE * last)
        bands = (torch.arange(last + 1) * stretch + shift).clamp(0, last)
        mel = example.mel[:, bands.long()].lerp(example.mel[:, bands.ceil().long()], bands.frac())
        yield example._replace(mel=recoloured(mel, _WARP_NEPERS, rng), has_velocities=torch.tensor(False))
