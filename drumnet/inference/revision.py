"""The second pass over a batch of takes, which runs beside the first and revises its hits at the end."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor

from drumnet.events import Hit
from drumnet.inference.feed import Feed
from drumnet.inference.rows import COLUMNS, events_of, hit_rows
from drumnet.model.frontend.resampler import Resampler
from drumnet.model.frontend.timing import HOP_SAMPLES
from drumnet.model.second_pass.decoding import latest_hit, revise, with_sensitivity
from drumnet.model.second_pass.stage import SecondPass
from drumnet.vocabulary import Drum

#: A hit on a take's last sample shows so many frames later.
_ENDING_FRAMES = 3


class Revision:
    """Keeps the judgement of each candidate, about 2 kB for a second of audio, and none of the sound."""

    def __init__(self, stage: SecondPass, resampler: Resampler, feed: Feed, drums: tuple[Drum, ...]) -> None:
        self.stage, self.resampler, self.feed, self.drums = stage, resampler, feed, drums
        self.state = stage.initial_state(len(feed.recordings))
        self.windows: list[tuple[Tensor, ...]] = []

    def add(self, audio: Tensor, is_last: bool = False) -> None:
        """Go on with a piece at the model's rate."""
        lengths = torch.from_numpy(self.feed.lengths // self.feed.hop_samples + _ENDING_FRAMES)
        windows, self.state = self.stage(audio, self.state, lengths.to(audio.device), is_last)
        self.windows += [(takes, *judgement[:-1]) for takes, judgement in windows]

    def rows(
        self, first: np.ndarray, takes: np.ndarray, sensitivity: Mapping[str, float]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The rows, and their takes, that replace the first pass's."""
        self.add(self.state.magnitudes.new_zeros(len(self.feed.lengths), HOP_SAMPLES), is_last=True)
        owners, logits, frames, velocities, kinds, pitches = (
            torch.cat(each).cpu().numpy() for each in zip(*self.windows, strict=True)
        )
        logits, kinds = with_sensitivity(logits, kinds, sensitivity)
        times = frames * self.resampler.frame_seconds - self.resampler.delay_seconds
        fields = logits, times, velocities, kinds, pitches
        names, tables = [drum.name for drum in self.drums], [np.zeros((0, 1 + COLUMNS))]
        for take in np.unique(takes):  # the others have no onset, so no level by which to tell noise
            own = first[takes == take]
            hits = [hit for hit in events_of(own, names) if isinstance(hit, Hit)]
            end = self.feed.lengths.item(take) / self.feed.recordings[take].sample_rate
            latest = latest_hit(own[:, 0].max(), end)
            rows = hit_rows(revise(hits, latest, *(field[owners == take] for field in fields)), self.drums)
            tables.append(np.insert(rows, 0, take, axis=1))
        table = np.concatenate(tables)
        return table[:, 1:], table[:, 0].astype(int)
