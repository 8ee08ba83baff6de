"""Counts of whole songs, beside counts of performances without audio, for the metrical pass."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from drumnet.data.bars import ClipSource, read_grooves
from drumnet.data.examples.hits import Examples
from drumnet.data.examples.tracks import HeardTrack, WrittenTrack, heard_tracks, written_tracks
from drumnet.training.datamodules.songs import StoredSongs, together


class TrackExample(NamedTuple):
    heard: HeardTrack
    written: WrittenTrack


@dataclass(kw_only=True)
class TrackData(StoredSongs):
    """Stored songs and performances without audio, counted rightly and wrongly.

    Args:
        tracks_per_song: ways in which each song is counted.
        performances: the arguments of :class:`drumnet.data.bars.ClipSource`.
    """

    tracks_per_song: int
    performances: Mapping[str, Any]

    def sources(self) -> tuple[Examples, Examples]:
        written = partial(written_tracks, ClipSource(read_grooves(self.groove, "train"), **self.performances))
        training, validation = (
            partial(
                together, TrackExample, partial(heard_tracks, songs, self.tracks_per_song), count, [written]
            )
            for songs, count in self.splits()
        )
        return training, validation

    def on_after_batch_transfer(self, batch: TrackExample, dataloader_idx: int) -> TrackExample:
        heard = self.flattened(batch.heard)
        mel, pitches = self.magnitudes(heard.mel, heard.pitches, heard.has_no_band)
        return batch._replace(heard=heard._replace(mel=mel, pitches=pitches))
