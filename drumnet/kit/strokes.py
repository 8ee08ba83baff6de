"""The strokes in a recording, found with no labels and no model, and cut out."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from scipy import ndimage, signal

from drumnet.baselines.onsets.bark import BarkSpectrogram
from drumnet.errors import DrumnetError
from drumnet.io.audio import open_recording, read_audio
from drumnet.model.frontend.resampler import Resampler
from drumnet.model.frontend.timing import FRAME_SECONDS, HOP_SAMPLES, SAMPLE_RATE

_LONGEST_MINUTES = 10

_HOP, _WINDOW = 128, 1024
_HOPS_A_SECOND = SAMPLE_RATE / _HOP
_LONGEST_STROKE = 3 * SAMPLE_RATE
_LEAD, _APPROACH = 16, 160
_ONE_SHOT_SAMPLES = 8 * SAMPLE_RATE
_SILENT_FRAMES = 64

#: Sounds this far below a recording's loudest are handling noise or bleed: 40 dB.
_QUIETEST = 0.01
_LEAST_RISE = 0.3
_MASK = 0.08


class Stroke(NamedTuple):
    """One stroke, at 44.1 kHz.

    Attributes:
        sound: from the attack on.
        before: the 23 ms before the attack, in which earlier strokes may ring.
        time: seconds into the recording.
        clipped: whether its top is flat.
    """

    sound: np.ndarray
    before: np.ndarray
    time: float
    clipped: bool

    @property
    def peak(self) -> float:
        return float(np.abs(self.sound).max())

    @property
    def ringing(self) -> float:
        """The level of what came before, as a share of its own."""
        return float(self.before.std() / (self.sound[:2048].std() + 1e-12))


def read_strokes(path: Path, gap_seconds: float) -> list[Stroke]:
    """Every stroke of a file that is at least ``gap_seconds`` from a clearer one."""
    if open_recording(path).duration > 60 * _LONGEST_MINUTES:
        raise DrumnetError(f"{path}: is longer than {_LONGEST_MINUTES} minutes; cut a part from it")
    samples, rate = read_audio(path)
    if len(samples) < rate // 200 or np.ptp(samples) < 1e-5:
        return []
    resampler = Resampler(rate)
    hop, speed = resampler.hop_samples, resampler.frame_seconds / FRAME_SECONDS
    # After silence, a kick on the first sample is not taken for an offset.
    padded = np.pad(samples - np.median(samples), (_SILENT_FRAMES * hop, -len(samples) % hop + hop))
    audio = resampler(torch.from_numpy(padded)[None], resampler.initial_state(1))[0][0].numpy()
    audio = audio[_SILENT_FRAMES * HOP_SAMPLES :]
    starts = _find_attacks(audio, gap_seconds)
    if _is_one_shot(audio, starts):
        starts = starts[:1]
    flat = _flat_tops(samples, rate)
    noise = float(np.quantile(_envelope(audio[: round(len(samples) * SAMPLE_RATE / rate)]), 0.03))
    strokes = []
    for start, end in zip(starts, [*starts[1:], len(audio)], strict=False):
        time = max(float(start) / SAMPLE_RATE * speed - resampler.delay_seconds, 0.0)
        clipped = bool(flat[round(time * rate) :][: round(gap_seconds * rate)].any())
        before = np.pad(audio[max(start - _WINDOW, 0) : start], (max(_WINDOW - start, 0), 0))
        strokes.append(Stroke(_faded(audio[start:end][:_LONGEST_STROKE], noise), before, time, clipped))
    return strokes


def _find_attacks(audio: np.ndarray, gap_seconds: float) -> list[int]:
    """The sample at which each stroke starts.

    A stroke is a rise of the Bark bands above all that they held in the moments before, so the swell and the
    flutter of a ringing cymbal don't count.
    """
    spectrogram = BarkSpectrogram(24, _HOP, 16000.0)
    padded = torch.from_numpy(np.pad(audio, (0, -len(audio) % _HOP + _WINDOW)))
    bands = spectrogram(padded[None], spectrogram.initial_state(1))[0][0].numpy()
    # What came before a file is unknown. It is taken to be the file's own background.
    background = np.quantile(bands[: max(len(audio) // _HOP, 1)], 0.1, axis=0)
    ahead, behind = 7, 12
    history = np.concatenate([np.tile(2 * background, (ahead + behind, 1)), bands])
    before = ndimage.maximum_filter1d(history, behind, axis=0, origin=-(behind // 2))[: len(bands)]
    # A band counts only if it holds a fair part of the sound, now or lately.
    loudness = np.linalg.norm(bands, axis=1)
    ramp = np.arange(len(bands)) / (0.15 * _HOPS_A_SECOND)
    lately = np.exp(np.maximum.accumulate(np.log(loudness) + ramp) - ramp)
    floor = (_MASK * lately + 0.1 * _QUIETEST * loudness.max())[:, None] / np.sqrt(bands.shape[1])
    rise = np.log((bands + floor) / (before + floor)).clip(min=0)
    strength = np.sqrt(np.mean(rise**2, axis=1))
    peaks, _ = signal.find_peaks(strength, height=_LEAST_RISE, distance=gap_seconds * _HOPS_A_SECOND)
    new = np.linalg.norm((bands - before).clip(min=0), axis=1)
    sizes = ndimage.maximum_filter1d(new, 2 * ahead)[peaks]
    return [_attack(audio, (peak + 1) * _HOP) for peak in peaks[sizes > _QUIETEST * sizes.max(initial=0)]]


def _attack(audio: np.ndarray, revealed: int) -> int:
    """Where the sound first stands out from what went before, in the window that revealed it."""
    first = max(revealed - _WINDOW - 2 * _HOP, 0)
    earlier, around = audio[max(first - _WINDOW, 0) : first + 1], audio[first : revealed + _HOP]
    firsts = []
    for order in (0, 1):  # a stick shows in the difference, even over a loud ring
        old = np.abs(np.diff(earlier, order)).max(initial=0) if first else 0.0
        new = np.abs(np.diff(around, order))
        if len(new):
            top = new.max()
            clear = int(np.argmax(new >= old + 0.12 * (top - old)))
            # A beater touches the head a moment before it moves it.
            since = max(clear - _APPROACH, 0)
            faint = new[since : clear + 1] >= min(1.3 * old + 0.005 * top, new[clear])
            firsts.append((top / (old + 1e-3 * top + 1e-12), since + np.argmax(faint)))
    return max(first + int(max(firsts)[1]) - _LEAD, 0) if firsts else first


def _is_one_shot(audio: np.ndarray, starts: list[int]) -> bool:
    """Whether this is a sample of one stroke. What follows it softly is a rattle, or a hand that stops it."""
    if len(starts) < 2 or len(audio) > _ONE_SHOT_SAMPLES or starts[0] > _WINDOW:
        return False
    return bool(np.abs(audio[starts[1] :]).max() < 0.6 * np.abs(audio[: starts[1]]).max())


def _flat_tops(samples: np.ndarray, rate: int) -> np.ndarray:
    """Whether each sample ends a steep climb to a run of three at the ceiling.

    A deep drum's own crest, once quantised, is flat too, but is reached gently.
    """
    size, reach = np.abs(samples), max(rate // 11025, 1)
    ceiling, earlier = size.max(), np.pad(size, (reach, 0))[: len(size) - 2]
    level = np.abs(np.diff(samples)) <= 1e-7 * ceiling
    return level[:-1] & level[1:] & (size[:-2] >= 0.9999 * ceiling) & (earlier < 0.997 * ceiling)


def _envelope(sound: np.ndarray) -> np.ndarray:
    """The root mean square of each window's worth of samples."""
    return np.sqrt(np.mean(np.pad(sound, (0, -len(sound) % _WINDOW)).reshape(-1, _WINDOW) ** 2, axis=1))


def _faded(sound: np.ndarray, noise: float) -> np.ndarray:
    """The sound until it is lost in the noise, with a gentle end."""
    envelope = _envelope(sound)
    audible = np.flatnonzero(envelope >= min(max(1.5 * noise, 3e-4 * envelope.max()), 0.1 * envelope.max()))
    sound = sound[: (audible[-1] + 2) * _WINDOW].copy()
    tail = len(sound) // 3
    sound[len(sound) - tail :] *= np.cos(np.linspace(0, np.pi / 2, tail, dtype=np.float32)) ** 2
    return sound
