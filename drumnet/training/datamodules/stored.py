"""Rendering a clip costs more than learning from it, so each is kept in a folder and used often."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cache, partial
from itertools import islice
from pathlib import Path

import numpy as np
import torch

from drumnet.data.clips import Clip
from drumnet.data.examples.candidates import unpacked, varied
from drumnet.data.examples.hits import Examples
from drumnet.data.examples.stored import StoredClip, stored_clip, varied_examples, whole_example
from drumnet.errors import UsageError
from drumnet.io.files import atomic_write, write_text
from drumnet.io.text import read_text
from drumnet.model.frontend.spectrogram import MelSpectrogram
from drumnet.model.second_pass.features import Spectrogram
from drumnet.training.datamodules.base import mixture
from drumnet.training.datamodules.hits import RenderedClips

_FORMAT = 1
_CLIPS_PER_FILE = 250
_NOT_HEARD = ("model", "batch_size", "workers", "repeats", "folder", "plain_share")


@dataclass(kw_only=True)
class _StoredClips(RenderedClips):
    """Spectrograms in ``folder``, which are rendered if missing.

    Args:
        clips: how many are rearranged, so that every drum is often heard in every part.
        plain_clips: how many are as they were played, and so teach how rare some drums are.
        plain_share: how often training draws one of those.
    """

    folder: str | None
    clips: int
    plain_clips: int
    plain_share: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.folder:
            raise UsageError("give data.clips=FOLDER, in which the rendered clips are kept")

    def encoder(self) -> Callable[[Clip], StoredClip]:
        mel = MelSpectrogram(self.model.transcriber.network.bands)
        return partial(stored_clip, spectrogram=Spectrogram(), mel=mel)

    def varied(self, clips: Sequence[StoredClip]) -> Examples:
        """Endless training examples from some clips."""
        raise NotImplementedError

    def whole(self, clip: StoredClip) -> tuple:
        """A validation example."""
        raise NotImplementedError

    def sources(self) -> tuple[Examples, Examples]:
        shares = {"training": 1 - self.plain_share, "plain": self.plain_share}
        parts = [(self.varied(self.stored(split)), share) for split, share in shares.items() if share]
        held_out = self.stored("validation")
        self.__dict__.pop("_shared", None)  # the sounds take gigabytes
        return partial(mixture, parts), lambda _: map(self.whole, held_out)

    def stored(self, split: str) -> list[StoredClip]:
        """Each file has its own seed, and each run its own order, so runs at one time share the work."""
        counts = {"validation": self.validation_clips, "training": self.clips, "plain": self.plain_clips}
        source = cache(partial(self.rendered, split != "validation", split == "plain"))
        wanted, seed = counts[split], list(counts).index(split)
        starts = range(0, wanted, _CLIPS_PER_FILE)
        paths = [Path(str(self.folder), f"{split}_{index:03}.pt") for index in range(len(starts))]
        self._claim_folder()
        for index in np.random.default_rng().permutation(len(paths)):
            if not paths[index].exists():
                fresh = source()(np.random.default_rng([seed, index]))
                _write(paths[index], islice(fresh, min(wanted - starts[index], _CLIPS_PER_FILE)))
        files = (torch.load(path, mmap=True, weights_only=True) for path in paths)
        return [StoredClip(*clip) for file in files for clip in file]

    def _claim_folder(self) -> None:
        """Refuse clips that were rendered otherwise, which would pass for those of these settings."""
        path, bands = Path(str(self.folder), "settings.json"), self.model.transcriber.network.bands
        own = {each.name: getattr(self, each.name) for each in fields(_StoredClips)}
        settings = {"format": _FORMAT, **own, "bands": bands}
        text = json.dumps({name: each for name, each in settings.items() if name not in _NOT_HEARD}, indent=1)
        if not path.exists():
            write_text(path, text)
        before = json.loads(read_text(path))
        if changed := [name for name, each in json.loads(text).items() if before.get(name) != each]:
            raise UsageError(
                f"{path}: these clips were rendered with another {changed[0]}; give a new data.clips"
            )


@dataclass(kw_only=True)
class SecondPassClips(_StoredClips):
    def varied(self, clips: Sequence[StoredClip]) -> Examples:
        return partial(varied, [(clip.spectrogram, clip.hits) for clip in clips])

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

    def varied(self, clips: Sequence[StoredClip]) -> Examples:
        return partial(varied_examples, clips, self.model.transcriber.names, self.excerpt_frames)

    def whole(self, clip: StoredClip) -> tuple:
        return whole_example(clip, self.model.transcriber.names)


def _write(path: Path, clips: Iterable[StoredClip]) -> None:
    plain = [tuple(clip) for clip in clips]
    with atomic_write(path) as temporary:
        torch.save(plain, temporary)
