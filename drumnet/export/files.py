"""The streaming model as a file or two, for hosts that don't have drumnet."""

from os import PathLike
from pathlib import Path

from drumnet.errors import UsageError
from drumnet.export.c.library import HEADER, c_files
from drumnet.export.onnx import onnx_bytes
from drumnet.export.torchscript import script_bytes
from drumnet.inference.pipeline import KitFile, Model, Pipeline, Tempo
from drumnet.io.files import atomic_write, write_text
from drumnet.model.drums.sensitivity import Sensitivity
from drumnet.model.kit import is_kit
from drumnet.model.storage import is_model

_WRITERS = {".pt": script_bytes, ".onnx": onnx_bytes}


def is_c(path: Path) -> bool:
    return path.suffix.lower() == ".c"


def exported_paths(path: Path) -> list[Path]:
    """All that :func:`export` writes."""
    return [path, path.with_name(HEADER)] if is_c(path) else [path]


def export(
    path: str | PathLike[str],
    model: Model = None,
    *,
    sample_rate: int = 44100,
    kit: KitFile = None,
    tempo: Tempo = None,
    meter: str | None = None,
    sensitivity: Sensitivity = None,
) -> None:
    """Write C, TorchScript or ONNX, as the suffix says. C takes any sample rate when it runs."""
    path = Path(path)
    if not (is_c(path) or path.suffix.lower() in _WRITERS):
        raise UsageError(f"{path}: an export's name ends in .c, in .pt for TorchScript, or .onnx")
    if is_model(path):
        raise UsageError(f"{path}: is a trained model, and is kept; to export it, give it as --model")
    if is_kit(path):
        raise UsageError(f"{path}: is a kit, and is kept; to export it, give it as --kit")
    pipeline = Pipeline(model, kit=kit, tempo=tempo, meter=meter, sensitivity=sensitivity)
    if is_c(path):
        for target, text in zip(exported_paths(path), c_files(pipeline), strict=True):
            write_text(target, text)
        return
    contents = _WRITERS[path.suffix.lower()](pipeline, sample_rate)
    with atomic_write(path) as temporary:
        temporary.write_bytes(contents)
