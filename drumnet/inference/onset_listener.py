"""A listener whose onsets come from a named onset function."""

from collections.abc import Sequence

import torch
from torch import Tensor

from drumnet.drums.picking import ROLL_LAG_FRAMES
from drumnet.drums.transcriber import Transcriber
from drumnet.frontend.onsets import LogDifferenceOnsets
from drumnet.inference.listener import Listener
from drumnet.inference.rows import COLUMNS, ONSET
from drumnet.vocabulary import ROLES, Drum


class OnsetListener(Listener):
    """With ``feeds_roll``, the function also replaces the roll's ``onset`` channel."""

    def __init__(
        self,
        transcriber: Transcriber,
        drums: Sequence[Drum],
        sample_rate: int,
        detector: LogDifferenceOnsets,
        feeds_roll: bool,
    ) -> None:
        super().__init__(transcriber, drums, sample_rate)
        self.detector = detector.to(self.no_roll.device)
        self.feeds_roll = feeds_roll
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.detector_state = None

    def hear(self, audio: Tensor) -> tuple[Tensor, Tensor]:
        if self.detector_state is None:
            # The roll trails the audio by more than the function does, so the function waits for it.
            self.waiting = audio.new_zeros(ROLL_LAG_FRAMES - self.detector.delay_frames)
        first = self.frames
        rows, roll = super().hear(audio)
        onsets, self.detector_state = self.detector(audio, self.detector_state or self.detector.initial_state(1))
        found = rows.new_zeros(int(onsets.found.sum()), COLUMNS)
        found[:, 0], found[:, 1] = self.seconds(onsets.time[onsets.found].double() + first), ONSET
        strength, self.waiting = torch.cat([self.waiting, onsets.strength[0]]).split([len(roll), len(self.waiting)])
        if self.feeds_roll:
            roll[:, ROLES.index("onset")] = strength
        return torch.cat([rows[rows[:, 1] != ONSET], found]), roll
