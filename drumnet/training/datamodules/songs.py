"""Whole songs as audio, beside performances without audio, for the stages that count."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from numpy.random import Generator
from torch.utils._pytree import tree_map
from torch.utils.data import default_collate

from drumnet.data.examples.hits import Examples
from drumnet.data.examples.songs import SongExample, StoredSong, song_examples, stored_song, varied_songs
from drumnet.data.examples.tempo import TempoExample
from drumnet.data.repertoire import Repertoire
from drumnet.data.songs import render_songs
from drumnet.data.synthesis.backing import read_songs
from drumnet.errors import UsageError
from drumnet.model.frontend.spectrogram import MelSpectrogram
from drumnet.training.datamodules.bars import BarData, BarExample
from drumnet.training.datamodules.beats import BeatData
from drumnet.training.datamodules.hits import Split, mapped
from drumnet.training.datamodules.store import StoredData

#: One song of the backing in so many is kept for validation.
_HELD_OUT_EVERY = 20


class CountingExample(NamedTuple):
    """Some songs, and one performance without audio for each of the two stages."""

    songs: SongExample
    tempo: TempoExample
    bars: BarExample


@dataclass(kw_only=True)
class SongData(StoredData):
    """See :func:`drumnet.data.songs.render_songs`.

    Args:
        songs: holds ``training`` and ``validation``, two folders of real music with its beats.
        songs_per_example: ``batch_size`` counts the performances without audio, each with so many songs.
        beats, bars: give those performances, so that MIDI and other meters are not forgotten.
    """

    songs: str | None
    recorded_share: float
    excerpt_frames: int
    songs_per_example: int
    beats: Callable[..., BeatData]
    bars: Callable[..., BarData]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.excerpt_frames > self.clip_frames:
            raise UsageError(f"excerpt_frames can be no more than clip_frames, which is {self.clip_frames}")

    def settings(self) -> dict[str, object]:
        return super().settings() | {"songs": self.songs, "recorded_share": self.recorded_share}

    def rendered(self, split: Split = "training") -> Examples:
        (takes, backing, recordings), is_training = self._shared, split == "training"
        songs = partial(
            render_songs,
            Repertoire(takes, self.invented_share),
            self.kits_for(split),
            self.clip_frames,
            self.synthetic_share * is_training,
            [song for index, song in enumerate(backing, 1) if bool(index % _HELD_OUT_EVERY) == is_training],
            self.band_share,
            read_songs(Path(self.songs, split), is_backing=False) if self.songs else [],
            self.recorded_share,
            recordings,
        )
        return partial(
            mapped, partial(stored_song, mel=MelSpectrogram(self.model.transcriber.network.bands)), songs
        )

    def sources(self) -> tuple[Examples, Examples]:
        shared: Mapping[str, Any] = {"model": self.model, "batch_size": self.batch_size}
        beats, bars = self.beats(**shared), self.bars(**shared)
        symbolic = beats.sources()[0], bars.sources()[0]

        def examples(split: Split) -> Examples:
            songs = [StoredSong(*song) for song in self.stored(split)]
            drawn = partial(
                song_examples, songs, self.excerpt_frames, bars.clips["beats"], beats.hinted_share
            )
            return partial(_together, drawn, self.songs_per_example if split == "training" else 1, symbolic)

        return examples("training"), examples("validation")

    def on_after_batch_transfer(self, batch: CountingExample, dataloader_idx: int) -> CountingExample:
        songs = tree_map(lambda field: field.flatten(0, 1), batch.songs)
        if self.trainer and self.trainer.training:
            return batch._replace(songs=varied_songs(songs))
        return batch._replace(songs=songs._replace(mel=songs.mel.float().exp(), band=songs.band.float()))


def _together(
    songs: Examples, count: int, others: Sequence[Examples], rng: Generator
) -> Iterator[CountingExample]:
    drawn, (tempi, bars) = songs(rng), (source(rng) for source in others)
    while True:
        yield CountingExample(default_collate([next(drawn) for _ in range(count)]), next(tempi), next(bars))
