"""Variations of stored spectrograms, ``[batch, frames, bands]``, which cost far less than rendering a clip.

They take whole batches on the device that trains, since a loader's workers could not keep up with a GPU.
"""

from collections.abc import Sequence

import torch
import torch.nn.functional as F
from torch import Tensor


def uniform(batch: Tensor, low: float = 0.0, high: float = 1.0) -> Tensor:
    """A random number for each of a batch, ``[batch, 1, 1]``."""
    return torch.empty(len(batch), 1, 1, device=batch.device).uniform_(low, high)


def hurried(levels: Tensor, speeds: Tensor) -> Tensor:
    """Each at its own speed, by linear interpolation. Past its end, the last frame stays."""
    batch, frames, bands = levels.shape
    places = torch.arange(frames, device=levels.device) * speeds.view(-1, 1)
    whole = places.long().clamp(max=frames - 2)
    rows = (whole + frames * torch.arange(batch, device=levels.device)[:, None]).flatten()
    before, after = (levels.reshape(-1, bands).index_select(0, each) for each in (rows, rows + 1))
    return before.lerp_(after, (places - whole).clamp(max=1).view(-1, 1)).view_as(levels)


def retuned(levels: Tensor, banks: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
    """Log magnitudes at another pitch, and by how many octaves. ``banks`` has each filterbank's edges."""
    blocks: list[Tensor] = []
    octaves = 0.1 * torch.randn(len(levels), 1, 1) * (torch.rand(len(levels), 1, 1) < 0.8)
    for centres in (edges[1:-1].float() for edges in banks):
        wanted = (centres / 2**octaves).clamp(centres[0], centres[-1])
        below = torch.bucketize(wanted, centres).clamp(min=1) - 1
        first = sum(block.shape[2] for block in blocks)
        blocks.append(first + below + (wanted - centres[below]) / centres.diff()[below])
    places = torch.cat(blocks, dim=2).to(levels.device)
    shares = 1 - (places - torch.arange(places.shape[2], device=levels.device)[:, None]).abs()
    return levels.float() @ shares.relu_(), octaves.to(levels.device)


def wobbled(levels: Tensor) -> Tensor:
    """Log magnitudes, with gains that wander over frequency, and a little over time."""
    batch, frames, bands = levels.shape

    def nepers(most: float, *shape: int) -> Tensor:
        return torch.randn(batch, *shape, device=levels.device) * uniform(levels, 0, most)

    knots = nepers(0.15, frames // 16 + 1, 16) + nepers(0.5, 1, 16)
    gains = F.interpolate(knots[:, None], (frames, bands), mode="bilinear")[:, 0]
    return gains.add_(levels).add_(nepers(0.2, 1, bands))


def under(magnitudes: Tensor, others: Tensor, decibels: Tensor) -> Tensor:
    """With other magnitudes over them, which are so much louder."""
    own, theirs = (torch.linalg.vector_norm(each, dim=(1, 2), keepdim=True) for each in (magnitudes, others))
    return magnitudes.hypot(others * (10 ** (decibels / 20) * own / theirs))


def under_drumless(
    magnitudes: Tensor, drumless: Sequence[Tensor], banks: Sequence[Tensor], wanted: Tensor
) -> Tensor:
    """Those that are ``wanted`` get the sound of some log magnitudes over them, at most about as loud."""
    if not (drumless and len(rows := wanted.flatten().nonzero()[:, 0])):
        return magnitudes
    chosen = torch.stack([drumless[index] for index in torch.randint(len(drumless), rows.shape).tolist()])
    chosen = chosen.to(magnitudes.device).roll(int(torch.randint(chosen.shape[1], ())), 1)
    others = retuned(chosen[:, : magnitudes.shape[1]], banks)[0].exp_()
    return magnitudes.index_copy_(0, rows, under(magnitudes[rows], others, uniform(rows, -24, 2)))
