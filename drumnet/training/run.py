"""A training run: build a model, take it through an experiment's phases, and save it."""

import inspect
import logging
import sys
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate
from lightning import LightningModule, Trainer, seed_everything
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import TensorBoardLogger
from lightning.pytorch.strategies import DDPStrategy
from lightning.pytorch.utilities import rank_zero_only
from omegaconf import DictConfig, OmegaConf

from drumnet.errors import DrumnetError, UsageError, in_a_line
from drumnet.model.drumnet import DrumNet
from drumnet.model.targets import TARGET, find_class
from drumnet.training.assembly import assemble
from drumnet.training.checkpoints import Keeper, PlainCheckpoints
from drumnet.training.config import compose_config, sweep
from drumnet.training.corpus import Corpus
from drumnet.training.finetuning import NothingToLearnError
from drumnet.training.folder import RunFolder

_Config = Mapping[str, Any]

_CORPUS = "corpus"


def run_all(
    overrides: Sequence[str],
    *,
    multirun: bool = False,
    configs: Path | None = None,
    allow: Collection[str] = (),
) -> None:
    """Run what Hydra overrides describe, and print the path of each model.

    Args:
        multirun: run every combination of the values, each in a numbered subfolder of ``out``.
        configs: a folder of the user's own, laid out as ``conf/`` is.
        allow: the modules that ``base`` may import.
    """
    jobs = sweep(overrides) if multirun else [list(overrides)]
    composed = [compose_config(job, configs) for job in jobs]
    out = Path(str(composed[0].out))
    if composed[0].resume and not out.exists() and not any(each.startswith("out=") for each in overrides):
        raise UsageError("resume=true needs out=FOLDER, the run to go on with")
    for index, (job, config) in enumerate(zip(jobs, composed, strict=True)):
        if multirun:
            config.out = str(out / str(index))
            _notify(f"run {index}: {' '.join(each for each in job if each not in overrides)}")
        rank_zero_only(print)(train(config, allow), flush=True)


def train(composed: DictConfig, allow: Collection[str] = ()) -> Path:
    """Run every phase in order, and return the path of the model."""
    config: Any = OmegaConf.to_container(composed)
    folder = RunFolder(Path(str(config["out"])))
    logging.getLogger("lightning.pytorch").setLevel(logging.WARNING)
    rank_zero_only(folder.check)(config)
    seed_everything(config["seed"], verbose=False)
    model = assemble(config, allow, _notify)

    corpus = _corpus(config, model)
    held_out = None if corpus is None else [item.name for item in corpus.validation]
    trained = False
    with _quiet():
        for name, system, trainer in _phases(config, model, corpus, folder):
            if not trained:  # only now, so that a wrong setting leaves no files
                rank_zero_only(folder.begin)(config, held_out)
            trained = True
            try:
                trainer.fit(system, ckpt_path=folder.resumable(name, system) if config["resume"] else None)
            except SystemExit:  # how Lightning ends at Ctrl-C or SIGTERM
                _notify(f"stopped; to go on, add resume=true out={folder.path}")
                raise KeyboardInterrupt from None
            except MisconfigurationException as error:
                raise UsageError(f"trainer: {in_a_line(error, 400)}") from error
            trainer.save_checkpoint(folder.checkpoint(name), weights_only=False)
            trainer.validate(system, verbose=trainer.progress_bar_callback is not None)
    if not trained:
        raise UsageError("no phase is left, so there is nothing to train")
    return folder.model


def _corpus(config: _Config, model: DrumNet) -> Corpus | None:
    """The dataset, if a phase's system takes one."""
    systems = [phase["system"] for phase in config["phases"].values()]
    if any(_CORPUS in system for system in systems):
        corpus = Corpus(model, **next(system[_CORPUS] for system in systems if _CORPUS in system))
        for notice in corpus.notices():
            _notify(notice)
        return corpus
    if config["data"]["root"] is not None:
        raise UsageError(
            "this experiment reads no data.root; to train on a dataset, give experiment=finetune"
        )
    for key, stand_in in (("groove", "patterns are invented"), ("kits", "sounds are synthesised")):
        if config["data"][key] is None and any(key in system for system in systems):
            _notify(f"data.{key} is not set, so all {stand_in}")
    return None


def _phases(
    config: _Config, model: DrumNet, corpus: Corpus | None, folder: RunFolder
) -> Iterator[tuple[str, LightningModule, Trainer]]:
    """Those that have something to learn. Each is built in its turn, since a system may freeze weights."""
    for name, phase in config["phases"].items():
        own = phase.get("trainer", {})
        if 0 in (own.get("max_steps"), config["trainer"].get("max_steps")):
            continue
        trainer = _trainer(own | config["trainer"], name, model, folder)
        given = {"model": model, **({_CORPUS: corpus} if _CORPUS in phase["system"] else {})}
        try:
            system = _system(name, phase["system"], given)
        except NothingToLearnError as reason:
            _notify(f"the phase {name} is left out: {reason}")
            continue
        if any(weight.requires_grad for weight in system.parameters()):
            yield name, system, trainer
        else:
            _notify(f"the phase {name} is left out: its weights are frozen")


def _system(phase: str, settings: _Config, given: _Config) -> LightningModule:
    target = settings.get(TARGET)
    kind = find_class(target, [str(target)])  # the config is drumnet's, or one that the user chose
    arguments = {**_built({key: settings[key] for key in settings if key != TARGET}), **given}
    try:
        return kind(**arguments)
    except TypeError as error:
        raise UsageError(f"phases.{phase}.system: {error}") from error


def _trainer(given: _Config, phase: str, model: DrumNet, folder: RunFolder) -> Trainer:
    settings: dict[str, Any] = {
        "logger": TensorBoardLogger(folder.path / "tensorboard", "", phase, default_hp_metric=False),
        "check_val_every_n_epoch": None,
        "num_sanity_val_steps": 0,
        "enable_model_summary": False,
        **_built(given),
    }
    if unknown := settings.keys() - inspect.signature(Trainer).parameters.keys():
        raise UsageError(f"trainer.{min(unknown)}: Lightning's Trainer has no such argument")
    checkpoints = [ModelCheckpoint(folder.checkpoint(phase).parent, phase, enable_version_counter=False)]
    for key, own in (("callbacks", Keeper(model, folder.model)), ("plugins", PlainCheckpoints())):
        others = settings.get(key) or []
        settings[key] = [own, *(others if isinstance(others, list) else [others])]
    settings["callbacks"] += checkpoints if settings.get("enable_checkpointing", True) else []
    try:
        trainer = Trainer(**settings)
        if isinstance(trainer.strategy, DDPStrategy) and settings.get("strategy", "auto") in ("auto", "ddp"):
            # A phase may leave a part of its stage unused, which plain DDP takes for a fault.
            settings["strategy"] = "ddp_find_unused_parameters_true"
            trainer = Trainer(**settings)
    except (MisconfigurationException, ValueError, TypeError) as error:
        raise UsageError(f"trainer: {in_a_line(error, 400)}") from error
    return trainer


def _built(settings: _Config) -> dict[str, Any]:
    """With an object in place of each entry that has a ``_target_``."""
    try:
        return instantiate(dict(settings), _convert_="all")
    except InstantiationException as error:
        raise UsageError(in_a_line(error, 400)) from error


@contextmanager
def _quiet() -> Iterator[None]:
    """Lightning's advice on workers and checkpoint folders doesn't apply to endless, resumable data."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="lightning")
        try:
            yield
        except DrumnetError as error:
            # From a loader's worker, the message comes back at the end of a traceback.
            raise type(error)(str(error).rstrip().rpartition("DrumnetError: ")[2]) from error


@rank_zero_only
def _notify(message: str) -> None:
    print(f"drumnet: {message}", file=sys.stderr)
