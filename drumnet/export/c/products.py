"""Matrix products, and weights laid out as the runtime's ``multiply`` reads them."""

import torch
import torch.nn.functional as F
from torch import Tensor

from drumnet.export.c.builder import Builder
from drumnet.export.c.loops import Loop, Port, View

#: The right matrix is read in panels of so many columns.
PANEL_COLUMNS = 16

#: Weights in half precision are kept so much larger. Then none is subnormal, which some processors find slow.
HALF_SCALE = 1024

#: Whether the runtime's products for AVX2 are to run. The shell sets it.
USES_AVX2 = Port.named("uses_avx2", torch.tensor([False]))


def bmm(builder: Builder, result: Tensor, left: Tensor, right: Tensor) -> None:
    """A ``right`` that is no constant has contiguous rows, which are whole panels long."""
    (batch, rows, depth), columns = left.shape, result.shape[2]
    if builder.is_variable(right):
        starts = range(0, columns, PANEL_COLUMNS)
        spans = torch.tensor([[[0, depth, start] for start in starts]]).expand(batch, -1, -1)
        panels, stride, are_halves = builder.view(right).without(1, 2), right.stride(1), False
    else:
        weights, spans = _packed(right)
        halves = (weights * HALF_SCALE).half()
        are_halves = torch.equal(halves.float() / HALF_SCALE, weights)  # as all of a stored model's are
        panels, stride = builder.view(halves if are_halves else weights).pinned(0), PANEL_COLUMNS
    factors = builder.view(left)
    layout = f"{factors.strides[1]}, {factors.strides[2]}, &{{2}}, {stride}"
    body = f"multiply(&{{0}}, &{{1}}, {layout}, &{{3}}, {rows}, {columns}, {are_halves:d}, {{4}});"
    views = [
        builder.new(result).without(1, 2),
        factors.without(1, 2),
        panels,
        builder.view(spans).without(1, 2),
        View(USES_AVX2.buffer, 0, (0,)),
    ]
    # A single row waits for its weights, where several share them.
    cost = int(spans[0, :, 1].sum()) * PANEL_COLUMNS * (0.25 * rows + 0.25) + rows * columns
    builder.add(Loop((batch,), body, views, cost=cost))


def _packed(matrices: Tensor) -> tuple[Tensor, Tensor]:
    """Panel after panel, each without the rows of zeros at its ends: nearly all of a filterbank.

    Returns:
        The weights, and for each panel its first row, its rows and where it starts: ``[batch, panels, 3]``.
    """
    padded = F.pad(matrices, (0, -matrices.shape[2] % PANEL_COLUMNS))
    pieces, spans, start = [], [], 0
    for panel in padded.unflatten(2, (-1, PANEL_COLUMNS)).transpose(1, 2).flatten(0, 1):
        used = panel.any(1).nonzero().flatten().tolist() or [0]
        pieces.append(panel[used[0] : used[-1] + 1])
        spans.append([used[0], len(pieces[-1]), start])
        start += pieces[-1].numel()
    return torch.cat(pieces).flatten(), torch.tensor(spans).view(len(matrices), -1, 3)
