"""Pictures for TensorBoard."""

from lightning import LightningModule
from lightning.pytorch.loggers import TensorBoardLogger
from matplotlib import colormaps
from torch import Tensor

_SHORTEST_SIDE = 128


def log_picture(system: LightningModule, name: str, values: Tensor) -> None:
    """Show a matrix from its least value to its greatest, with its first row at the bottom."""
    if not isinstance(system.logger, TensorBoardLogger):
        return
    values = values.detach().float().cpu().flip(0)
    values = (values - values.min()) / (values.max() - values.min() + 1e-12)
    for side, size in enumerate(values.shape):
        values = values.repeat_interleave(-(-_SHORTEST_SIDE // size), side)
    pixels = colormaps["magma"](values.numpy())[..., :3]
    system.logger.experiment.add_image(name, pixels, system.global_step, dataformats="HWC")
