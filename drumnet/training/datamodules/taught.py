"""The second pass as the transcriber's teacher, on recordings that have no labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from drumnet.data.datasets.dataset import Hits
from drumnet.data.datasets.excerpts import draw_clips
from drumnet.data.examples.hits import Examples
from drumnet.data.synthesis.recordings import matching
from drumnet.errors import UsageError
from drumnet.inference.analyzer import Analyzer
from drumnet.io.audio import Recording, open_recording
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.model.second_pass.decoding import knows
from drumnet.training.datamodules.base import mixture
from drumnet.training.datamodules.stored import TranscriberClips

#: The clips that are cut from the recordings are this many times as long as those.
_COVERAGE = 3


@dataclass(kw_only=True)
class TaughtClips(TranscriberClips):
    """Among the rendered clips, a ``taught_share`` is of recordings that the model labels as whole files.

    Args:
        unlabelled: glob patterns of audio files.
    """

    unlabelled: Sequence[str]
    taught_share: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.model.second_pass or not knows(self.model.transcriber.names):
            raise UsageError("the base model has no second pass for its drums, and so no teacher")
        self.tie = partial(self.model.second_pass.tie_to, self.model.transcriber)
        self.paths = [path for pattern in self.unlabelled for path in matching(pattern)]

    def sources(self) -> tuple[Examples, Examples]:
        self.tie()
        analyzer = Analyzer(self.model)
        takes = [_labelled(open_recording(path), analyzer) for path in self.paths]
        seconds = sum(recording.duration for recording, _ in takes)
        drawn = draw_clips(takes, self.clip_frames, 0.06, np.random.default_rng(0))
        count, encode = 1 + int(_COVERAGE * seconds / (self.clip_frames * FRAME_SECONDS)), self.encoder()
        taught = self.drawn([encode(clip) for clip, _ in islice(drawn, count)])
        rendered, validation = super().sources()
        return partial(mixture, [(taught, self.taught_share), (rendered, 1 - self.taught_share)]), validation


def _labelled(recording: Recording, analyzer: Analyzer) -> tuple[Recording, Hits]:
    hits = analyzer(str(recording.path)).hits
    times, velocities = np.array([(hit.time, hit.velocity) for hit in hits]).reshape(-1, 2).T
    return recording, Hits(times, np.array([hit.drum for hit in hits], object), velocities, [])
