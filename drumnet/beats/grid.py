"""Lay a roll of strokes on a tempo's grid, where a groove looks the same at any speed.

A *roll* is ``[batch, frames, roles]``: each stroke adds its velocity to its role's channel, shared between
the two nearest frames so that its exact time is kept.
"""

import torch
from torch import Tensor

#: Twelve cells hold sixteenths and triplets alike.
CELLS_PER_BEAT = 12

#: Beats and bars are updated once in this many frames, 139 ms, in which at most one beat falls.
STEP_FRAMES = 12

#: Sixteen beats at 40 BPM.
HISTORY_FRAMES = 2068


def lay_on_grid(roll: Tensor, ends: Tensor, cell_frames: Tensor, cells: int) -> Tensor:
    """Sum the roll into evenly spaced cells, for several grids at once. Outside the roll is silence.

    Args:
        roll: ``[batch, frames, roles]``.
        ends: the frame, with its fraction, at the centre of each grid's last cell, ``[batch, grids]``.
        cell_frames: each grid's cell width in frames, ``[batch, grids]``.
        cells: how many cells each grid has.

    Returns:
        ``[batch, grids, cells, roles]``, oldest cell first.
    """
    batch, frames, roles = roll.shape
    # A cell is the difference of the running total at its two edges, whatever its width.
    totals = torch.cat([roll.cumsum(1) - roll, roll], dim=2).flatten(0, 1)
    steps = torch.arange(-cells, 1, dtype=roll.dtype, device=roll.device) + 0.5
    edges = (ends.unsqueeze(2) + 0.5 + cell_frames.unsqueeze(2) * steps).clamp(0.0, float(frames))
    whole = edges.floor().clamp(max=frames - 1)
    rows = whole.long() + frames * torch.arange(batch, device=roll.device).view(batch, 1, 1)
    before, within = torch.embedding(totals, rows).split(roles, dim=3)
    at_edges = torch.addcmul(before, within, (edges - whole).unsqueeze(3))
    return (at_edges[:, :, 1:] - at_edges[:, :, :-1]).clamp(min=0.0)
