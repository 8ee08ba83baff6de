"""The sounds of a result's playback: a kit's own strokes, or else the synthesiser's."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from torch import Tensor

from drumnet.io.note_maps import GENERAL_MIDI
from drumnet.model.frontend.timing import SAMPLE_RATE
from drumnet.vocabulary import OTHER


@dataclass(frozen=True)
class KitSampler:
    """A :data:`drumnet.io.results.playback.Sampler`. ``strokes`` are at 44.1 kHz, by drum."""

    strokes: Mapping[str, Tensor] = field(default_factory=dict)

    def __call__(self, drum: str, note: int, rate: int) -> np.ndarray:
        from scipy.signal import resample_poly  # slow to import, and most results are never played

        from drumnet.data.synthesis.rendering import balance
        from drumnet.data.synthesis.synthesiser import synthesise

        if drum in self.strokes:
            sound = self.strokes[drum].float().numpy()
        else:  # seeded by the note, so that a drum always sounds the same, and two unknown ones differ
            label, rng = GENERAL_MIDI.get(note, OTHER), np.random.default_rng(note)
            sound = synthesise(label, rng) * balance([label], 0, rng)[label]
        return resample_poly(sound, rate, SAMPLE_RATE)
