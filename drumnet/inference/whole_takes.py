"""What offline decoding keeps of a batch of takes as they are transcribed, and its revision of their hits."""

import numpy as np
import torch
from torch import Tensor

from drumnet.inference.feed import Feed
from drumnet.inference.pipeline import Pipeline
from drumnet.inference.revision import Revision
from drumnet.inference.room_noise import velocity_ceilings
from drumnet.inference.rows import RowWriter, roll_of
from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.frontend.pitch import PitchSpectrogram
from drumnet.model.metrical_pass.features import BANDS, PITCH_FRAMES, Sound
from drumnet.model.metrical_pass.stage import Takes
from drumnet.model.stages import Stages
from drumnet.vocabulary import DRUM_ROLES


class WholeTakes:
    """Keeps each frame's loudness, the second pass's judgements, and the metrical pass's levels."""

    def __init__(self, pipeline: Pipeline, stages: Stages, writer: RowWriter, feed: Feed) -> None:
        self.pipeline, self.writer, self.feed = pipeline, writer, feed
        self.revision = None
        if pipeline.second_pass:
            self.revision = Revision(pipeline.second_pass, stages.resampler, feed, pipeline.model.drums)
        self.pitches = PitchSpectrogram(PITCH_FRAMES).to(pipeline.device)
        self.state = self.pitches.initial_state(len(feed.recordings))
        self.loudnesses: list[Tensor] = []
        self.sounds: list[Sound] = []

    def add(self, audio: Tensor, mel: Tensor) -> None:
        """Go on with a piece at the model's rate, and its mel magnitudes."""
        self.loudnesses.append(mel.mean(2))
        if self.revision:
            self.revision.add(audio)
        if (self.pipeline.revises_beats or self.pipeline.revises_bars) and mel.shape[2] == BANDS:
            pitches, self.state = self.pitches(audio, self.state)
            self.sounds.append(Sound.of(mel, pitches))

    def revise(
        self, hits: np.ndarray, takes: np.ndarray, roll: Tensor
    ) -> tuple[np.ndarray, np.ndarray, Takes]:
        """The rows and their takes that replace the first pass's, and all that the metrical pass is given.

        In place, the roll loses a room's noise, and its drums become the mean of both passes', so that a hit
        that only one found is weaker.
        """
        lengths = self.feed.lengths // self.feed.hop_samples
        ceilings = np.ones(roll.shape[:2])
        onsets = np.minimum(self.writer.frames_of(hits).astype(int), lengths[takes])
        for take, loudness in enumerate(torch.cat(self.loudnesses, dim=1).cpu().numpy()):
            own = slice(lengths[take] + 1)
            ceilings[take, own] = velocity_ceilings(loudness[own], onsets[takes == take])
        roll *= torch.from_numpy(np.roll(ceilings > 0, ROLL_LAG_FRAMES, 1)[..., None]).to(roll.device)

        passes, played = [(hits, takes)], []
        if self.revision:
            passes.append(self.revision.rows(hits, takes, self.pipeline.sensitivity))
        for rows, owners in passes:
            most = ceilings[owners, np.minimum(self.writer.frames_of(rows).astype(int), lengths[owners])]
            rows[:, 3] = np.minimum(rows[:, 3], most)
            hits, takes = rows[most > 0], owners[most > 0]
            frames = self.writer.frames_of(hits) + takes * roll.shape[1]
            drawn = roll_of(hits, frames, self.pipeline.model.drums, roll.shape[:2].numel())
            played.append(drawn.view(*roll.shape[:2], -1).to(roll))
        if self.revision:
            roll[..., : len(DRUM_ROLES)].lerp_(played[1][..., : len(DRUM_ROLES)], 0.5)
        ends = self.feed.lengths / self.feed.hop_samples + ROLL_LAG_FRAMES
        return hits, takes, Takes.of(roll, played[0].lerp(played[-1], 0.5), self._sound(), ends)

    def _sound(self) -> Sound | None:
        pieces, self.sounds = self.sounds, []
        return Sound(*(torch.cat(levels, dim=1) for levels in zip(*pieces, strict=True))) if pieces else None
