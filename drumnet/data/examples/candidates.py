"""The second pass's examples: spectrograms that are stored once, and varied each time that they are drawn."""

import math
from collections.abc import Sequence

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from drumnet.data.augmentation.spectrograms import hurried, retuned, under_drumless, uniform, wobbled
from drumnet.data.clips import Clip
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.model.second_pass.features import BASS_HZ, MEL_HZ, Spectrogram
from drumnet.model.second_pass.network import KINDS
from drumnet.vocabulary import fold

#: How long before the main hit a flam's grace note falls.
_GRACE_SECONDS = (0.012, 0.04)
_MOST_HITS = 320
_BANKS = (BASS_HZ, MEL_HZ)

#: A spectrogram, and a row for each hit, from soft to loud: its time in frames, its index in ``KINDS``, its
#: velocity, and a tom's pitch, or NaN where unknown. Rows before the start pad them to one count.
#: A stored spectrogram is logarithmic, in half precision.
Example = tuple[Tensor, Tensor]


def store(clip: Clip, spectrogram: Spectrogram) -> Example:
    """What training keeps of a clip. A flam becomes one hit, at the time of its main one."""
    played = clip.performance
    times, labels, velocities = played.times, played.labels.copy(), played.velocities
    snares = np.flatnonzero(labels == "snare")
    gaps = np.diff(times[snares])
    is_flam = (gaps > _GRACE_SECONDS[0]) & (gaps < _GRACE_SECONDS[1]) & (np.diff(velocities[snares]) > 0.1)
    labels[snares[1:][is_flam]] = "flam"
    kinds = [KINDS.index(fold(label, KINDS)) for label in labels]
    pitches = np.log2([clip.tom_hz.get(label, np.nan) / 100 for label in labels])
    rows = np.delete(np.c_[times / FRAME_SECONDS, kinds, velocities, pitches], snares[:-1][is_flam], axis=0)
    magnitudes, _ = spectrogram(torch.from_numpy(clip.audio).float()[None], spectrogram.initial_state(1))
    hits = torch.from_numpy(rows[rows[:, 2].argsort()]).float()
    return magnitudes[0].log().half(), F.pad(hits, (0, 0, _MOST_HITS - len(hits), 0), value=-100)


def unpacked(spectrogram: Tensor, hits: Tensor) -> Example:
    """With magnitudes."""
    return spectrogram.float().exp(), hits


def varied(spectrograms: Tensor, hits: Tensor, drumless: Sequence[Tensor] = ()) -> Example:
    """A batch of stored clips, which a network would learn by heart as they are, with magnitudes.

    Each is retuned, hurried and recoloured. Some are cut short, or laid under a clip that has no hits.
    """
    (levels, octaves), frames = retuned(spectrograms, _BANKS), spectrograms.shape[1]
    speeds = (uniform(hits, math.log(0.8), math.log(1.2)) * (uniform(hits) < 0.5)).exp()
    times, kinds, velocities, pitches = hits.split(1, dim=2)
    magnitudes = under_drumless(
        wobbled(hurried(levels, speeds)).exp_(), drumless, _BANKS, uniform(hits) < 0.2
    )
    kept = (uniform(hits, math.log(0.04), 0) * (uniform(hits) < 0.08)).exp().minimum(1 / speeds)
    magnitudes *= torch.arange(frames, device=hits.device)[:, None] < kept * frames
    return magnitudes, torch.cat([times / speeds, kinds, velocities, pitches + octaves], dim=2)
