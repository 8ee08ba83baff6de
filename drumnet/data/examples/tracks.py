"""Beats as a tracker might count them, rightly or not, with what the metrical pass should make of them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from drumnet.data.bars import ClipSource, label_indices
from drumnet.data.examples.songs import NO_LABEL, StoredSong
from drumnet.data.examples.stored import shuffled
from drumnet.data.filters import log_uniform
from drumnet.model.bars.finder import LABELS
from drumnet.model.beats.filter import PERIOD_RANGE
from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.model.metrical_pass.features import lay_on_beats
from drumnet.model.metrical_pass.network import Level

#: Each track is cut or padded to so many beats.
BEATS = 72

_POSITIONS = np.array(LABELS)[:, 1]
#: Ways to count: the step and the first counted place, in true beats, and how often each is drawn.
_COUNTS = {
    (1, 0): 60, (2, 0): 8, (2, 1): 4, (1 / 2, 0): 12, (1, 1 / 2): 8, (1, 1 / 4): 0.5, (1, 3 / 4): 1,
    (1, 2 / 3): 0.5, (2 / 3, 0): 1, (3 / 2, 0): 1, (3 / 4, 0): 1, (4 / 3, 0): 1, (3, 0): 1, (1 / 3, 0): 1,
}  # fmt: skip
_SHORT_BAR_SHARE = 0.06


class CountedTrack(NamedTuple):
    """Frames in the roll, periods, levels and labels, ``[BEATS]`` each. Padding has no level."""

    frames: Tensor
    periods: Tensor
    levels: Tensor
    labels: Tensor


class HeardTrack(NamedTuple):
    """A stored song's log magnitudes; whether it is drums alone, or no music; and some counts of it."""

    mel: Tensor
    pitches: Tensor
    has_no_band: Tensor
    tracks: CountedTrack


class WrittenTrack(NamedTuple):
    """The hits of a performance with no audio on the grid of a track, and that track."""

    hits: Tensor
    track: CountedTrack


def heard_tracks(songs: Sequence[StoredSong], count: int, rng: Generator) -> Iterator[HeardTrack]:
    """Hearing a song costs more than judging a track, so each is counted in so many ways."""
    for song in shuffled(songs, rng):
        times, positions, meters = song.beats.numpy()
        beats, labels = times / FRAME_SECONDS + ROLL_LAG_FRAMES, label_indices(meters, positions)
        tracks = [
            counted_track(beats, labels, rng) if len(beats) > 3 else _pulseless(len(song.mel), rng)
            for _ in range(count)
        ]
        has_no_band = torch.tensor(song.is_drums_alone or len(beats) <= 3)
        yield HeardTrack(
            song.mel, song.pitches, has_no_band, CountedTrack(*map(torch.stack, zip(*tracks, strict=True)))
        )


def written_tracks(source: ClipSource, rng: Generator) -> Iterator[WrittenTrack]:
    while True:
        clip = source.draw(rng)
        track = counted_track(clip.frames.double().numpy()[:-1], clip.labels.numpy()[:-1], rng)
        yield WrittenTrack(
            lay_on_beats(clip.roll[None], None, track.frames[None], track.periods[None])[0][0], track
        )


def counted_track(beats: np.ndarray, labels: np.ndarray, rng: Generator) -> CountedTrack:
    """From the true beats' frames and labels. Now and then a bar loses its last beats."""
    low, high = (np.array(PERIOD_RANGE) * (len(beats) - 1) / np.ptp(beats)).tolist()
    ways = [way for way in _COUNTS if low < way[0] < high]
    ways = [way for way in ways if 3 * way[0] < len(beats) - 2] or [(1, 0)]
    shares = np.array([_COUNTS[way] for way in ways])
    step, first = ways[rng.choice(len(ways), p=shares / shares.sum())]
    if step == 2:  # on the strong beats, or on the weak ones
        first = (first + _POSITIONS[labels[0]] - 1) % 2
    places = np.arange(first, len(beats) - 1 + 1e-6, step)
    frames = np.interp(places, np.arange(len(beats)), beats)
    periods, levels = np.gradient(frames), np.full(len(places), Level.WRONG)
    known = np.full(len(places), NO_LABEL)
    if (step, first) == (1, 0):
        levels[:], known = Level.RIGHT, labels
    elif step == 1 / 2:
        levels = np.where(places % 1, Level.DOUBLE_TEMPO_BETWEEN, Level.DOUBLE_TEMPO)
    elif step == 2 or first == 1 / 2:
        levels[:] = Level.HALF_TEMPO if step == 2 else Level.OFF_BEAT
    kept = np.ones(len(places), bool)
    if levels[0] == Level.RIGHT and rng.random() < _SHORT_BAR_SHARE:
        positions, lost = _POSITIONS[labels], rng.choice([1, 2, 2])
        if len(ends := np.flatnonzero((positions[1:] == 1) & (positions[:-1] > lost + 1))):
            end = rng.choice(ends) + 1
            kept[max(end - lost, 0) : end] = False
    return _padded(*(each[kept] for each in (frames, periods, levels, known)), rng=rng)


def _pulseless(length: int, rng: Generator) -> CountedTrack:
    frames = np.arange(ROLL_LAG_FRAMES, length, period := log_uniform(rng, 18, 90))
    return _padded(*np.broadcast_arrays(frames, period, Level.NO_MUSIC, NO_LABEL), rng=rng)


def _padded(*fields: np.ndarray, rng: Generator) -> CountedTrack:
    """Mostly as many beats as fit, with a tracker's errors, which last for many beats in a row."""
    count = min(len(fields[0]), BEATS if rng.random() < 0.85 else int(rng.integers(4, 32)))
    first, error = rng.integers(len(fields[0]) - count + 1), rng.uniform(0.1, 1.0)
    rows = np.tile([[50.0], [50.0], [NO_LABEL], [NO_LABEL]], BEATS)
    rows[:, :count] = [field[first : first + count] for field in fields]
    rows[0] += error * (rng.normal() + 0.5 * rng.normal(size=BEATS))
    rows[1] *= 1 + 0.005 * error * rng.normal(size=BEATS)
    frames, periods, levels, labels = torch.from_numpy(rows)
    return CountedTrack(frames.float(), periods.float(), levels.long(), labels.long())
