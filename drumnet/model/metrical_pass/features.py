"""Beat-synchronous features: the hits and the sound in each beat, and how those recur before and after it.

Sequences are ``[batch, beats, ...]``, with zeros for the beats that only pad a take.
"""

from typing import NamedTuple

import torch
import torch.nn.functional as F
from torch import Tensor

from drumnet.model.beats.grid import CELLS_PER_BEAT, lay_on_grid
from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.vocabulary import ROLES

#: The roll's channels that drums fill. What the band plays is taken from the sound.
HIT_CHANNELS = ROLES.index("onset") + 1

#: A take's levels are kept for pairs of frames, in 8 kB for each second.
POOLED_FRAMES = 2

#: A transcriber's mel bands, unless it has another count and so no levels; and the bass, chords and melody.
BANDS = 96
_REGISTERS = (slice(0, 12), slice(8, 40), slice(32, 64))
_HALF_BEAT_LAGS, _HALF_BEAT_SPANS, _BEAT_LAGS = (1, 2, 3, 4, 6, 8, 12, 16), (2, 3, 4, 6, 8), range(1, 9)

SOUND_CHANNELS = 4
RECURRENCES = 2 * len(_REGISTERS) * (2 * len(_HALF_BEAT_LAGS) + len(_HALF_BEAT_SPANS))
REPETITIONS = 2 * len(_BEAT_LAGS) * HIT_CHANNELS


class BeatGrids(NamedTuple):
    """Each beat from one cell before it, ``[batch, beats, CELLS_PER_BEAT, channels]``. MIDI has no levels."""

    hits: Tensor
    levels: Tensor | None


def levels_of(mel: Tensor) -> Tensor:
    """Positive log magnitudes, ``[batch, frames / POOLED_FRAMES, bands]``, in half precision."""
    return (mel.unflatten(1, (-1, POOLED_FRAMES)).mean(2) * 1e7).log1p_().half()


def lay_on_beats(roll: Tensor, levels: Tensor | None, frames: Tensor, periods: Tensor) -> BeatGrids:
    """``frames`` in the roll and ``periods`` are ``[batch, beats]``. The roll trails the levels."""
    cell = periods / CELLS_PER_BEAT
    ends = frames + (CELLS_PER_BEAT - 2) * cell
    hits = lay_on_grid(roll[..., :HIT_CHANNELS], ends, cell, CELLS_PER_BEAT)
    if levels is None:
        return BeatGrids(hits, None)
    cell = cell / POOLED_FRAMES
    sums = lay_on_grid(levels.float(), (ends - ROLL_LAG_FRAMES) / POOLED_FRAMES, cell, CELLS_PER_BEAT)
    return BeatGrids(hits, sums / cell[..., None, None])


def repetitions(hits: Tensor) -> Tensor:
    """Each role's log squared distance to the beats before and after: ``[batch, beats, REPETITIONS]``."""
    blurred = F.avg_pool2d(hits, (3, 1), 1, (1, 0)) * 2 + hits * 0.3
    distances = (_neighbours(blurred, _BEAT_LAGS) - blurred.unsqueeze(2)).square().sum(3)
    return (distances.flatten(2) * 30).log1p() * 0.5


def compressed(levels: Tensor, present: Tensor) -> Tensor:
    """Log magnitudes against the loudness of the beats around, with a floor."""
    loudness = _around(levels.flatten(2).logsumexp(2, keepdim=True), present, 17)
    return (F.softplus(levels - loudness.unsqueeze(3) + 11) - 2.5) * present[..., None, None]


def contrasts(sound: Tensor, present: Tensor) -> Tensor:
    """Each cell as it is, and against the cell before, the beat before and the beats around, stacked last."""
    means, cells = sound.mean(2), sound.flatten(1, 2)
    rise = cells.diff(dim=1, prepend=cells[:, :1]).view_as(sound)
    before, around = torch.cat([means[:, :1], means[:, :-1]], dim=1), _around(means, present, 9)
    return torch.stack([sound * 0.5, rise * 1.5, sound - before.unsqueeze(2), sound - around.unsqueeze(2)], 4)


def recurrences(sound: Tensor) -> Tensor:
    """How alike the partials of each half beat are to others, and those before it to those after it.

    That shows where chords change and what repeats, whatever the key and the instruments.
    """
    halves = sound.unflatten(2, (2, -1)).mean(3).flatten(1, 2)
    partials = (halves - F.avg_pool1d(halves, 7, 1, 3, count_include_pad=False)).relu()
    count, likenesses = halves.shape[1], []
    for register in _REGISTERS:
        bands = F.normalize(partials[..., register], dim=2, eps=0.1)
        likenesses.append((_neighbours(bands, _HALF_BEAT_LAGS) * bands.unsqueeze(2)).sum(3))
        for span in _HALF_BEAT_SPANS:
            means = F.normalize(F.pad(bands, (0, 0, span, span)).unfold(1, span, 1).mean(3), dim=2, eps=0.01)
            likenesses.append((means[:, :count] * means[:, span:][:, :count]).sum(2, keepdim=True))
    return (torch.cat(likenesses, dim=2) * 4 - 2.5).view(len(sound), -1, RECURRENCES)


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
