"""Audio for speed.py, from the built-in synthesiser: each argument NAME=SECONDS writes NAME.wav."""

import sys

import numpy as np
import soundfile

from drumnet.data.filters import normalise
from drumnet.data.performance import Performance
from drumnet.data.synthesis.patterns import invent
from drumnet.data.synthesis.rendering import render
from drumnet.data.synthesis.synthesiser import synthesise
from drumnet.model.frontend.timing import SAMPLE_RATE


def sixteen_bars() -> tuple[np.ndarray, Performance]:
    """Thirty seconds that keep the beat when they are looped, and what is played in them."""
    rng = np.random.default_rng(0)
    performance = invent(rng, duration=30.0, meter_name="4/4", tempo=128.0)
    instruments = {label: [synthesise(label, rng)] for label in sorted(set(performance.labels))}
    return normalise(render(performance, instruments, rng)) * 0.8, performance


if __name__ == "__main__":
    loop, _ = sixteen_bars()
    for name, seconds in (argument.split("=") for argument in sys.argv[1:]):
        with soundfile.SoundFile(f"{name}.wav", "w", SAMPLE_RATE, 1, "PCM_16") as file:
            for left in range(int(seconds) * SAMPLE_RATE, 0, -len(loop)):
                file.write(loop[:left])
