"""Tracker modules as audio, with the exact beats that their rows give. libopenmpt plays them."""

import ctypes
from pathlib import Path

import numpy as np

from drumnet.model.frontend.timing import SAMPLE_RATE

SUFFIXES = (".it", ".mod", ".s3m", ".xm")

_BLOCK_SAMPLES = 128
#: A module doesn't say how many rows make a beat, so that count is taken whose tempo is nearest to this.
_USUAL_BPM = 115
_ROWS_PER_BEAT = np.array([2, 4, 8, 16])


def play(path: Path, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """Its first seconds, and the beats of their longest run of whole bars in four at a steady tempo."""
    audio, times, rows = _render(path.read_bytes(), seconds)
    if len(times) < 128:
        return audio, times[:0]
    tempi = 60 / (_ROWS_PER_BEAT * np.median(times[4:] - times[:-4]) / 4)
    per_beat = _ROWS_PER_BEAT[np.abs(np.log(tempi / _USUAL_BPM)).argmin()]
    bar = 4 * per_beat
    follows = (np.diff(rows) == 1) | ((rows[1:] == 0) & ((rows[:-1] + 1) % max(bar, 32) == 0))
    is_beat = rows % per_beat == 0
    beats, breaks, downbeats = (
        times[is_beat],
        np.r_[0, (~follows).cumsum()][is_beat],
        rows[is_beat] % bar == 0,
    )
    is_steady = np.abs(np.diff(beats) / np.median(np.diff(beats)) - 1) < 0.06
    runs = np.split(np.arange(len(beats)), np.flatnonzero((np.diff(breaks) > 0) | ~is_steady) + 1)
    run = max(runs, key=len)
    return audio, beats[run[downbeats[run].cumsum() > 0]]


def _render(data: bytes, seconds: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The audio, and the time and number of each row that is played."""
    library = ctypes.CDLL("libopenmpt.so.0")
    create, read = library.openmpt_module_create_from_memory2, library.openmpt_module_read_float_mono
    create.restype = ctypes.c_void_p
    module = ctypes.c_void_p(create(data, ctypes.c_size_t(len(data)), *[None] * 7))
    if not module:  # no module that it knows
        return np.zeros(0, np.float32), np.zeros(0), np.zeros(0, int)
    blocks, rows = np.zeros((int(seconds * SAMPLE_RATE / _BLOCK_SAMPLES), _BLOCK_SAMPLES), np.float32), [-1]
    for block in blocks:
        if not read(module, SAMPLE_RATE, ctypes.c_size_t(_BLOCK_SAMPLES), ctypes.c_void_p(block.ctypes.data)):
            break
        rows.append(library.openmpt_module_get_current_row(module))
    library.openmpt_module_destroy(module)
    starts = np.flatnonzero(np.diff(rows))
    return blocks[: len(rows) - 1].ravel(), starts * _BLOCK_SAMPLES / SAMPLE_RATE, np.array(rows)[starts + 1]
