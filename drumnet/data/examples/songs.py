"""Songs that are rendered once and kept, and the examples from them for the stages that count."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
import torch.nn.functional as F
from numpy.random import Generator
from torch import Tensor

from drumnet.data.augmentation.spectrograms import retuned, under, uniform, wobbled
from drumnet.data.bars import Clip, clip_of
from drumnet.data.examples.hits import band_targets
from drumnet.data.examples.stored import shuffled
from drumnet.data.examples.tempo import TempoExample, tempo_example
from drumnet.data.performance import Performance
from drumnet.data.songs import SongClip
from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.frontend.accompaniment import CHORD_BUMP
from drumnet.model.frontend.pitch import PitchSpectrogram
from drumnet.model.frontend.spectrogram import MelSpectrogram, mel_edges
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.model.metrical_pass.features import PITCH_FRAMES
from drumnet.vocabulary import CHORD, NOTE

#: The label of a beat that only pads an example, as ``cross_entropy`` knows it.
NO_LABEL = -100

_MOMENTS = 6


class StoredSong(NamedTuple):
    """Log magnitudes and the listener's targets in half precision; onsets' times; three rows of beats."""

    mel: Tensor
    pitches: Tensor
    band: Tensor
    onsets: Tensor
    beats: Tensor
    is_drums_alone: bool


class SongExample(NamedTuple):
    """An excerpt, and what each stage should make of it. The roll of the last two is left to the model.

    Attributes:
        band: each of the listener's targets, and ``is_labelled`` whether that one is known.
    """

    mel: Tensor
    pitches: Tensor
    band: Tensor
    is_labelled: Tensor
    is_drums_alone: Tensor
    tempo: TempoExample
    bars: Clip


def stored_song(mel: MelSpectrogram, pitches: PitchSpectrogram, clip: SongClip) -> StoredSong:
    audio, played = torch.from_numpy(clip.audio).float()[None], clip.performance
    bands, partials = (each(audio, each.initial_state(1))[0][0].log().half() for each in (mel, pitches))
    beats = torch.from_numpy(np.stack([played.beats, played.positions, played.meters]))
    onsets = torch.from_numpy(played.times if len(played.times) else played.beats).float()
    return StoredSong(bands, partials, _targets(clip, len(bands)).half(), onsets, beats, clip.is_drums_alone)


def _targets(clip: SongClip, frames: int) -> Tensor:
    """Bumps for a band's stresses, notes and chords. A recording's chords are supposed to change by bars."""
    played = clip.performance
    beats, positions = (
        each[: 0 if clip.is_drums_alone else None] for each in (played.beats, played.positions)
    )

    def bumps(label: str, kept: np.ndarray, height: float = 1.0) -> Tensor:
        strokes = beats[kept], np.full(kept.sum(), label, object), np.full(kept.sum(), height)
        return band_targets(played.with_strokes(*strokes), frames, CHORD_BUMP)

    stresses = [bumps(NOTE, kept)[:, :1] for kept in (positions % 2 == 1, positions % 2 == 0, positions == 1)]
    own = band_targets(played, frames, CHORD_BUMP) if len(played.times) else bumps(CHORD, positions == 1, 0.5)
    return torch.cat([*stresses, own], dim=1)


def song_examples(
    songs: Sequence[StoredSong], frames: int, beats: int, hinted_share: float, rng: Generator
) -> Iterator[SongExample]:
    """Endless excerpts of so many frames, each with so many beats to place in the bar."""
    no_roll, seconds = torch.zeros(0), (frames - ROLL_LAG_FRAMES) * FRAME_SECONDS
    for song in shuffled(songs, rng):
        hop = int(rng.integers((len(song.mel) - frames) // PITCH_FRAMES + 1))
        times, positions, meters = song.beats.numpy()
        start, onsets = hop * PITCH_FRAMES, song.onsets.numpy()
        whole = Performance(0.0, onsets, onsets, onsets, times, positions.astype(int), meters.astype(int))
        take = whole.excerpt(start * FRAME_SECONDS, seconds)
        if (first := int(rng.integers(2, 9))) < len(take.beats):
            _, *fields, labels = clip_of(
                take.only(np.zeros(0, int)), slice(first, first + beats), rng, rng.uniform(0.2, 1.5)
            )
        else:
            fields, labels = [torch.ones(0)] * 3, torch.zeros(0, dtype=torch.long)
        padding, kept = (0, beats - len(labels)), slice(start, start + frames)
        padded = [F.pad(each, padding, value=12) for each in fields]
        bars = Clip._make([no_roll, *padded, F.pad(labels, padding, value=NO_LABEL)])
        end = min(seconds, take.beats[-1] + 0.5) if len(take.beats) else seconds
        tempo = tempo_example(no_roll, take, end, 0, _MOMENTS, hinted_share, rng)
        is_labelled = song.band.any(0) | (song.is_drums_alone or not len(times))
        yield SongExample(
            song.mel[kept],
            song.pitches[hop:][: frames // PITCH_FRAMES],
            song.band[kept],
            is_labelled,
            torch.tensor(song.is_drums_alone),
            tempo,
            bars,
        )


def varied(mel: Tensor, pitches: Tensor, has_no_band: Tensor) -> tuple[Tensor, Tensor]:
    """From levels to magnitudes, retuned and recoloured. Some bands have another song faintly behind them."""
    mel, pitches = wobbled(retuned(mel, [mel_edges(mel.shape[2])])[0]).exp_(), wobbled(pitches.float()).exp_()
    is_clear = (uniform(mel) > 0.4) | has_no_band.view(-1, 1, 1)
    decibels = uniform(mel, -24, -6).masked_fill(is_clear, -torch.inf)
    return under(mel, mel.roll(1, 0), decibels), under(pitches, pitches.roll(1, 0), decibels + 3)
