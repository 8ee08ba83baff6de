"""A take to try drumnet on, made from nothing."""

import numpy as np

from drumnet.data.filters import normalise
from drumnet.data.patterns import invent
from drumnet.data.performance import Performance
from drumnet.data.rendering import render
from drumnet.data.synthesis import synthesise

_SEED = 6  # its groove has ghost notes, an open hi-hat, fills and crashes


def demo_take() -> tuple[np.ndarray, Performance]:
    """Eight bars on the built-in synthesiser: mono audio at 44.1 kHz, and what was played."""
    rng = np.random.default_rng(_SEED)
    performance = invent(rng, duration=18.0, meter_name="4/4", tempo=112.0)
    instruments = {label: [synthesise(label, rng)] for label in sorted(set(performance.labels))}
    return normalise(render(performance, instruments, rng)) * 0.8, performance
