"""A sound check from one take: cluster its sounds, and name each by its rhythmic role (after Paulus)."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from drumnet.baselines.drums.gamma_mixture import agglomerate, log_joint
from drumnet.baselines.drums.slices import Slicer
from drumnet.errors import DrumnetError
from drumnet.kit.rhythm import roles_by_rhythm
from drumnet.kit.roles import assign_roles, sound_costs, usual_name
from drumnet.kit.sound_check import SoundCheck
from drumnet.kit.strokes import Stroke, read_strokes
from drumnet.model.beats.tracker import BeatTracker
from drumnet.model.kit import BANDS, COLUMNS
from drumnet.model.layers.nmf import NMF, beta_divergence

_GAP_SECONDS = 0.07
_LEAST_STROKES, _CLUSTERS, _SHAPE = 3, 12, 1.0
_MOST_SOUNDS = 6

#: A cluster is no sound of its own if a mix of the others comes within this divergence of it.
_EXPLAINED = 0.08

#: A stroke holds a sound if that makes up this share of it.
_PRESENT = 0.25


def read_take(path: Path, tracker: BeatTracker, sounds: int | None = None) -> SoundCheck:
    """Find so many sounds in a take, or as many as it seems to have."""
    strokes = read_strokes(path, _GAP_SECONDS)
    if len(strokes) < _LEAST_STROKES:
        raise DrumnetError(f"{path}: too few strokes ({len(strokes)}) to tell sounds apart; play for longer")
    spectra = _new_sound(strokes)
    means = _pure(_clusters(spectra, max(_CLUSTERS, 2 * (sounds or 0))), sounds)
    shares = _shares(spectra, means)
    owners = shares.argmax(1)
    used = owners.unique()
    groups = [_cleanest(strokes, spectra, means, sound, owners == sound) for sound in used.tolist()]
    present = (shares >= shares.amax(1, keepdim=True).clamp(max=_PRESENT))[:, used]

    check = SoundCheck(files=[path])
    costs = np.stack([sound_costs(group) for group in groups])
    roles = roles_by_rhythm(strokes, present, costs, tracker)
    if roles is None:
        check.warnings.append(f"{path}: has no steady pulse, so its sounds are named by their tone alone")
    if sounds and len(groups) < sounds:
        check.warnings.append(f"{path}: only {len(groups)} of {sounds} sounds could be told apart")
    roles, seen = roles or assign_roles(costs)[0], Counter[str]()
    sounds_found = zip(present.sum(0).tolist(), roles, groups, strict=True)
    for found, role, group in sorted(sounds_found, key=lambda each: -each[0]):
        seen[role] += 1
        name = usual_name(role) + f"_{seen[role]}" * (seen[role] > 1)
        check.add(name, group, found)
        check.roles[name] = role
    return check


def _new_sound(strokes: Sequence[Stroke]) -> Tensor:
    """Each stroke's attack and early decay in 40 bands, less what rang before it, with a sum of 1."""
    slicer, spectra = Slicer(), []
    for stroke in strokes:
        before = torch.from_numpy(stroke.before)[None]
        ring = slicer.spectrogram(before, slicer.spectrogram.initial_state(1))[0][0, -1]
        head = slicer.cut(torch.from_numpy(stroke.sound))[0].view(COLUMNS, BANDS)
        power = (head.square() - ring.square()).relu()[-6:]
        spectra.append(power.view(2, 3, BANDS // 2, 2).mean((1, 3)).sqrt().flatten() + 1e-12)
    stacked = torch.stack(spectra)
    stacked = stacked + 0.1 * stacked.mean(1, keepdim=True)
    return stacked / stacked.sum(1, keepdim=True)


def _clusters(spectra: Tensor, most: int) -> Tensor:
    """The means of more clusters than there are sounds, without those that are mere accidents."""
    points = spectra.double()
    mixture = next(agglomerate(points, min(most, len(points) // _LEAST_STROKES), _SHAPE))
    sizes = log_joint(points, mixture, _SHAPE).argmax(1).bincount(minlength=len(mixture.means))
    return mixture.means[sizes >= min(max(_LEAST_STROKES, 0.02 * len(points)), int(sizes.max()))].float()


def _pure(means: Tensor, sounds: int | None) -> Tensor:
    """Drop, one by one, the clusters that are two sounds struck together, or one sound over again."""
    while len(means) > (sounds or 1):
        rests = [torch.cat([means[:index], means[index + 1 :]]) for index in range(len(means))]
        mixes = torch.stack([_shares(mean, rest) @ rest for mean, rest in zip(means, rests, strict=True)])
        misfits = beta_divergence(means, mixes, 1)
        if not sounds and len(means) <= _MOST_SOUNDS and misfits.min() > _EXPLAINED:
            break
        means = rests[misfits.argmin()]
    return means


def _shares(spectra: Tensor, means: Tensor) -> Tensor:
    return NMF(means, learn=False, updates=60)(spectra)


def _cleanest(
    strokes: Sequence[Stroke], spectra: Tensor, means: Tensor, sound: int, own: Tensor
) -> list[Stroke]:
    """The third of a sound's strokes that has least of other sounds in it, and of their ringing."""
    members = [stroke for stroke, is_own in zip(strokes, own, strict=True) if is_own]
    ringing = torch.tensor([stroke.ringing for stroke in members])
    # So much of each other sound would fit inside the stroke.
    room = (spectra[own].unsqueeze(1) / means).quantile(0.1, dim=2)
    misfits = beta_divergence(spectra[own], means[sound], 1)
    faults = misfits + 0.4 * ringing + 0.5 * (room.sum(1) - room[:, sound])
    return [members[index] for index in faults.argsort(stable=True)[: max(len(members) // 3, _LEAST_STROKES)]]
