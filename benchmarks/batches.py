"""How a batch of whole takes scales. docs/speed.md has the method.

    python benchmarks/batches.py [--device cuda]

Counts operator calls and host reads at batches of 1 and 64, which needs no GPU. With a device, it also
measures hours of audio a minute, beside one thread of the CPU.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import soundfile
import torch
from speed_audio import sixteen_bars
from torch.utils._python_dispatch import TorchDispatchMode

import drumnet
from drumnet.inference import feed
from drumnet.inference.pipeline import Pipeline
from drumnet.inference.recordings import batch_rows
from drumnet.io.audio import recording_from_samples
from drumnet.model.frontend.spectrogram import BandSpectrogram
from drumnet.model.metrical_pass.stage import MetricalPass

RATE = 44100

#: After each of these, the host would have waited for a device.
HOST_READS = ("item", "is_nonzero", "_local_scalar_dense", "nonzero", "cpu")


class Operators(TorchDispatchMode):
    def __init__(self) -> None:
        super().__init__()
        self.calls: Counter[str] = Counter()

    def __torch_dispatch__(
        self,
        func: Callable[..., object],
        types: object,
        args: Sequence[object] = (),
        kwargs: Mapping[str, object] | None = None,
    ) -> object:
        self.calls[func.__name__.partition(".")[0]] += 1
        return func(*args, **kwargs or {})


def count(loop: np.ndarray, batch: int) -> Counter[str]:
    """For different takes, in the pieces that an accelerator gets: whole, and not cut for a CPU's cache."""
    pipeline, operators = Pipeline(second_pass=True), Operators()
    for part in pipeline.model.modules():
        if isinstance(part, BandSpectrogram):
            part.cached_frames = 1 << 30
        elif isinstance(part, MetricalPass):
            part.batch_beats = (part.batch_beats[0],) * 2
    takes = [recording_from_samples(np.roll(loop, 9001 * index), RATE) for index in range(batch)]

    def cpu(tensor: torch.Tensor) -> torch.Tensor:
        operators.calls["cpu"] += 1
        return tensor

    with patch.object(feed, "_FEWEST_STEPS", 80), patch.object(torch.Tensor, "cpu", cpu), operators:
        batch_rows(pipeline, feed.Feed(takes, pipeline.device), False, lambda *_: None)
    return operators.calls


def hours_a_minute(loop: np.ndarray, device: str, files: int) -> float:
    """From three-minute WAV files to results, once the device is warm."""
    with TemporaryDirectory() as folder:
        soundfile.write(first := Path(folder, "0.wav"), np.tile(loop, 6), RATE, "PCM_16")
        for number in range(1, files):
            Path(folder, f"{number}.wav").hardlink_to(first)
        drumnet.analyze(first, device=device)
        began, seconds = time.perf_counter(), 0.0
        for _, outcome in drumnet.analyze_many([folder], device=device):
            if isinstance(outcome, drumnet.DrumnetError):
                raise outcome
            seconds += outcome.duration
        return seconds / 60 / (time.perf_counter() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--device")
    device, loop = parser.parse_args().device, sixteen_bars()[0]
    torch.set_num_threads(1)
    for batch in 1, 64:
        calls = count(loop, batch)
        reads = sum(calls[name] for name in HOST_READS)
        print(f"A batch of {batch}: {calls.total()} operator calls, {reads} host reads")
    for name, files in ((device, 512), ("cpu", 8)) if device else ():
        pace = hours_a_minute(loop, name, files)
        print(f"{name}: {pace:.1f} hours of audio a minute, {60 * pace:.0f} times real time")


if __name__ == "__main__":
    main()
