"""The sounds of a result's playback: a kit's own strokes, or else the synthesiser's."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from torch import Tensor

from drumnet.errors import warn
from drumnet.io.note_maps import GENERAL_MIDI
from drumnet.model.frontend.timing import SAMPLE_RATE
from drumnet.vocabulary import OTHER


@dataclass(frozen=True)
class KitSampler:
    """A :data:`drumnet.io.results.playback.Sampler`. ``strokes`` are a kit's, by drum, at 44.1 kHz."""

    strokes: Mapping[str, Tensor] | None = None

    def __call__(self, drum: str, note: int, rate: int) -> np.ndarray:
        from scipy.signal import resample_poly  # slow to import, and most results are never played

        from drumnet.data.synthesis.rendering import balance
        from drumnet.data.synthesis.synthesiser import synthesise

        if self.strokes and drum in self.strokes:
            sound = self.strokes[drum].float().numpy()
        else:  # seeded by the note, so that a drum always sounds the same, and two unknown ones differ
            if self.strokes is not None:
                advice = "" if self.strokes else "; a kit from drumnet 0.1 has none, so fit it again"
                warn(f"the kit has no stroke of {drum}, so the synthesiser plays that{advice}")
            label, rng = GENERAL_MIDI.get(note, OTHER), np.random.default_rng(note)
            sound = synthesise(label, rng) * balance([label], 0, rng)[label]
        return resample_poly(sound, rate, SAMPLE_RATE)
