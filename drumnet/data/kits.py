"""Sampled kits, stored as ``KIT/LABEL[.N]/*.flac`` with each folder's strokes sorted from soft to loud."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import torch
import torchaudio

from drumnet.data.filters import normalise
from drumnet.errors import DrumnetError
from drumnet.frontend.timing import SAMPLE_RATE
from drumnet.io.audio import AUDIO_SUFFIXES, read_audio

#: One drum's strokes, from soft to loud.
Instrument = list[np.ndarray]

#: The instruments that a kit has for each label.
Kit = dict[str, list[Instrument]]

_LEAD_SAMPLES = 16


def read_kits(root: str | Path, exclude: Collection[str] = ()) -> list[Kit]:
    """Every kit in a folder but those named, so that they can be kept for measuring."""
    root = Path(root)
    if not root.is_dir():
        raise DrumnetError(f"{root}: no such folder of kits")
    kits = [_read_kit(folder) for folder in sorted(root.iterdir()) if folder.name not in exclude]
    if not any(kits):
        raise DrumnetError(
            f"{root}: holds no strokes; they belong in KIT/DRUM/, such as my_kit/snare/01.flac"
        )
    return [kit for kit in kits if kit]


def _read_kit(folder: Path) -> Kit:
    kit: Kit = {}
    for drum in sorted(folder.glob("*/")):
        label = drum.name.split(".")[0]
        files = [file for file in sorted(drum.glob("[!.]*")) if file.suffix.lower() in AUDIO_SUFFIXES]
        if files:
            kit.setdefault(label, []).append([_read_stroke(file, label) for file in files])
    return kit


def _read_stroke(path: Path, label: str) -> np.ndarray:
    """The stroke from the moment of its attack, with a peak of 1."""
    samples, rate = read_audio(path)
    if not samples.any():
        raise DrumnetError(f"{path}: is silent, where a stroke on {label} was expected")
    sound = normalise(torchaudio.functional.resample(torch.tensor(samples), rate, SAMPLE_RATE).numpy())
    # A hi-hat's pedal rustles well before the cymbals meet.
    attack = int(np.argmax(np.abs(sound) > (0.3 if label == "hihat_pedal" else 0.1)))
    return sound[max(attack - _LEAD_SAMPLES, 0) :]
