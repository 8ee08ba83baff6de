"""The metrical pass as a stage."""

from torch import nn

from drumnet.model.metrical_pass.network import MetricalNetwork
from drumnet.model.targets import arguments_of


class MetricalPass(nn.Module):
    def __init__(self, *, channels: int = 24, width: int = 128, layers: int = 6) -> None:
        super().__init__()
        self.arguments: dict[str, object] = arguments_of(locals())
        self.network = MetricalNetwork(channels, width, layers)
