"""Mixing channels to mono without letting one cancel another."""

from collections import defaultdict

import numpy as np

# The share of two signals' energy that adding them loses. Spaced microphones stay well below the first
# figure and an inverted copy reaches 1. Between the two the polarity fades, since a switch would click.
_KEEP_BELOW, _FLIP_ABOVE = 0.4, 0.6


class Downmix:
    """Averages one stream's channels, turning over any that has so far opposed the mix of those before it.

    Each output sample depends only on the input up to it, and not on how that is cut into blocks.
    """

    def __init__(self) -> None:
        self._polarities: dict[int, _Polarity] = defaultdict(_Polarity)

    def __call__(self, block: np.ndarray) -> np.ndarray:
        """From the next finite ``[samples, channels]`` to float32 ``[samples]``."""
        if block.shape[1] == 1:
            return block[:, 0].astype(np.float32)
        mix = block[:, 0].astype(np.float64)
        for index, channel in enumerate(block.T[1:] if len(block) else ()):
            mix += self._polarities[index](mix, channel.astype(np.float64)) * channel
        return (mix / block.shape[1]).astype(np.float32)


class _Polarity:
    """The gain, from 1 to -1, with which a channel joins a mix, for each sample of a stream."""

    def __init__(self) -> None:
        self._seen = 0
        self._mix, self._channel, self._opposed, self._energy = (_RunningSum() for _ in range(4))

    def __call__(self, mix: np.ndarray, channel: np.ndarray) -> np.ndarray:
        earlier = np.arange(self._seen, self._seen + len(mix), dtype=np.float64).clip(min=1)
        self._seen += len(mix)
        # Offsets are taken out, or they would outvote a quiet take.
        x = mix - (self._mix(mix) - mix) / earlier
        y = channel - (self._channel(channel) - channel) / earlier
        lost = self._opposed(-2 * x * y) / (self._energy(x * x + y * y) + 1e-30)
        return ((_KEEP_BELOW + _FLIP_ABOVE - 2 * lost) / (_FLIP_ABOVE - _KEEP_BELOW)).clip(-1.0, 1.0)


class _RunningSum:
    """A cumulative sum that carries on from block to block, rounding as one long sum would."""

    def __init__(self) -> None:
        self._total = 0.0

    def __call__(self, values: np.ndarray) -> np.ndarray:
        sums = values.copy()
        sums[0] += self._total
        sums.cumsum(out=sums)
        self._total = sums[-1]
        return sums
