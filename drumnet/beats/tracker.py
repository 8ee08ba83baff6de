"""The default beat stage: a learned scorer over a bank of tempi, and a forward filter."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from drumnet.beats.announcer import LastBeat, announce, stack_pulses
from drumnet.beats.filter import TempoFilter
from drumnet.beats.grid import HISTORY_FRAMES, STEP_FRAMES
from drumnet.beats.pulses import ANNOUNCE_FRAMES, Pulses
from drumnet.beats.scorer import TempoScorer
from drumnet.vocabulary import ROLES


class Evidence(NamedTuple):
    """What one step heard, kept small so that a backward pass can hold an hour of it.

    Attributes:
        tempi: the bank's indices that were scored, ``[batch, scored]``.
        scores: their log odds against the best of them, ``[batch, scored, CELLS_PER_BEAT]``.
        merit: every tempo's best such score when it was last scored, ``[batch, tempi]``.
        active: whether there was a pulse, ``[batch]``.
    """

    tempi: Tensor
    scores: Tensor
    merit: Tensor
    active: Tensor


class Search(NamedTuple):
    """The filter's belief; each tempo's merit, and steps since it was scored; and the signs of a pulse."""

    belief: Tensor
    merit: Tensor
    age: Tensor
    trust: Tensor
    quiet_frames: Tensor
    active: Tensor


class TrackerState(NamedTuple):
    roll: Tensor
    search: Search
    last: LastBeat


class BeatTracker(nn.Module):
    """Follow the pulse of a roll, and announce each beat before it falls.

    Args:
        channels, width, context: the sizes of the :class:`TempoScorer`.
        scored: how many tempi are scored in a step. Most are hopeless, and wait their turn.
        weight: the power to which a step's odds are raised. Steps hear mostly the same strokes, so each
            brings only a little news.
        drift, jump: see :class:`TempoFilter`.
        patience: beats of silence after which the drummer has stopped: more than a bar, less than two.
    """

    def __init__(
        self,
        *,
        channels: int = 8,
        width: int = 40,
        context: int = 160,
        scored: int = 14,
        weight: float = 0.2,
        drift: float = 0.05,
        jump: float = 1e-5,
        patience: float = 6.8,
    ) -> None:
        super().__init__()
        sizes = {"channels": channels, "width": width, "context": context}
        self.arguments = {**sizes, "scored": scored, "weight": weight, "drift": drift, "jump": jump, "patience": patience}
        self.scorer = TempoScorer(**sizes)
        self.filter = TempoFilter(drift, jump)
        self.scored = scored
        self.weight = weight
        self.patience = patience
        self.roles = len(ROLES)
        self.step_frames = STEP_FRAMES
        self.history_frames = HISTORY_FRAMES
        self.announce_frames = ANNOUNCE_FRAMES

    def initial_state(self, batch: int) -> TrackerState:
        zero = self.filter.periods.new_zeros(batch)
        by_tempo = zero.outer(self.filter.periods)
        belief = by_tempo.unsqueeze(2).repeat(1, 1, self.filter.cells)
        roll = zero.new_zeros(batch, self.history_frames, self.roles)
        return TrackerState(roll, Search(belief, by_tempo, by_tempo, zero, zero, zero), LastBeat(zero, zero))

    def forward(self, roll: Tensor, state: TrackerState) -> tuple[Pulses, TrackerState]:
        """Hear ``[batch, steps * STEP_FRAMES, roles]``."""
        pulses, _, state = self.track(roll, state)
        return pulses, state

    def track(self, roll: Tensor, state: TrackerState) -> tuple[Pulses, list[Evidence], TrackerState]:
        """As :meth:`forward`, with each step's evidence too."""
        heard = torch.cat([state.roll, roll], dim=1)
        search, last = state.search, state.last
        pulses: list[Pulses] = []
        evidence: list[Evidence] = []
        for start in range(self.step_frames, roll.shape[1] + 1, self.step_frames):
            past = heard[:, start : start + self.history_frames]
            tempi, scores, merit, age, pulsing = self._score(past, search)
            belief = self.filter(search.belief, self.likelihood(tempi, scores, merit))
            estimate = self.filter.estimate(belief)

            silent = past[:, -self.step_frames :].amax([1, 2]) < 0.02
            quiet_frames = (search.quiet_frames + self.step_frames).clamp(max=1e4) * silent
            playing = quiet_frames + self.announce_frames + 6 < self.patience * estimate.period
            trust = torch.lerp(search.trust, pulsing, 0.15) * playing
            # Slow to start and slower to stop, so that a fill or a break doesn't lose the count.
            active = torch.where(search.active > 0, trust > 0.1, (trust > 0.5) & (estimate.mass > 0.5))
            search = Search(belief * playing.view(-1, 1, 1), merit, age, trust, quiet_frames, active.float())

            step, last = announce(estimate, active, last, self.step_frames, self.announce_frames)
            pulses.append(step)
            evidence.append(Evidence(tempi, scores, merit, active))
        return stack_pulses(pulses), evidence, TrackerState(heard[:, roll.shape[1] :], search, last)

    def likelihood(self, tempi: Tensor, scores: Tensor, merit: Tensor) -> Tensor:
        """A step's :class:`Evidence` on the whole bank. A tempo that wasn't scored keeps its merit, at any phase."""
        stale = (merit - 1).unsqueeze(2).expand(-1, -1, scores.shape[2])
        table = stale.scatter(1, tempi.unsqueeze(2).expand_as(scores), scores)
        return (table * self.weight).exp() * self.filter.allowed.unsqueeze(1)

    def _score(self, past: Tensor, search: Search) -> tuple[Tensor, Tensor, Tensor, Tensor, Tensor]:
        """Score the tempi that are believed, that did well, or that have waited longest."""
        allowed = self.filter.allowed
        believed = (search.belief.sum(2) * 300).clamp(max=30.0)
        # The last term breaks ties in one way on every device.
        urgency = search.merit + search.age + believed + 1e3 * allowed + 1e-3 * self.filter.periods
        tempi = urgency.topk(self.scored, dim=1).indices
        periods = self.filter.periods[tempi]
        odds = self.scorer(past, torch.full_like(periods, self.history_frames - 0.5), periods).logsumexp(2)
        odds = odds + 1e3 * (allowed[tempi] - 1).unsqueeze(2)
        peaks = odds.amax(2)
        best = peaks.amax(1, keepdim=True)
        scores = (odds - best.unsqueeze(2)).clamp(min=-20.0)
        merit = search.merit.scatter(1, tempi, (peaks - best).clamp(min=-20.0))
        age = ((search.age + 1) * allowed).scatter(1, tempi, 0.0)
        return tempi, scores, merit, age, (best[:, 0] + 1).sigmoid()
