"""Model files: tensors and plain values only, so that loading one runs no code from it."""

import hashlib
import json
from collections.abc import Collection, Iterable, Mapping
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from drumnet.errors import DrumnetError, in_a_line
from drumnet.io.files import checked_path
from drumnet.model.archive import is_archive_of, read_archive
from drumnet.model.drumnet import FORMAT, KIND, STAGES, DrumNet
from drumnet.model.hub import HUB_SCHEME, download
from drumnet.model.limits import MOST_DRUMS, MOST_RECORDED, check_plain
from drumnet.model.quantisation import dequantised
from drumnet.model.targets import TargetError
from drumnet.vocabulary import Drum, check_name

_DRUM_TYPES: dict[str, Any] = {"name": str, "note": int, "role": str, "family": str | None}


def load(path: str | PathLike[str] | None = None, *, allow: Collection[str] = ()) -> DrumNet:
    """The model in a file, or the bundled one, on the processor and in evaluation mode.

    Args:
        path: a ``model.pt`` that training wrote, ``"bundled"``, or ``hf://USER/REPO[@REVISION][/FILE]``.
        allow: Python modules or packages that may be imported, if the model has a stage of your own.
    """
    if not isinstance(path, str | PathLike | None):
        raise DrumnetError(f"a model is named by its file's path, not by {type(path).__name__}")
    if isinstance(path, str) and path.startswith(HUB_SCHEME):
        path = download(path)
    path = checked_path(str(files("drumnet.model") / "bundled.pt") if path in (None, "bundled") else path)
    contents = _read(path)
    try:
        return _build(contents, [allow] if isinstance(allow, str) else allow or ()).eval()
    except TargetError as error:
        raise DrumnetError(f"{path}: {error}") from error
    except (DrumnetError, LookupError, TypeError, ValueError, RuntimeError, ArithmeticError) as error:
        cause = in_a_line(error)
        raise DrumnetError(f"{path}: the model is damaged ({cause}); copy or train it again") from error


def _build(contents: dict[str, Any], allow: Collection[str]) -> DrumNet:
    drums, stages = stored_drums(contents["drums"]), contents["stages"]
    if set(stages) - set(STAGES):
        raise DrumnetError(f"it has a stage other than {', '.join(STAGES)}")
    # Building a stage draws its first weights, which must not disturb the caller's random numbers.
    with torch.random.fork_rng(devices=[]):
        model = DrumNet(drums, **stages, allow=allow)
    restore(model, contents)
    model.record = dict(contents.get("record", {}))
    check_plain("its record", model.record, MOST_RECORDED)
    return model


def stored_drums(drums: Any) -> tuple[Drum, ...]:
    """The vocabulary that a file lists, checked."""
    if len(drums) > MOST_DRUMS:
        raise DrumnetError(f"it has {len(drums)} drums, more than the limit of {MOST_DRUMS}")
    for drum in drums:
        check_plain("a drum", drum)
        if not all(isinstance(drum[key], kind) for key, kind in _DRUM_TYPES.items()):
            raise DrumnetError("a drum's name, note, role or family is of the wrong type")
        check_name(drum["name"])
    return tuple(Drum(**drum) for drum in drums)


def restore(module: nn.Module, contents: Mapping[str, Any]) -> None:
    """Give a module the weights that a file holds, checked."""
    weights = contents["weights"]
    if not isinstance(weights, dict) or not all(
        isinstance(name, str) and isinstance(tensor, Tensor) for name, tensor in weights.items()
    ):
        raise DrumnetError("its weights are not named tensors")
    module.load_state_dict(current_weights(weights) if contents["format"] == 1 else dequantised(weights))
    for name, weight in module.state_dict().items():
        if not weight.isfinite().all():
            raise DrumnetError(f"{name} holds NaN or infinity, as after too high a learning rate")


def current_weights(weights: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """A state dict of format 1, of any module, under today's names."""
    return {current_name(name): each for name, each in weights.items()}


def current_name(name: str) -> str:
    """In format 1 a transcriber had no backbone."""
    return name.replace("network.lstm", "network.backbone.lstm")


def is_model(path: Path) -> bool:
    """Whether the file begins as a model of any format does, whole or not."""
    return is_archive_of(KIND, path)


def fingerprint(model: DrumNet) -> str:
    """Changes with any weight or setting."""
    return digest(model.state_dict().values(), json.dumps(model.description(), sort_keys=True))


def digest(tensors: Iterable[Tensor], text: str = "") -> str:
    """Twelve hexadecimal digits that change with any value."""
    total = hashlib.sha256(text.encode())
    for tensor in tensors:
        total.update(tensor.detach().cpu().numpy().tobytes())
    return total.hexdigest()[:12]


def _read(path: Path) -> dict[str, Any]:
    foreign = "not a drumnet model, or damaged or cut short; give the model.pt that a training run wrote"
    contents = read_archive(path, foreign)
    kind, number, version = (contents.get(key) for key in ("kind", "format", "version"))
    if "drumnet_format" in contents:
        raise DrumnetError(f"{path}: is a checkpoint, for resuming; the model is the run's model.pt")
    if kind == "drumnet kit":
        raise DrumnetError(f"{path}: is a kit, and no model; give it as --kit")
    if kind != KIND or type(number) is not int or number < 1:
        raise DrumnetError(f"{path}: {foreign}")
    if number > FORMAT:
        release = version[:20] if isinstance(version, str) else "of a later release"
        raise DrumnetError(f"{path}: made by drumnet {release}, in a newer format; upgrade drumnet")
    return contents
