"""A training run: build a model, take it through an experiment's phases, and save it."""

import inspect
import logging
import sys
import warnings
from pathlib import Path
from typing import Any

import torch
from hydra.errors import InstantiationException
from hydra.utils import instantiate
from lightning import Callback, LightningModule, Trainer, seed_everything
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import TensorBoardLogger
from omegaconf import DictConfig, OmegaConf

from drumnet.errors import DrumnetError, UsageError
from drumnet.io.files import atomic_write
from drumnet.model.drumnet import STAGES, DrumNet
from drumnet.model.storage import load, save
from drumnet.training.config import compose_config, config_folder, experiments
from drumnet.vocabulary import Drum

_CHECKPOINT_FORMAT = 1


def main(overrides: list[str]) -> None:
    """Run the experiment that Hydra overrides describe, or explain them."""
    if {"-h", "--help"} & set(overrides):
        print(
            "usage: drumnet train experiment=NAME [KEY=VALUE ...]\n\n"
            f"experiments: {', '.join(experiments())}\n"
        )
        print((config_folder() / "train.yaml").read_text().partition("\n\n")[2])
        return
    config = compose_config(overrides)
    for key, stand_in in (("groove", "patterns are invented"), ("kits", "sounds are synthesised")):
        if config.data[key] is None and any(key in phase.system for phase in config.phases.values()):
            print(f"data.{key} is not set, so all {stand_in}", file=sys.stderr)
    print(train(config))


def train(config: DictConfig) -> Path:
    """Run every phase in order, and return the path of the model."""
    out = Path(config.out)
    logging.getLogger("lightning.pytorch").setLevel(logging.WARNING)
    seed_everything(config.seed, verbose=False)
    model = _build(config)
    for index, (name, phase) in enumerate(config.phases.items()):
        trainer = _trainer(config, name, _Keeper(model, out / "model.pt"))
        try:
            system = instantiate(phase.system, model=model, _convert_="all")
        except InstantiationException as error:
            if isinstance(error.__cause__, DrumnetError):
                raise error.__cause__ from None
            raise
        if index == 0 and trainer.is_global_zero:
            _claim(out, config)
        checkpoint = out / "checkpoints" / f"{name}.ckpt"
        with warnings.catch_warnings():
            # Lightning's advice on workers and checkpoint folders doesn't apply to endless, resumable data.
            warnings.filterwarnings("ignore", module="lightning")
            resumed = checkpoint if config.resume and checkpoint.exists() else None
            trainer.fit(system, ckpt_path=resumed, weights_only=True)
            trainer.save_checkpoint(checkpoint, weights_only=False)
            trainer.validate(system, verbose=trainer.progress_bar_callback is not None)
    return out / "model.pt"


def _claim(out: Path, config: DictConfig) -> None:
    if (out / "model.pt").exists() and not config.resume:
        raise UsageError(
            f"{out}: holds an earlier run; give resume=true to go on with it, or another out=FOLDER"
        )
    record = out / "config.yaml"
    if config.resume and record.exists():
        before, now = _recipe(OmegaConf.load(record)), _recipe(config)
        if changed := [key for key in now if now[key] != before[key]]:
            raise UsageError(f"{out}: was begun with another {changed[0]}; start anew in another folder")
    with atomic_write(record) as path:
        OmegaConf.save(config, path)


def _recipe(config: Any) -> dict[str, Any]:
    """What a resumed run must keep, or its checkpoints would pass for those of another experiment."""
    systems = {name: {**phase.system, "workers": None} for name, phase in config.phases.items()}
    return {"model": config.model, "drums": config.drums, "base": config.base, "system or data": systems}


def _build(config: DictConfig) -> DrumNet:
    fresh = {str(name): arguments for name, arguments in instantiate(config.model, _convert_="all").items()}
    try:
        model = DrumNet([Drum(name, **entry) for name, entry in config.drums.items()], **fresh)
    except TypeError as error:
        raise UsageError(f"model or drums: {error}") from error
    if config.base is not None:
        base = load(None if config.base == "bundled" else config.base)
        if "transcriber" not in fresh and model.drums != base.drums:
            print(f"the transcriber is not trained, so the drums are those of {config.base}", file=sys.stderr)
            model.drums = base.drums
        for name in STAGES:
            if name not in fresh:
                setattr(model, name, getattr(base, name).requires_grad_().train())
    return model


def _trainer(config: DictConfig, phase: str, keeper: Callback) -> Trainer:
    out = Path(config.out)
    settings = {
        "logger": TensorBoardLogger(out / "tensorboard", name="", version=phase, default_hp_metric=False),
        "check_val_every_n_epoch": None,
        "num_sanity_val_steps": 0,
        "enable_model_summary": False,
        **instantiate(config.phases[phase].trainer, _convert_="all"),
        **instantiate(config.trainer, _convert_="all"),
    }
    if unknown := settings.keys() - inspect.signature(Trainer).parameters.keys():
        raise UsageError(f"trainer.{min(unknown)}: Lightning's Trainer has no such argument")
    checkpoints = ModelCheckpoint(out / "checkpoints", phase, enable_version_counter=False)
    settings["callbacks"] = [keeper, *settings.get("callbacks", [])]
    if settings.get("enable_checkpointing", True):
        settings["callbacks"].append(checkpoints)
    return Trainer(**settings)


class _Keeper(Callback):
    """Writes the model after every validation, so that a run can be tried before it ends."""

    def __init__(self, model: DrumNet, path: Path) -> None:
        self.model = model
        self.path = path

    def on_train_start(self, trainer: Trainer, system: LightningModule) -> None:
        torch.set_flush_denormal(True)  # fading gradients otherwise slow a processor severalfold

    def on_train_end(self, trainer: Trainer, system: LightningModule) -> None:
        torch.set_flush_denormal(False)
        self.on_validation_end(trainer, system)

    def on_validation_end(self, trainer: Trainer, system: LightningModule) -> None:
        if trainer.is_global_zero:
            save(self.model, self.path)

    def on_save_checkpoint(self, trainer: Trainer, system: LightningModule, checkpoint: dict) -> None:
        checkpoint["drumnet_format"] = _CHECKPOINT_FORMAT

    def on_load_checkpoint(self, trainer: Trainer, system: LightningModule, checkpoint: dict) -> None:
        if checkpoint.get("drumnet_format") != _CHECKPOINT_FORMAT:
            raise DrumnetError(
                f"{trainer.ckpt_path}: not a checkpoint of this drumnet; upgrade, or start anew"
            )
