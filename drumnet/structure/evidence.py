"""All that is measured in one stretch of a take, before anything is decided."""

from typing import NamedTuple

import torch
from torch import Tensor

from drumnet.patterns.machine import DrumMachine
from drumnet.structure.distances import Matrices, self_distances
from drumnet.structure.marks import cues
from drumnet.structure.playing import Playing
from drumnet.structure.sound import Sound
from drumnet.structure.style import GrooveListener
from drumnet.structure.surprise import surprise


class Evidence(NamedTuple):
    """Each tensor has a row for each frame.

    Attributes:
        features: what :func:`self_distances` takes.
        cues: what the :class:`Marker` takes.
        styles: the probability of each.
    """

    features: tuple[Tensor, ...]
    matrices: Matrices
    cues: Tensor
    styles: Tensor


def gather(playing: Playing, sound: Sound | None, listener: GrooveListener, machine: DrumMachine) -> Evidence:
    """Time and memory grow with the square of the frames."""
    cells, unheard = playing.cells(), torch.zeros(playing.grid.frames, 1)
    styles, embeddings = listener.hear(cells, playing.grid)
    heard = (unheard, unheard) if sound is None else (sound.timbre(), sound.chroma())
    features = (cells, embeddings, playing.loads(), *heard)
    matrices = Matrices(self_distances(features, playing.grid.bar))
    return Evidence(
        features, matrices, cues(playing.grid, cells, surprise(machine, playing), matrices), styles
    )
