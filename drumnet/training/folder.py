"""A run's folder: its model, its checkpoints, and the record of what it was begun with."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import torch
import yaml
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.plugins.io import CheckpointIO

from drumnet.errors import DrumnetError, UsageError
from drumnet.io.files import write_text
from drumnet.io.text import read_text
from drumnet.model.archive import read_archive, write_archive
from drumnet.model.drumnet import DrumNet
from drumnet.model.storage import save

_CHECKPOINT_FORMAT = 1
_REMEDY = "delete it to train that phase again, or start anew in another folder"
_FOREIGN = f"not a drumnet checkpoint, or damaged or cut short; {_REMEDY}"


class RunFolder:
    """Only the first of a run's processes writes to it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.model = path / "model.pt"
        self.record = path / "config.yaml"

    def checkpoint(self, phase: str) -> Path:
        return self.path / "checkpoints" / f"{phase}.ckpt"

    def check(self, config: Mapping[str, Any]) -> None:
        """Refuse a folder in which the run would replace another, or couldn't go on."""
        if not config["resume"]:
            if self.model.exists():
                raise UsageError(
                    f"{self.path}: holds an earlier run; "
                    "give resume=true to go on with it, or another out=FOLDER"
                )
            if self.record.exists():
                self._recorded()  # it may be someone's own file
            return
        if self.record.exists():
            before, now = self._recorded(), _recipe(config)
            if changed := [key for key in now if (now[key] or None) != (before[key] or None)]:
                raise UsageError(
                    f"{self.path}: was begun with another {changed[0]}; start anew in another folder"
                )
        elif self.model.exists():
            raise UsageError(f"{self.path}: has a model but no config.yaml, so it is no run to resume")
        for path in map(self.checkpoint, config["phases"]):
            if path.exists():
                _check_checkpoint(path)

    def begin(self, config: Mapping[str, Any], held_out: list[str] | None) -> None:
        """Record the run, and the names of the takes that it doesn't train on."""
        listing = self.path / "validation.txt"
        if held_out is not None:
            text = "".join(f"{name}\n" for name in held_out).encode(errors="backslashreplace").decode()
            if config["resume"] and listing.exists() and read_text(listing) != text:
                raise UsageError(
                    f"{self.path}: was begun with other takes held out; start anew in another folder"
                )
            write_text(listing, text)
        write_text(self.record, yaml.safe_dump(dict(config), sort_keys=False, allow_unicode=True))

    def resumable(self, phase: str, system: LightningModule) -> Path | None:
        """The phase's checkpoint, if it has one."""

        def shapes(weights: Mapping[str, Any]) -> dict[str, object]:
            return {name: getattr(weight, "shape", None) for name, weight in weights.items()}

        if not (path := self.checkpoint(phase)).exists():
            return None
        weights = read_archive(path, _FOREIGN)["state_dict"]
        if not isinstance(weights, dict) or shapes(weights) != shapes(system.state_dict()):
            raise DrumnetError(f"{path}: belongs to another model or phase; {_REMEDY}")
        return path

    def _recorded(self) -> dict[str, Any]:
        """It is only compared, as plain values: nothing that it names is resolved or imported."""
        with suppress(yaml.YAMLError, LookupError, TypeError, AttributeError, RecursionError):
            return _recipe(yaml.safe_load(read_text(self.record)))
        raise UsageError(f"{self.record}: is not a run's record, or is damaged; choose another out=FOLDER")


def _recipe(config: Mapping[str, Any]) -> dict[str, Any]:
    """What a resumed run must keep, or its checkpoints would pass for those of another experiment."""
    systems = {name: {**phase["system"], "workers": None} for name, phase in config["phases"].items()}
    kept = {key: config.get(key) for key in ("model", "base", "inherit", "freeze")}
    return {**kept, "drums": list(config["drums"].items()), "system or data": systems}


def _check_checkpoint(path: Path) -> None:
    contents = read_archive(path, _FOREIGN)
    number = contents.get("drumnet_format")
    if type(number) is int and number > _CHECKPOINT_FORMAT:
        raise DrumnetError(f"{path}: is in a newer format; upgrade drumnet to resume this run")
    if number != _CHECKPOINT_FORMAT or not contents.keys() >= {"state_dict", "optimizer_states", "loops"}:
        raise DrumnetError(f"{path}: {_FOREIGN}")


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
        checkpoint["drumnet_format"] = _CHECKPOINT_FORMAT
