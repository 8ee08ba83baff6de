"""The drum stage, with its onsets taken from a named onset function."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from drumnet.drums.network import Looks
from drumnet.drums.picking import ROLL_LAG_FRAMES, Strokes
from drumnet.drums.transcriber import Transcriber, TranscriberState
from drumnet.frontend.onsets import LogDifferenceOnsets, OnsetState
from drumnet.vocabulary import ROLES


class _State(NamedTuple):
    transcriber: TranscriberState
    detector: OnsetState
    unreported: list[Tensor]
    strength: Tensor


class NamedOnsets(nn.Module):
    """Stands in for a transcriber. With ``feeds_roll``, the function fills the roll's onset channel too."""

    forward = Transcriber.forward

    def __init__(self, transcriber: Transcriber, detector: LogDifferenceOnsets, feeds_roll: bool) -> None:
        super().__init__()
        self.transcriber = transcriber
        self.picker = transcriber.picker
        self.detector = detector
        self.feeds_roll = feeds_roll

    def initial_state(self, batch: int) -> _State:
        state = self.transcriber.initial_state(batch)
        # The roll trails the audio by more than the function does, so the function waits for it.
        strength = state.samples.new_zeros(batch, ROLL_LAG_FRAMES - self.detector.delay_frames)
        return _State(state, self.detector.initial_state(batch), [], strength)

    def listen(self, audio: Tensor, state: _State) -> tuple[Tensor, Looks, _State]:
        mel, looks, inner = self.transcriber.listen(audio, state.transcriber)
        return mel, looks, state._replace(transcriber=inner, unreported=[*state.unreported, audio])

    def report(self, mel: Tensor, looks: Looks, state: _State) -> tuple[Strokes, _State]:
        strokes, inner = self.transcriber.report(mel, looks, state.transcriber)
        onsets, detector = self.detector(torch.cat(state.unreported, dim=1), state.detector)
        batch, frames = onsets.strength.shape
        # The detector's two half frames take the places of the two looks.
        strokes.found[..., -1] = onsets.found.view(batch, frames, 2)
        strokes.time[..., -1] = onsets.time.view(batch, frames, 2) - torch.arange(frames).to(mel)[:, None]
        strength = torch.cat([state.strength, onsets.strength], dim=1)
        if self.feeds_roll:
            strokes.roll[..., ROLES.index("onset")] = strength[:, :frames]
        return strokes, _State(inner, detector, [], strength[:, frames:])
