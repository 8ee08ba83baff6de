"""From a command line to a run's config: overrides as people type them, and Hydra's errors in one line."""

import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from os.path import expanduser
from pathlib import Path

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from drumnet.errors import UsageError
from drumnet.training.drums import read_vocabulary
from drumnet.training.settings import check_settings
from drumnet.vocabulary import Drum

# Hydra's grammar refuses most letters and signs, and people's folders and labels have them all.
_PATH = re.compile(
    r"\+*(out|base|data\.(?:root|groove|kits|backing|clips|sounds|songs|speech|heard|programmed|note_map))=(.*)",
    re.DOTALL,
)
_HYDRA_VALUE = re.compile(r"""null|'.*'|".*"|.*\$\{.*""", re.DOTALL)
_ODD_LABEL = re.compile(r"\+*data\.labels\.(?![a-z]\w*=)(.+)=(.*)", re.DOTALL | re.ASCII)

# These take arguments that no file lists, so they need no plus sign. Their classes refuse a wrong one.
_OPEN = re.compile(r"(trainer|optimizer|loss|backbone|data\.labels|phases\.\w+\.(system|trainer))\.")

# Hydra's own advice for an unknown key is a plus sign, with which a misplaced key would be silently ignored.
_ADVICE = {
    r"Could not override '(.+?)'\. To append.*": (
        r"\1 is no setting here; see drumnet train --help. Lightning's are written as trainer.max_steps=300, "
        r"and a new drum or a stage's argument needs a + before it"
    ),
    r"In '.*': Could not find '(.+?)'.*": (
        r"found no \1.yaml; see drumnet train --help, or give --config-dir DIR, which holds it"
    ),
    r".*(LexerNoViableAlt|mismatched input|no viable alternative|extraneous input|token recognition).*": (
        'a value cannot be parsed; put each text in double quotes, as in \'data.kits=["70s (dry)","more"]\''
    ),
    r"maximum recursion depth.*": (
        "a config includes itself; under defaults, list another, as in: defaults: [finetune, _self_]"
    ),
}


def config_folder() -> Path:
    """A wheel carries ``conf/`` inside the package; a checkout has it beside."""
    package = Path(str(files("drumnet")))
    return package / "conf" if (package / "conf").is_dir() else package.parent / "conf"


def default_drums() -> tuple[Drum, ...]:
    return read_vocabulary(config_folder() / "drums" / "kit.yaml")


def choices(group: str, own: Path | None = None) -> list[str]:
    """A config group's options: drumnet's, and those in the user's ``own`` folder of configs."""
    folders = [folder / group for folder in (config_folder(), own) if folder]
    paths = (path.relative_to(folder) for folder in folders for path in folder.rglob("*.yaml"))
    return sorted({path.with_suffix("").as_posix() for path in paths})


def compose_config(overrides: Sequence[str], own: Path | None = None) -> DictConfig:
    """One run's config, for :func:`drumnet.training.run.train`.

    Example:
        >>> config = compose_config(["experiment=finetune", "data.root=takes", "backbone=gru"])
    """
    passed = hydra_overrides(overrides, own)
    with explained(), initialize_config_dir(str(config_folder()), version_base="1.3"):
        return completed(compose("train", passed), overrides)


def hydra_overrides(overrides: Sequence[str], own: Path | None, multirun: bool = False) -> list[str]:
    """The overrides in Hydra's grammar."""
    if own is not None and not own.is_dir():
        raise UsageError(f"{own}: no such folder of configs")
    chosen = [each.partition("=")[2] for each in overrides if each.startswith("experiment=")]
    if not chosen or not (multirun or chosen[-1] in choices("experiment", own)):
        raise UsageError(f"choose experiment=NAME from {', '.join(choices('experiment', own))}")
    passed = [f"hydra.searchpath=[{_quoted(f'file://{own.absolute()}')}]"] if own else []
    for each in overrides:
        if "=" not in each and not each.startswith("~"):
            raise UsageError(f"{each}: settings are written KEY=VALUE, such as data.root={each}")
        if path := _PATH.fullmatch(each):
            passed.append(f"++{path[1]}={_path_value(path[1], path[2], multirun)}")
        elif not _ODD_LABEL.fullmatch(each):
            passed.append(f"++{each}" if _OPEN.match(each) else each)
    return passed


def _path_value(key: str, text: str, multirun: bool) -> str:
    if not text:
        raise UsageError(f"{key}= names no path")
    if _HYDRA_VALUE.fullmatch(text) or (key == "data.kits" and re.fullmatch(r"\[.*\]", text)):
        return text
    paths = [expanduser(each) for each in (text.split(",") if multirun else [text])]  # noqa: PTH111 - never raises
    if paths[0].startswith(("[", "'", '"', "~")):
        safe = shlex.quote(f"{key}=./{text}")
        raise UsageError(f"{key}: write a path that starts with {text[0]} as {safe}")
    return ",".join(each if each == "null" else _quoted(each) for each in paths)


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def completed(config: DictConfig, overrides: Sequence[str]) -> DictConfig:
    """What Hydra composed, with the labels that it can't parse, resolved and checked."""
    with open_dict(config):
        for label in filter(None, map(_ODD_LABEL.fullmatch, overrides)):
            config.data.labels = {**config.data.labels, label[1]: label[2]}
    OmegaConf.resolve(config)
    return OmegaConf.create(check_settings(OmegaConf.to_container(config)))


@contextmanager
def explained() -> Iterator[None]:
    """Turn a fault in a config or an override into one line."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, RecursionError) as error:
        message = " ".join((str(error) or str(error.__cause__)).splitlines()[:2])
        for pattern, advice in _ADVICE.items():
            message = re.sub(pattern, advice, message)
        raise UsageError(message) from error
