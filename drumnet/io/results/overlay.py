"""Sounds laid over a take in blocks, so that a long one needs no more memory than a short one."""

from collections.abc import Iterable, Iterator

import numpy as np

from drumnet.io.audio import Recording

_BLOCK_SAMPLES = 1 << 16
_RATE_WITHOUT_AUDIO = 44_100


def take_blocks(
    recording: Recording | None, duration: float, peak: float
) -> tuple[Iterator[np.ndarray], int]:
    """The mono take with this peak, or else silence, and its sample rate."""
    if recording is None:
        length = round(duration * _RATE_WITHOUT_AUDIO)
        starts = range(0, length, _BLOCK_SAMPLES)
        return (np.zeros(min(_BLOCK_SAMPLES, length - start)) for start in starts), _RATE_WITHOUT_AUDIO
    own = max((float(np.abs(block).max()) for block in recording.blocks(_BLOCK_SAMPLES)), default=0.0)
    gain = peak / max(own, 1e-3)  # a quiet take must not drown
    return (block * gain for block in recording.blocks(_BLOCK_SAMPLES)), recording.sample_rate


def with_track(
    blocks: Iterable[np.ndarray], sounds: Iterable[tuple[int, np.ndarray]]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each block, and beside it the mix of some sounds. Those come in order, each with its first sample."""
    waiting, now = iter(sounds), 0
    coming = next(waiting, None)
    ahead = np.zeros(0)
    for block in blocks:
        ahead = np.pad(ahead, (0, max(len(block) - len(ahead), 0)))
        while coming and coming[0] < now + len(block):
            offset, sound = max(coming[0] - now, 0), coming[1][max(now - coming[0], 0) :]
            if offset + len(sound) > len(ahead):
                ahead = np.pad(ahead, (0, len(block) + len(sound) - len(ahead)))
            ahead[offset : offset + len(sound)] += sound
            coming = next(waiting, None)
        yield block, ahead[: len(block)]
        ahead, now = ahead[len(block) :], now + len(block)
