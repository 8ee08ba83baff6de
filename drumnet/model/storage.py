"""Model files: tensors and plain values only, so that loading one runs no code from it."""

import hashlib
import json
import warnings
from contextlib import suppress
from dataclasses import asdict
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import torch

from drumnet.errors import DrumnetError
from drumnet.io.files import atomic_write
from drumnet.model.drumnet import STAGES, DrumNet
from drumnet.version import __version__
from drumnet.vocabulary import Drum

_KIND = "drumnet model"
_FORMAT = 1


def save(model: DrumNet, path: str | PathLike[str]) -> None:
    """Write the model atomically. Weights are stored in half precision, which halves the file."""
    weights = {name: tensor.detach().cpu() for name, tensor in model.state_dict().items()}
    contents = {
        "kind": _KIND,
        "format": _FORMAT,
        "version": __version__,
        **_description(model),
        "weights": {
            name: tensor.half() if tensor.is_floating_point() else tensor for name, tensor in weights.items()
        },
    }
    with atomic_write(Path(path)) as temporary, temporary.open("wb") as file:
        torch.save(contents, file)


def load(path: str | PathLike[str] | None = None) -> DrumNet:
    """The model in a file, or the bundled one, on the processor and in evaluation mode."""
    if not isinstance(path, str | PathLike | None):
        raise DrumnetError(f"a model is named by its file's path, not by {type(path).__name__}")
    path = Path(str(files("drumnet.model") / "bundled.pt") if path is None else path)
    contents = _read(path)
    try:
        # Building a stage draws its first weights, which must not disturb the caller's random numbers.
        with torch.random.fork_rng(devices=[]):
            model = DrumNet([Drum(**drum) for drum in contents["drums"]], **contents["stages"])
        model.load_state_dict(contents["weights"])
    except (DrumnetError, KeyError, TypeError, ValueError, RuntimeError) as error:
        cause = str(error).splitlines()[0]
        raise DrumnetError(f"{path}: the model is damaged ({cause}); copy or train it again") from error
    return model.eval()


def is_model(path: Path) -> bool:
    """Whether the file is a model that this release reads."""
    with suppress(DrumnetError):
        return bool(_read(path))
    return False


def fingerprint(model: DrumNet) -> str:
    """Twelve hexadecimal digits that change with any weight or setting."""
    digest = hashlib.sha256(json.dumps(_description(model), sort_keys=True).encode())
    for tensor in model.state_dict().values():
        digest.update(tensor.detach().cpu().numpy().tobytes())
    return digest.hexdigest()[:12]


def _description(model: DrumNet) -> dict[str, Any]:
    return {
        "drums": [asdict(drum) for drum in model.drums],
        "stages": {name: getattr(model, name).arguments for name in STAGES},
    }


def _read(path: Path) -> dict[str, Any]:
    foreign = f"{path}: not a drumnet model, or cut short; give the model.pt that a training run wrote"
    try:
        file = path.open("rb")
    except OSError as error:
        raise DrumnetError(f"{path}: {error.strerror}") from error
    with file, warnings.catch_warnings(action="ignore"):
        try:
            contents = torch.load(file, map_location="cpu", weights_only=True)
        except Exception as error:  # the unpickler and the zip reader raise many kinds
            raise DrumnetError(foreign) from error
    if not isinstance(contents, dict) or contents.get("kind") != _KIND:
        raise DrumnetError(foreign)
    if contents.get("format") != _FORMAT:
        raise DrumnetError(
            f"{path}: made by drumnet {contents.get('version')}, in a newer format; upgrade drumnet"
        )
    return contents
