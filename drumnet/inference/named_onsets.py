"""The drum stage, with its onsets taken from a named onset function."""

from typing import Any

import torch
from torch import Tensor, nn

from drumnet.drums.picking import ROLL_LAG_FRAMES
from drumnet.drums.transcriber import Transcriber, Transcription
from drumnet.frontend.onsets import LogDifferenceOnsets
from drumnet.vocabulary import ROLES


class NamedOnsets(nn.Module):
    """Stands in for a transcriber. With ``feeds_roll``, the function also fills the roll's ``onset`` channel."""

    def __init__(self, transcriber: Transcriber, detector: LogDifferenceOnsets, feeds_roll: bool) -> None:
        super().__init__()
        self.transcriber = transcriber
        self.detector = detector
        self.feeds_roll = feeds_roll

    def initial_state(self, batch: int) -> tuple[Any, ...]:
        state = self.transcriber.initial_state(batch)
        # The roll trails the audio by more than the function does, so the function waits for it.
        waiting = state.samples.new_zeros(batch, ROLL_LAG_FRAMES - self.detector.delay_frames)
        return state, self.detector.initial_state(batch), waiting

    def forward(self, audio: Tensor, state: tuple[Any, ...]) -> tuple[Transcription, tuple[Any, ...]]:
        transcription, transcriber_state = self.transcriber(audio, state[0])
        onsets, detector_state = self.detector(audio, state[1])
        strokes, (batch, frames) = transcription.strokes, onsets.strength.shape
        # The detector's two half frames take the places of the two looks.
        strokes.found[..., -1] = onsets.found.view(batch, frames, 2)
        strokes.time[..., -1] = (
            onsets.time.view(batch, frames, 2) - torch.arange(frames, device=audio.device)[:, None]
        )
        strength = torch.cat([state[2], onsets.strength], dim=1)
        if self.feeds_roll:
            strokes.roll[..., ROLES.index("onset")] = strength[:, :frames]
        return transcription, (transcriber_state, detector_state, strength[:, frames:])
