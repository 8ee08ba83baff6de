"""A run's folder: its model, its checkpoints, and the record of what it was begun with."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from lightning import LightningModule

from drumnet.errors import UsageError
from drumnet.io.files import write_text
from drumnet.io.text import read_text
from drumnet.training.checkpoints import check_format, check_weights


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
                check_format(path)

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
        if not (path := self.checkpoint(phase)).exists():
            return None
        check_weights(path, system)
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
