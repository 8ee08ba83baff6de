"""The streaming model as one file, for hosts that don't have drumnet."""

from os import PathLike
from pathlib import Path

from drumnet.errors import UsageError
from drumnet.export.onnx import onnx_bytes
from drumnet.export.torchscript import script_bytes
from drumnet.inference.pipeline import KitFile, Model, Pipeline, Tempo
from drumnet.io.files import atomic_write
from drumnet.model.drums.sensitivity import Sensitivity
from drumnet.model.kit import is_kit
from drumnet.model.storage import is_model

_WRITERS = {".pt": script_bytes, ".onnx": onnx_bytes}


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
    """Write TorchScript or ONNX, as the suffix says."""
    path = Path(path)
    if path.suffix.lower() not in _WRITERS:
        raise UsageError(f"{path}: an export's name ends in .pt for TorchScript, or .onnx")
    if is_model(path):
        raise UsageError(f"{path}: is a trained model, and is kept; to export it, give it as --model")
    if is_kit(path):
        raise UsageError(f"{path}: is a kit, and is kept; to export it, give it as --kit")
    pipeline = Pipeline(model, kit=kit, tempo=tempo, meter=meter, sensitivity=sensitivity)
    contents = _WRITERS[path.suffix.lower()](pipeline, sample_rate)
    with atomic_write(path) as temporary:
        temporary.write_bytes(contents)
