"""What every way of reading an audio file comes down to."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np


class Decoder(NamedTuple):
    """An open file.

    Attributes:
        sample_rate: in Hz.
        channels: how many it has.
        samples: in each channel, or None if only decoding can tell.
        blocks: from a number of samples to float32 blocks ``[samples, channels]``; the last may be shorter.
            Call it once.
    """

    sample_rate: int
    channels: int
    samples: int | None
    blocks: Callable[[int], Iterator[np.ndarray]]


class DecodingError(Exception):
    """Why the file being read gives no audio."""
