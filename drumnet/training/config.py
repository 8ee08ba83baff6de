"""Compose the configuration of a run, or of each run in a sweep, from ``conf/`` and the command line."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from itertools import product
from pathlib import Path

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from drumnet.errors import UsageError
from drumnet.training.drums import read_vocabulary
from drumnet.training.settings import check_settings
from drumnet.vocabulary import Drum

# Hydra's grammar refuses most letters and signs, and people's folders and labels have them all.
_PATH = re.compile(
    r"\+*(out|base|data\.(?:root|groove|kits|backing))=(?!null$|[\['\"])(?!.*\$\{)(.*)", re.DOTALL
)
_LABEL = re.compile(r"\+*data\.labels\.(.+)=(.*)", re.DOTALL)

# Hydra's own advice for an unknown key is a plus sign, with which a misplaced key would be silently ignored.
_ADVICE = {
    r"Could not override '(.+?)'\. To append.*": (
        r"\1 is no setting here; see drumnet train --help. Lightning's are written as trainer.max_steps=300, "
        r"and a new drum or a stage's argument needs a + before it"
    ),
    r"In '.*': Could not find '(.+?)'.*": r"found no \1.yaml; give --config-dir DIR, which holds it",
}


def config_folder() -> Path:
    """A wheel carries ``conf/`` inside the package; a checkout has it beside."""
    package = Path(str(files("drumnet")))
    return package / "conf" if (package / "conf").is_dir() else package.parent / "conf"


def default_drums() -> tuple[Drum, ...]:
    return read_vocabulary(config_folder() / "drums" / "kit.yaml")


def experiments(own: Path | None = None) -> list[str]:
    """drumnet's, and those in the user's ``own`` folder of configs."""
    folders = [folder / "experiment" for folder in (config_folder(), own) if folder]
    paths = (path.relative_to(folder) for folder in folders for path in folder.rglob("*.yaml"))
    return sorted({path.with_suffix("").as_posix() for path in paths})


def compose_config(overrides: Sequence[str], own: Path | None = None) -> DictConfig:
    """The resolved configuration for Hydra overrides such as ``experiment=smoke``."""
    if own is not None and not own.is_dir():
        raise UsageError(f"{own}: no such folder of configs")
    chosen = [each.partition("=")[2] for each in overrides if each.startswith("experiment=")]
    if not chosen or chosen[-1] not in experiments(own):
        raise UsageError(f"choose experiment=NAME from {', '.join(experiments(own))}")
    if bare := [each for each in overrides if "=" not in each and not each.startswith("~")]:
        raise UsageError(f"{bare[0]}: settings are written KEY=VALUE, such as data.root={bare[0]}")
    # The Trainer has too many arguments to list in the config, so any may be set without Hydra's plus sign.
    passed = [
        f"++{each}" if each.startswith("trainer.") else each
        for each in overrides
        if not (_PATH.fullmatch(each) or _LABEL.fullmatch(each))
    ]
    if own is not None:
        passed.append("hydra.searchpath=['file://{}']".format(str(own.absolute()).replace("'", "\\'")))
    with _explained(), initialize_config_dir(str(config_folder()), version_base="1.3"):
        config = compose("train", passed)
        for each in overrides:
            if path := _PATH.fullmatch(each):
                if not path[2]:
                    raise UsageError(f"{path[1]}= names no path")
                OmegaConf.update(config, path[1], str(Path(path[2]).expanduser()))
            elif label := _LABEL.fullmatch(each):
                config.data.labels = {**config.data.labels, label[1]: label[2]}
        OmegaConf.resolve(config)
    check_settings(OmegaConf.to_container(config))
    return config


def sweep(overrides: Sequence[str]) -> list[list[str]]:
    """The overrides of each run that ``seed=0,1`` or ``seed=range(3)`` asks for, in every combination."""
    choices = []
    for each in overrides:
        with _explained():
            is_plain = not re.search(r",|=\w+\(", each)
            parsed = None if is_plain else OverridesParser.create().parse_override(each)
            if parsed is None or not parsed.is_sweep_override():
                choices.append([each])
            else:
                choices.append(
                    [f"{parsed.get_key_element()}={value}" for value in parsed.sweep_string_iterator()]
                )
    return [list(combination) for combination in product(*choices)]


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
        message = " ".join((str(error) or str(error.__cause__)).splitlines()[:2])
        for pattern, advice in _ADVICE.items():
            message = re.sub(pattern, advice, message)
        raise UsageError(message) from error
