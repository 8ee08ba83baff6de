"""Stored clips with labelled hits, which both passes train on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from drumnet.data.clips import Clip
from drumnet.data.examples.candidates import Example, unpacked, varied
from drumnet.data.examples.hits import Examples, HitExample
from drumnet.data.examples.stored import (
    Excerpt,
    StoredClip,
    excerpts,
    shuffled,
    stored_clip,
    varied_examples,
    whole_example,
)
from drumnet.errors import UsageError
from drumnet.model.frontend.spectrogram import MelSpectrogram
from drumnet.model.second_pass.features import Spectrogram
from drumnet.training.datamodules.base import mixture
from drumnet.training.datamodules.hits import Split
from drumnet.training.datamodules.store import StoredData


@dataclass(kw_only=True)
class _StoredClips(StoredData):
    """Its ``clips`` are rearranged, so that every drum is often heard in every part.

    Args:
        plain_clips: how many more are as they were played, and so teach how rare some drums are.
        plain_share: how often training draws one of those.
    """

    plain_clips: int
    plain_share: float = 0.0

    def counts(self) -> Mapping[Split, int]:
        return {**super().counts(), "plain": self.plain_clips}

    def encoder(self) -> Callable[[Clip], StoredClip]:
        mel, names = MelSpectrogram(self.model.transcriber.network.bands), self.model.transcriber.names
        return partial(stored_clip, spectrogram=Spectrogram(), mel=mel, names=names)

    def drawn(self, clips: Sequence[StoredClip]) -> Examples:
        """Endless parts of some clips, from which :meth:`varied` makes a batch."""
        raise NotImplementedError

    def whole(self, clip: StoredClip) -> tuple:
        """A validation example."""
        raise NotImplementedError

    def sources(self) -> tuple[Examples, Examples]:
        shares: dict[Split, float] = {"training": 1 - self.plain_share, "plain": self.plain_share}
        parts = [(self._clips(split), share) for split, share in shares.items() if share]
        self.drumless = [clip for clips, _ in parts for clip in clips if clip.hits[-1, 0] < 0]
        held_out = self._clips("validation")
        training = partial(mixture, [(self.drawn(clips), share) for clips, share in parts])
        return training, lambda _: map(self.whole, held_out)

    def _clips(self, split: Split) -> list[StoredClip]:
        return [StoredClip(*clip) for clip in self.stored(split)]


@dataclass(kw_only=True)
class SecondPassClips(_StoredClips):
    def drawn(self, clips: Sequence[StoredClip]) -> Examples:
        return partial(shuffled, [(clip.spectrogram, clip.hits) for clip in clips])

    def varied(self, batch: Example) -> Example:
        return varied(*batch, [clip.spectrogram for clip in self.drumless])

    def whole(self, clip: StoredClip) -> tuple:
        return unpacked(clip.spectrogram, clip.hits)


@dataclass(kw_only=True)
class TranscriberClips(_StoredClips):
    """Excerpts of ``excerpt_frames`` from the stored clips."""

    excerpt_frames: int

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.excerpt_frames > self.clip_frames:
            raise UsageError(f"excerpt_frames can be no more than clip_frames, which is {self.clip_frames}")

    def drawn(self, clips: Sequence[StoredClip]) -> Examples:
        return partial(excerpts, clips, self.excerpt_frames)

    def varied(self, batch: Any) -> HitExample:
        return varied_examples(Excerpt(*batch), [clip.mel for clip in self.drumless])

    def whole(self, clip: StoredClip) -> tuple:
        return whole_example(clip)
