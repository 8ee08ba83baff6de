"""Rendering a clip costs more than learning from it, so each is kept in a folder and used often."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.utils.data import DataLoader

from drumnet.data.examples.hits import Examples
from drumnet.errors import UsageError
from drumnet.io.files import atomic_write, write_text
from drumnet.io.text import read_text
from drumnet.training.datamodules.hits import RenderedClips, Split

_FORMAT = 1
_CLIPS_PER_FILE = 250


@dataclass(kw_only=True)
class StoredData(RenderedClips):
    """So many ``clips`` as tuples of tensors in ``folder``, which the ``workers`` render if missing."""

    folder: str | None
    clips: int

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.folder:
            raise UsageError("give data.clips=FOLDER, in which the rendered clips are kept")

    def counts(self) -> Mapping[Split, int]:
        return {"validation": self.validation_clips, "training": self.clips}

    def settings(self) -> dict[str, object]:
        """All that decides what is rendered."""
        names = {each.name for each in fields(RenderedClips)} - {"model", "batch_size", "workers", "repeats"}
        transcriber = self.model.transcriber
        model = {"bands": transcriber.network.bands, "drums": transcriber.names}
        return {
            "format": _FORMAT,
            "clips": self.counts(),
            **model,
            **{name: getattr(self, name) for name in sorted(names)},
        }

    def render(self) -> None:
        """Each file has its own seed, and each run its own order, so runs at one time share the work."""
        self._claim_folder()
        for seed, (split, count) in enumerate(self.counts().items()):
            files = [
                (path, [seed, index], min(count - index * _CLIPS_PER_FILE, _CLIPS_PER_FILE))
                for index, path in enumerate(self._paths(split))
                if not path.exists()
            ]
            if files:
                order: Any = [files[index] for index in np.random.default_rng().permutation(len(files))]
                write: Any = partial(_write, self.rendered(split))
                list(DataLoader(order, None, num_workers=self.workers, collate_fn=write))
        self.__dict__.pop("_shared", None)  # the sounds take gigabytes

    def stored(self, split: Split) -> list[tuple]:
        self.render()
        return [
            clip for path in self._paths(split) for clip in torch.load(path, mmap=True, weights_only=True)
        ]

    def _paths(self, split: Split) -> list[Path]:
        count = -(-self.counts()[split] // _CLIPS_PER_FILE)
        return [Path(str(self.folder), f"{split}_{index:03}.pt") for index in range(count)]

    def _claim_folder(self) -> None:
        """Refuse clips that were rendered otherwise, which would pass for those of these settings."""
        path, text = Path(str(self.folder), "settings.json"), json.dumps(self.settings(), indent=1)
        if not path.exists():
            write_text(path, text)
        before = json.loads(read_text(path))
        if changed := [name for name, each in json.loads(text).items() if before.get(name) != each]:
            raise UsageError(
                f"{path}: these clips were rendered with another {changed[0]}; give a new data.clips"
            )


def _write(source: Examples, file: tuple[Path, list[int], int]) -> None:
    path, seed, count = file
    if not path.exists():
        clips = [tuple(clip) for clip in islice(source(np.random.default_rng(seed)), count)]
        with atomic_write(path) as temporary:
            torch.save(clips, temporary)
