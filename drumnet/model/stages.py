"""What each stage takes and gives, and the one wiring of them: :meth:`Stages.step`."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeVar

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from drumnet.errors import DrumnetError
from drumnet.model.bars.positions import BarPositions, CausalFinder
from drumnet.model.bars.rests import RestGate, RestState
from drumnet.model.beats.grid import STEP_FRAMES
from drumnet.model.beats.predictions import BeatPredictions
from drumnet.model.beats.track import Advance, CausalTracker, Track
from drumnet.model.drums.gate import GateState, NoiseGate
from drumnet.model.drums.network import HitLogits
from drumnet.model.drums.picking import ROLL_LAG_FRAMES, Detections
from drumnet.model.drums.threshold import LevelThreshold
from drumnet.model.drums.transcriber import Transcription
from drumnet.model.frontend.resampler import Resampler, ResamplerState
from drumnet.model.frontend.timing import SAMPLE_RATE

_State = TypeVar("_State")
_Beats = TypeVar("_Beats")
_Bars = TypeVar("_Bars")


class DrumStage(Protocol[_State]):
    """From ``[batch, frames * HOP_SAMPLES]`` of audio at 44.1 kHz to hits, and their roll."""

    def initial_state(self, batch: int) -> _State: ...

    def __call__(self, audio: Tensor, state: _State) -> tuple[Transcription, _State]: ...


class BeatStage(CausalTracker[_State], Protocol[_State]):
    """A beat tracker, and its offline form."""

    def decode(self, roll: Tensor, frames: Sequence[int], progress: Advance) -> list[Track]:
        """The beats of whole takes that are so many ``frames`` long."""


class BarStage(CausalFinder[_State], Protocol[_State]):
    """A bar finder, and its offline form."""

    def decode(self, roll: Tensor, tracks: Sequence[Track]) -> BarPositions:
        """The positions of whole takes' beats, one take after another: fields of ``[beats]``."""


class Outputs(NamedTuple):
    """Each stage's tensors: the first three by frame, the last two by step of 12 frames."""

    mel: Tensor
    looks: HitLogits
    strokes: Detections
    pulses: BeatPredictions
    places: BarPositions


class TranscriptionState(NamedTuple):
    resampler: ResamplerState
    transcriber: object
    gate: GateState
    threshold: Tensor


class TrackingState(NamedTuple):
    beats: object
    bars: object
    rests: RestState


class State(NamedTuple):
    transcription: TranscriptionState
    tracking: TrackingState


class Stages(nn.Module):
    """Audio to hits to beats to bars, causally. Files, streams and exports all loop over this.

    Attributes:
        step_samples: the audio of one step, in which beats and bars are updated once.
    """

    def __init__(
        self,
        transcriber: DrumStage[_State],
        beats: BeatStage[_Beats],
        bars: BarStage[_Bars],
        gate: NoiseGate,
        rests: RestGate,
        sample_rate: int = SAMPLE_RATE,
    ) -> None:
        super().__init__()
        self.resampler = Resampler(sample_rate)
        self.transcriber: DrumStage = transcriber
        self.gate, self.threshold = gate, LevelThreshold()
        self.beats: BeatStage = beats
        self.bars: BarStage = bars
        self.rests = rests
        self.step_samples = STEP_FRAMES * self.resampler.hop_samples

    def initial_state(self, batch: int) -> State:
        """The state before any audio."""
        return State(self.transcription_state(batch), self.tracking_state(batch))

    def step(self, audio: Tensor, state: State) -> tuple[Outputs, State]:
        """Go on with ``[batch, a multiple of step_samples]`` of audio. Pieces give what the whole gives.

        Example:
            >>> state = model.initial_state(1)
            >>> for piece in audio.split(model.step_samples, dim=1):
            ...     outputs, state = model.step(piece, state)
        """
        batch, shape = len(state.transcription.resampler.samples), list(audio.shape)
        is_batch = isinstance(audio, Tensor) and shape[:-1] == [batch]
        if not (is_batch and shape[1]) or shape[1] % self.step_samples:
            wanted = f"a tensor of [{batch}, a multiple of {self.step_samples}] samples"
            raise DrumnetError(f"a step from this state takes {wanted}, not {shape}")
        transcription, first = self.transcribe(audio, state.transcription)
        (pulses, places), second = self.track(transcription.strokes.roll, state.tracking)
        return Outputs(*transcription, pulses, places), State(first, second)

    def transcription_state(self, batch: int) -> TranscriptionState:
        """The state in which :meth:`transcribe` starts."""
        resampler, transcriber = self.resampler.initial_state(batch), self.transcriber.initial_state(batch)
        gate, threshold = self.gate.initial_state(batch), self.threshold.initial_state(batch)
        return TranscriptionState(resampler, transcriber, gate, threshold)

    def transcribe(
        self, audio: Tensor, state: TranscriptionState
    ) -> tuple[Transcription, TranscriptionState]:
        """The first half of :meth:`step`, for any whole number of frames, so that no hit waits for a step."""
        return self.resample_and_transcribe(audio, state)[1:]

    def resample_and_transcribe(
        self, audio: Tensor, state: TranscriptionState
    ) -> tuple[Tensor, Transcription, TranscriptionState]:
        """:meth:`transcribe`, with the audio as the transcriber got it."""
        audio, resampler = self.resampler(audio, state.resampler)
        (mel, looks, strokes), transcriber = self.transcriber(audio, state.transcriber)
        strokes, gate = self.gate(mel, strokes, state.gate)
        strokes, threshold = self.threshold(audio, strokes, state.threshold)
        state = TranscriptionState(resampler, transcriber, gate, threshold)
        return audio, Transcription(mel, looks, strokes), state

    def tracking_state(self, batch: int) -> TrackingState:
        """The state in which :meth:`track` starts."""
        beats, bars = self.beats.initial_state(batch), self.bars.initial_state(batch)
        return TrackingState(beats, bars, self.rests.initial_state(batch))

    def track(
        self, roll: Tensor, state: TrackingState
    ) -> tuple[tuple[BeatPredictions, BarPositions], TrackingState]:
        """The second half of :meth:`step`, for whole steps of a roll. MIDI comes in here."""
        pulses, beats = self.beats(roll, state.beats)
        places, bars = self.bars(roll, pulses, state.bars)
        pulses, rests = self.rests(roll, pulses, places.meter, state.rests)
        return (pulses, places), TrackingState(beats, bars, rests)

    def forward(self, audio: Tensor, lengths: Tensor | None = None) -> Outputs:
        """One :meth:`step` over whole takes.

        Args:
            audio: ``[batch, samples]``.
            lengths: each take's samples, ``[batch]``; what follows is padding, and gives no events.
        """
        if not (isinstance(audio, Tensor) and audio.ndim == 2 and audio.is_floating_point() and len(audio)):
            raise DrumnetError("audio must be a floating-point tensor of [batch, samples]")
        (batch, samples), hop_samples = audio.shape, self.resampler.hop_samples
        ends = torch.as_tensor([samples] * batch if lengths is None else lengths, device=audio.device)
        if ends.shape != (batch,):
            raise DrumnetError(f"lengths must be [{batch}], one for each take, not {list(ends.shape)}")
        audio = audio.masked_fill(torch.arange(samples, device=audio.device) >= ends.unsqueeze(1), 0)
        # Silence after the end lets the last hits be reported, and completes a step.
        tail = (ROLL_LAG_FRAMES + 1) * hop_samples
        audio = F.pad(audio, (0, tail + -(samples + tail) % self.step_samples))
        (mel, looks, strokes, pulses, places), _ = self.step(audio, self.initial_state(batch))

        frames = torch.arange(mel.shape[1], device=audio.device)
        end_frames = ends.unsqueeze(1) / hop_samples
        struck = strokes.time + frames.view(-1, 1, 1) < end_frames.view(-1, 1, 1, 1)
        falls = frames[STEP_FRAMES - 1 :: STEP_FRAMES] - ROLL_LAG_FRAMES + pulses.ahead < end_frames
        strokes = strokes._replace(found=strokes.found & struck)
        return Outputs(mel, looks, strokes, pulses._replace(announced=pulses.announced & falls), places)
