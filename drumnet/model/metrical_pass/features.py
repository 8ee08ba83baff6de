"""Beat-synchronous features: the hits and the sound in each beat, and how those recur before and after it.

Sequences are ``[batch, beats, ...]``, with zeros for the beats that only pad a take.
"""

import math
from typing import NamedTuple

import torch
import torch.nn.functional as F
from torch import Tensor

from drumnet.model.beats.grid import CELLS_PER_BEAT, lay_on_grid
from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.frontend.pitch import PITCH_LAG_FRAMES, PITCHES, PITCHES_PER_OCTAVE, peak_finder
from drumnet.vocabulary import ROLES

#: The roll's channels that drums fill. What the band plays is taken from the sound.
HIT_CHANNELS = ROLES.index("onset") + 1

#: A take's levels are kept once in so many frames, for the mel bands and the pitches: 12 kB for each second.
POOLED_FRAMES, PITCH_FRAMES = 2, 4

#: It takes a transcriber's mel spectrogram only if that has so many bands.
BANDS = 96

#: The pitches of the bass, of the chords, and of both. Their chroma, and the timbre, are compared too.
_REGISTERS = (slice(0, 40), slice(24, PITCHES), slice(PITCHES))
_HALF_BEAT_LAGS, _HALF_BEAT_SPANS, _BEAT_LAGS = (1, 2, 3, 4, 6, 8, 12, 16), (2, 3, 4, 6, 8), range(1, 9)

SOUND_CHANNELS = 4
RECURRENCES = 2 * (len(_REGISTERS) + 2) * (2 * len(_HALF_BEAT_LAGS) + len(_HALF_BEAT_SPANS))
REPETITIONS = 2 * len(_BEAT_LAGS) * HIT_CHANNELS


class Sound(NamedTuple):
    """Positive log magnitudes of mel bands and of pitches, by time or on a grid of beats."""

    mel: Tensor
    pitches: Tensor

    @classmethod
    def of(cls, mel: Tensor, pitches: Tensor) -> "Sound":
        """In half precision, from the magnitudes of each frame and of each :data:`PITCH_FRAMES`-th."""
        return cls(
            *(
                (each * 1e7).log1p_().half()
                for each in (mel.unflatten(1, (-1, POOLED_FRAMES)).mean(2), pitches)
            )
        )


class BeatGrids(NamedTuple):
    """Hits and mel bands from a cell before each beat, and pitches by half beats.

    Each is ``[batch, beats, cells, channels]``. MIDI has no sound.
    """

    hits: Tensor
    sound: Sound | None


def lay_on_beats(roll: Tensor, sound: Sound | None, frames: Tensor, periods: Tensor) -> BeatGrids:
    """``frames`` in the roll and ``periods`` are ``[batch, beats]``. The roll trails the sound."""
    cell = periods / CELLS_PER_BEAT
    ends = frames + (CELLS_PER_BEAT - 2) * cell
    hits = lay_on_grid(roll[..., :HIT_CHANNELS], ends, cell, CELLS_PER_BEAT)
    if sound is None:
        return BeatGrids(hits, None)
    mel = _means(sound.mel, (ends - ROLL_LAG_FRAMES) / POOLED_FRAMES, cell / POOLED_FRAMES, CELLS_PER_BEAT)
    later_half = (frames - ROLL_LAG_FRAMES + PITCH_LAG_FRAMES + 0.75 * periods) / PITCH_FRAMES - 1
    return BeatGrids(hits, Sound(mel, _means(sound.pitches, later_half, periods / (2 * PITCH_FRAMES), 2)))


def _means(levels: Tensor, ends: Tensor, cell: Tensor, cells: int) -> Tensor:
    return lay_on_grid(levels.float(), ends, cell, cells) / cell[..., None, None]


def repetitions(hits: Tensor) -> Tensor:
    """Each role's log squared distance to the beats before and after: ``[batch, beats, REPETITIONS]``."""
    blurred = F.avg_pool2d(hits, (3, 1), 1, (1, 0)) * 2 + hits * 0.3
    distances = (_neighbours(blurred, _BEAT_LAGS) - blurred.unsqueeze(2)).square().sum(3)
    return (distances.flatten(2) * 30).log1p() * 0.5


def compressed(levels: Tensor, present: Tensor, depth: float) -> Tensor:
    """Log magnitudes above a floor that lies so many nepers under the mean of the beats around."""
    means = levels.flatten(2).logsumexp(2, keepdim=True) - math.log(levels.shape[2:].numel())
    return F.softplus(levels - _around(means, present, 17).unsqueeze(3) + depth) * present[..., None, None]


def contrasts(sound: Tensor, present: Tensor) -> Tensor:
    """Each cell as it is, and against the cell before, the beat before and the beats around, stacked last."""
    means, cells = sound.mean(2), sound.flatten(1, 2)
    rise = cells.diff(dim=1, prepend=cells[:, :1]).view_as(sound)
    before, around = torch.cat([means[:, :1], means[:, :-1]], dim=1), _around(means, present, 9)
    return torch.stack(
        [sound * 0.5 - 1.2, rise * 1.5, sound - before.unsqueeze(2), sound - around.unsqueeze(2)], 4
    )


def recurrences(mel: Tensor, pitches: Tensor) -> Tensor:
    """How unlike the partials of each half beat are to others, and those before it to those after it.

    That shows where chords change and what repeats, whatever the key and the instruments.
    """
    partials = (pitches.flatten(1, 2) @ peak_finder().to(pitches)).relu()
    chroma = partials.unflatten(2, (-1, PITCHES_PER_OCTAVE)).sum(2)
    timbre = mel.unflatten(2, (2, -1)).mean(3).flatten(1, 2)[..., 24:72]
    timbre = (timbre - F.avg_pool1d(timbre, 7, 1, 3, count_include_pad=False)).relu()
    count, likenesses = partials.shape[1], []
    for bands in (*(partials[..., register] for register in _REGISTERS), chroma, timbre):
        units = F.normalize(bands, dim=2, eps=0.1)
        likenesses.append((_neighbours(units, _HALF_BEAT_LAGS) * units.unsqueeze(2)).sum(3))
        totals = F.pad(units, (0, 0, 1 + (reach := _HALF_BEAT_SPANS[-1]), reach)).cumsum(1)
        around = _neighbours(totals, _HALF_BEAT_SPANS)[:, reach:][:, :count]
        before, after = (around - totals[:, reach:, None][:, :count]).unflatten(2, (-1, 2)).unbind(3)
        likenesses.append(-F.cosine_similarity(before, after, dim=3, eps=0.01))
    return (1.03 - torch.cat(likenesses, dim=2)).log().add(1.3).view(len(mel), -1, RECURRENCES)


def _neighbours(sequence: Tensor, lags: tuple[int, ...] | range) -> Tensor:
    """The steps so far before and after each, along a new third dimension."""
    reach, count = max(lags), sequence.shape[1]
    padded = F.pad(sequence, (*[0] * (2 * sequence.ndim - 4), reach, reach))
    return torch.stack([padded[:, reach + side * lag :][:, :count] for lag in lags for side in (-1, 1)], 2)


def _around(values: Tensor, present: Tensor, beats: int) -> Tensor:
    """The mean of ``[batch, beats, channels]`` over the beats around each that are present."""
    weights = present.unsqueeze(1).to(values.dtype)
    sums, counts = (F.avg_pool1d(each, beats, 1, beats // 2) for each in (values.mT * weights, weights))
    return (sums / counts.clamp(min=0.5 / beats)).mT
