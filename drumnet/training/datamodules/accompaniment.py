"""Clips of a band, with and without drums, labelled with its notes and chord changes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor

from drumnet.data.clips import Clip
from drumnet.data.examples.hits import band_targets
from drumnet.model.frontend.accompaniment import MEL_CHORD_BUMP
from drumnet.model.frontend.spectrogram import MelSpectrogram
from drumnet.training.datamodules.hits import RenderedClips


class AccompanimentExample(NamedTuple):
    """``[frames, bands]`` of mel magnitudes, and a bump at each note and chord, ``[frames, 2]``."""

    mel: Tensor
    target: Tensor


class AccompanimentClips(RenderedClips):
    def encoder(self) -> Callable[[Clip], tuple]:
        return partial(_example, MelSpectrogram(self.model.transcriber.network.bands))


def _example(mel: MelSpectrogram, clip: Clip) -> AccompanimentExample:
    magnitudes = mel(torch.from_numpy(clip.audio)[None], mel.initial_state(1))[0][0]
    target = (
        band_targets(clip.band, len(magnitudes), MEL_CHORD_BUMP)
        if clip.band
        else magnitudes.new_zeros(len(magnitudes), 2)
    )
    return AccompanimentExample(magnitudes, target)
