"""The default beat stage: a learned scorer over a bank of tempi, and a forward filter."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn

from drumnet.model.beats.alignment import SPAN_FRAMES, Aligner
from drumnet.model.beats.announcer import Announcer, AnnouncerState
from drumnet.model.beats.filter import Estimate, TempoFilter
from drumnet.model.beats.grid import STEP_FRAMES
from drumnet.model.beats.offline import decode_beats
from drumnet.model.beats.predictions import ANNOUNCE_FRAMES, BeatPredictions
from drumnet.model.beats.scorer import TempoScorer
from drumnet.model.beats.search import TempoSearch
from drumnet.model.beats.sensing import SensingState, sense, sensing_state
from drumnet.model.beats.track import Advance, Track, decode_causally
from drumnet.model.layers.calibration import Calibration
from drumnet.model.targets import arguments_of


class TrackerState(NamedTuple):
    sensing: SensingState
    announcer: AnnouncerState


class BeatTracker(nn.Module):
    """Follow the pulse of a roll, and announce each beat before it falls.

    A subclass with a ``forward`` of its own also tracks whole takes by that, unless it has a ``decode``.

    Args:
        channels, width, context: see :class:`TempoScorer`.
        scored, weight: see :class:`TempoSearch`.
        drift, jump: see :class:`TempoFilter`.
        patience: beats of silence after which the drummer has stopped: more than the longest bar. In
            shorter ones, :class:`drumnet.model.bars.rests.RestGate` ends the count sooner.
    """

    def __init__(
        self,
        *,
        channels: int = 8,
        width: int = 40,
        context: int = 160,
        scored: int = 8,
        weight: float = 0.25,
        drift: float = 0.05,
        jump: float = 1e-5,
        patience: float = 8.4,
    ) -> None:
        super().__init__()
        self.arguments = arguments_of(locals())
        scorer = TempoScorer(channels, width, context)
        self.search = TempoSearch(scorer, TempoFilter(drift, jump), scored, weight, patience)
        self.aligner = Aligner(scatter=0.2)  # any more, and real grooves lose bars
        # Frames from the end of a step back to each that the aligner fits, which is never the last.
        self.recency = nn.Buffer(torch.arange(-SPAN_FRAMES, 0) - 0.5, persistent=False)
        self.announcer = Announcer(ANNOUNCE_FRAMES)
        self.calibration = Calibration()

    def __init_subclass__(cls) -> None:
        if "forward" in vars(cls) and "decode" not in vars(cls):
            cls.decode = decode_causally  # type: ignore[method-assign]

    def initial_state(self, batch: int) -> TrackerState:
        sensing = sensing_state(self.search, batch)
        return TrackerState(sensing, AnnouncerState(sensing.trust, sensing.trust, sensing.trust))

    def forward(self, roll: Tensor, state: TrackerState) -> tuple[BeatPredictions, TrackerState]:
        """Track ``[batch, steps * STEP_FRAMES, roles]``."""
        sensed, sensing = sense(self.search, roll, state.sensing)
        estimate = self._aligned(sensed.estimate, state.sensing.roll, roll)
        estimate = estimate._replace(mass=self.calibration(estimate.mass, sensed.odds.clamp(-5.0, 20.0)))
        pulses, announcer = self.announcer(estimate, sensed.active, state.announcer)
        return pulses, TrackerState(sensing, announcer)

    def decode(self, roll: Tensor, frames: Sequence[int], progress: Advance) -> list[Track]:
        """The beats of whole takes that are so many ``frames`` long, each in the light of those after it."""
        return decode_beats(self.search, roll, frames, progress)

    def _aligned(self, estimate: Estimate, before: Tensor, roll: Tensor) -> Estimate:
        span, step = SPAN_FRAMES, STEP_FRAMES
        shares, offsets = self.aligner.onsets(torch.cat([before[:, step - span - 2 :], roll], dim=1))
        since = estimate.phase * estimate.period
        distances = offsets.unfold(1, span, step) + self.recency + since.unsqueeze(2)
        later, period = self.aligner(shares.unfold(1, span, step), distances, estimate.period)
        return Estimate((since - later) / period, period, estimate.mass)
