"""A dataset made ready for a run: its labels read and checked, and some takes held out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from drumnet.data.datasets.dataset import Annotation, Dataset
from drumnet.data.datasets.items import Item
from drumnet.data.datasets.splits import split
from drumnet.data.performance import Performance
from drumnet.errors import DrumnetError, UsageError
from drumnet.io.audio import Recording, open_recording
from drumnet.model.drumnet import DrumNet
from drumnet.training.heard import heard_strokes, labelled_strokes


class Corpus:
    """What the phases of a run share. Any fault in a label or a file's header stops it here, before training.

    Args:
        model: gives the vocabulary, and hears the takes for the beat and bar stages.
        root, reader, labels, offset: see :class:`drumnet.data.datasets.dataset.Dataset`.
        split_by, validation: see :func:`drumnet.data.datasets.splits.split`.
    """

    def __init__(
        self,
        model: DrumNet,
        *,
        root: str | None,
        reader: str,
        labels: Mapping[Any, Any],
        offset: float,
        split_by: str,
        validation: float,
    ) -> None:
        if root is None or root == "":
            raise UsageError("give data.root=FOLDER, which holds audio files with labels beside them")
        if not isinstance(labels, Mapping | None):
            raise UsageError("data.labels must give each label a meaning, as in data.labels.rim=snare")
        self.model = model
        self.dataset = Dataset(str(root), model.drums, reader, labels, offset)
        # Beats and bars are learned from strokes alone, so labels of both are of use without audio.
        usable = [
            item
            for item in self.dataset.items
            if item.is_labelled and (item.audio or (item.hits and item.beats))
        ]
        self.left_out = len(self.dataset.items) - len(usable)
        self.training, self.validation = split(usable, split_by, validation)
        if not self.training:
            raise DrumnetError(f"{root}: has no labelled take to train on; drumnet data check says why")
        items = [*self.training, *self.validation]
        self.annotations: dict[Item, Annotation] = {item: self._checked(item) for item in items}
        self.recordings: dict[Item, Recording] = {
            item: open_recording(item.audio) for item in items if item.audio
        }
        self._strokes: dict[Item, Performance] = {}

    def _checked(self, item: Item) -> Annotation:
        annotation = self.dataset.annotation(item)
        if annotation.hits is not None and annotation.hits.unknown:
            first = annotation.hits.unknown[0]
            drums = f"the drums are {', '.join(drum.name for drum in self.model.drums)}"
            raise DrumnetError(first.advice(f"data.labels.{first.label}=", drums))
        return annotation

    def with_hits(self, items: Sequence[Item]) -> list[Item]:
        return [item for item in items if item.hits and item.audio and self.recordings[item].duration]

    def with_beats(self, items: Sequence[Item]) -> list[Item]:
        """One version of each recording, since the others have the same strokes."""
        return list({item.recording: item for item in items if item.beats}.values())

    def strokes(self, item: Item) -> Performance:
        """What the beat and bar stages will be given: what the transcriber hears, or else the labels."""
        if item not in self._strokes:
            hits = self.annotations[item].hits
            self._strokes[item] = (
                labelled_strokes(hits, self.model.drums)
                if hits is not None and item.audio is None
                else heard_strokes(self.model.transcriber, self.recordings[item])
            )
        return self._strokes[item]

    def notices(self) -> list[str]:
        """What the user should know before the run."""
        notices = [f"takes: {len(self.training)} to train on, and {len(self.validation)} held out"]
        if not self.validation:
            notices[0] += ", so validation is on the training takes"
        if self.left_out:
            notices.append(f"{self.left_out} more lack audio or labels; drumnet data check lists them")
        played: Counter[str] = Counter()
        for hits, _ in map(self.annotations.__getitem__, self.with_hits(self.training)):
            played.update(hits.drums if hits else ())
        if played and (absent := [drum.name for drum in self.model.drums if not played[drum.name]]):
            notices.append(f"no stroke is labelled {', '.join(absent)}, which the model may unlearn")
        return notices
