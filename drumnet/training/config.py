"""Compose a run's configuration from ``conf/`` and the command line."""

from importlib.resources import files
from pathlib import Path

from hydra import compose, initialize_config_dir
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from drumnet.errors import UsageError


def config_folder() -> Path:
    """A wheel carries ``conf/`` inside the package; a checkout has it beside."""
    package = Path(str(files("drumnet")))
    return package / "conf" if (package / "conf").is_dir() else package.parent / "conf"


def experiments() -> list[str]:
    folder = config_folder() / "experiment"
    return sorted(path.relative_to(folder).with_suffix("").as_posix() for path in folder.rglob("*.yaml"))


def compose_config(overrides: list[str]) -> DictConfig:
    """The resolved configuration for Hydra overrides such as ``experiment=smoke``."""
    chosen = [override.partition("=")[2] for override in overrides if override.startswith("experiment=")]
    if not chosen or chosen[-1] not in experiments():
        raise UsageError(f"choose experiment=NAME from {', '.join(experiments())}")
    # The Trainer has too many arguments to list in the config, so any may be set without Hydra's plus sign.
    overrides = [f"++{override}" if override.startswith("trainer.") else override for override in overrides]
    try:
        with initialize_config_dir(str(config_folder()), version_base="1.3"):
            config = compose("train", overrides)
        OmegaConf.resolve(config)
    except (HydraException, OmegaConfBaseException) as error:
        raise UsageError(" ".join(str(error).splitlines()[:2])) from error
    return config
