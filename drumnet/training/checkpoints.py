"""What a run saves as it goes: checkpoints to resume from, and the model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.plugins.io import CheckpointIO

from drumnet.errors import DrumnetError
from drumnet.model.archive import read_archive, write_archive
from drumnet.model.drumnet import DrumNet
from drumnet.model.storage import save

_FORMAT = 1
_REMEDY = "delete it to train that phase again, or start anew in another folder"
_FOREIGN = f"not a drumnet checkpoint, or damaged or cut short; {_REMEDY}"


def check_format(path: Path) -> None:
    """Refuse a file that is no checkpoint which this release can resume."""
    contents = read_archive(path, _FOREIGN)
    number = contents.get("drumnet_format")
    if type(number) is int and number > _FORMAT:
        raise DrumnetError(f"{path}: is in a newer format; upgrade drumnet to resume this run")
    if number != _FORMAT or not contents.keys() >= {"state_dict", "optimizer_states", "loops"}:
        raise DrumnetError(f"{path}: {_FOREIGN}")


def check_weights(path: Path, system: LightningModule) -> None:
    """Refuse a checkpoint of another system."""

    def shapes(weights: Mapping[str, Any]) -> dict[str, object]:
        return {name: getattr(weight, "shape", None) for name, weight in weights.items()}

    weights = read_archive(path, _FOREIGN)["state_dict"]
    if not isinstance(weights, dict) or shapes(weights) != shapes(system.state_dict()):
        raise DrumnetError(f"{path}: belongs to another model or phase; {_REMEDY}")


class PlainCheckpoints(CheckpointIO):
    """Checkpoints that are whole or absent after a kill, and can hold no code."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        write_archive(checkpoint, Path(path))

    def load_checkpoint(
        self, path: Any, map_location: Any = None, weights_only: Any = None
    ) -> dict[str, Any]:
        return read_archive(Path(path), _FOREIGN)

    def remove_checkpoint(self, path: Any) -> None:
        Path(path).unlink(missing_ok=True)


class Keeper(Callback):
    """Writes the model after every validation, so that a run can be tried before it ends."""

    def __init__(self, model: DrumNet, path: Path) -> None:
        self.model = model
        self.path = path

    def on_train_start(self, trainer: Trainer, system: LightningModule) -> None:
        torch.set_flush_denormal(True)  # fading gradients otherwise slow a processor severalfold

    def on_train_end(self, trainer: Trainer, system: LightningModule) -> None:
        self.on_validation_end(trainer, system)

    def teardown(self, trainer: Trainer, system: LightningModule, stage: str) -> None:
        torch.set_flush_denormal(False)

    def on_exception(self, trainer: Trainer, system: LightningModule, exception: BaseException) -> None:
        torch.set_flush_denormal(False)

    def on_validation_start(self, trainer: Trainer, system: LightningModule) -> None:
        if not all(weight.half().isfinite().all() for weight in system.parameters()):
            raise DrumnetError(
                f"{self.path.parent}: training diverged by step {trainer.global_step}; "
                "lower the learning rate, or raise trainer.precision"
            )

    def on_validation_end(self, trainer: Trainer, system: LightningModule) -> None:
        self.on_validation_start(trainer, system)
        if trainer.is_global_zero:
            save(self.model, self.path)

    def on_save_checkpoint(self, trainer: Trainer, system: LightningModule, checkpoint: dict) -> None:
        checkpoint["drumnet_format"] = _FORMAT
