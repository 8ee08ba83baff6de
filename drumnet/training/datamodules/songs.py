"""Whole songs as audio, beside performances without audio, for the stages that count."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from numpy.random import Generator
from torch import Tensor
from torch.utils._pytree import tree_map
from torch.utils.data import default_collate

from drumnet.data.examples.hits import Examples
from drumnet.data.examples.songs import SongExample, StoredSong, song_examples, stored_song, varied
from drumnet.data.examples.tempo import TempoExample
from drumnet.data.repertoire import Repertoire
from drumnet.data.songs import render_songs
from drumnet.data.synthesis.backing import read_songs
from drumnet.errors import UsageError
from drumnet.model.frontend.pitch import PitchSpectrogram
from drumnet.model.frontend.spectrogram import MelSpectrogram
from drumnet.model.metrical_pass.features import PITCH_FRAMES
from drumnet.training.datamodules.bars import BarData, BarExample
from drumnet.training.datamodules.beats import BeatData
from drumnet.training.datamodules.hits import Split, mapped
from drumnet.training.datamodules.store import StoredData

#: One song of the backing in so many is kept for validation.
_HELD_OUT_EVERY = 20

_Songs = TypeVar("_Songs", bound=tuple)


class CountingExample(NamedTuple):
    """Some songs, and one performance without audio for each of the two stages."""

    songs: SongExample
    tempo: TempoExample
    bars: BarExample


@dataclass(kw_only=True)
class StoredSongs(StoredData):
    """See :func:`drumnet.data.songs.render_songs`.

    Args:
        songs: holds ``training`` and ``validation``, two folders of real music with its beats.
        songs_per_example: ``batch_size`` counts the performances without audio, each with so many songs.
    """

    songs: str | None
    recorded_share: float
    songs_per_example: int

    def settings(self) -> dict[str, object]:
        return super().settings() | {"songs": self.songs, "recorded_share": self.recorded_share}

    def songs_for(self, split: Split) -> Examples:
        """Endless songs as audio."""
        (takes, backing, recordings), is_training = self._shared, split == "training"
        return partial(
            render_songs,
            Repertoire(takes, self.invented_share),
            self.kits_for(split),
            self.clip_frames,
            self.synthetic_share * is_training,
            [song for index, song in enumerate(backing, 1) if bool(index % _HELD_OUT_EVERY) == is_training],
            self.band_share,
            read_songs(Path(self.songs, split), False, self.workers) if self.songs else [],
            self.recorded_share,
            recordings,
        )

    def rendered(self, split: Split = "training") -> Examples:
        spectrograms = MelSpectrogram(self.model.transcriber.network.bands), PitchSpectrogram(PITCH_FRAMES)
        return partial(mapped, partial(stored_song, *spectrograms), self.songs_for(split))

    def splits(self) -> Iterator[tuple[list[StoredSong], int]]:
        """The songs for training and then those for validation, each with how many go into an example."""
        yield [StoredSong(*song) for song in self.stored("training")], self.songs_per_example
        yield [StoredSong(*song) for song in self.stored("validation")], 1

    def magnitudes(self, mel: Tensor, pitches: Tensor, has_no_band: Tensor) -> tuple[Tensor, Tensor]:
        """From a batch's stored levels, and varied if it is for training."""
        if self.trainer and self.trainer.training:
            return varied(mel, pitches, has_no_band)
        return mel.float().exp(), pitches.float().exp()

    @staticmethod
    def flattened(songs: _Songs) -> _Songs:
        """The songs of a batch of examples as one batch."""
        return tree_map(lambda field: field.flatten(0, 1), songs)


@dataclass(kw_only=True)
class SongData(StoredSongs):
    """Excerpts of songs, and the performances of ``beats`` and ``bars``, lest MIDI be forgotten."""

    excerpt_frames: int
    beats: Callable[..., BeatData]
    bars: Callable[..., BarData]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.excerpt_frames > self.clip_frames:
            raise UsageError(f"excerpt_frames can be no more than clip_frames, which is {self.clip_frames}")

    def sources(self) -> tuple[Examples, Examples]:
        shared: Mapping[str, Any] = {"model": self.model, "batch_size": self.batch_size}
        beats, bars = self.beats(**shared), self.bars(**shared)
        written = beats.sources()[0], bars.sources()[0]
        sizes = self.excerpt_frames, bars.clips["beats"], beats.hinted_share
        training, validation = (
            partial(together, CountingExample, partial(song_examples, songs, *sizes), count, written)
            for songs, count in self.splits()
        )
        return training, validation

    def on_after_batch_transfer(self, batch: CountingExample, dataloader_idx: int) -> CountingExample:
        songs = self.flattened(batch.songs)
        has_no_band = songs.is_drums_alone | ~songs.tempo.target.flatten(1).any(1)
        mel, pitches = self.magnitudes(songs.mel, songs.pitches, has_no_band)
        return batch._replace(songs=songs._replace(mel=mel, pitches=pitches, band=songs.band.float()))


def together(
    kind: Callable[..., tuple], songs: Examples, count: int, others: Sequence[Examples], rng: Generator
) -> Iterator[tuple]:
    """Examples of a ``kind`` that holds so many songs, and one of each other source."""
    drawn, streams = songs(rng), [source(rng) for source in others]
    while True:
        yield kind(default_collate([next(drawn) for _ in range(count)]), *map(next, streams))
