"""The default bar stage: a deep belief network classifies each beat, and an HMM keeps the count."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from drumnet.meters import METER_INDEX, METERS
from drumnet.model.bars.pins import pinned_evidence
from drumnet.model.bars.positions import BarPositions, decode_causally
from drumnet.model.bars.repetition import Repetition
from drumnet.model.beats.grid import CELLS_PER_BEAT, STEP_FRAMES, excerpts, lay_on_grid
from drumnet.model.beats.predictions import ANNOUNCE_FRAMES, BeatPredictions
from drumnet.model.beats.track import Track
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.model.layers.dbn import DBN
from drumnet.model.layers.hmm import HMMFilter
from drumnet.model.targets import arguments_of
from drumnet.vocabulary import ROLES

#: What is classified: every pair of an index in ``METERS`` and a position in that meter's bar.
LABELS = tuple((index, beat + 1) for index, meter in enumerate(METERS) for beat in range(meter.beats))

#: Each meter's probability before anything is played.
_PRIOR = {"4/4": 0.8, "3/4": 0.05, "6/8": 0.04, "12/8": 0.03}
_PRIOR |= dict.fromkeys(("5/4", "7/4", "5/8", "7/8"), 0.02)
#: Offline, every beat counts this share of the prior again. The windows of a repeated groove all err alike,
#: so in a long take the slightest lean to a rare meter would otherwise add up and win.
_PRIOR_BY_BEAT = 0.02
#: Offline, the probability that a bar ends before its last beat. Live, no count could wait to see.
_SHORT_BAR = 0.003
#: The offline pass takes this many beats at a time, which keeps float32 frame numbers exact enough.
_BLOCK_BEATS = 256


class BarState(NamedTuple):
    """The latest frames of the roll, ``[batch, frames, roles]``, and the belief, ``[batch, labels]``."""

    history: Tensor
    belief: Tensor


class BarFinder(nn.Module):
    """Finds the meter, and each beat's position in its bar, before the beat falls.

    The DBN is the thesis's fourth (Battenberg, section 5.5.2) with a beat, not a sixteenth, as its step: one
    conditional RBM describes each pair of beats, a second the last ``memory`` beats, and a labelled RBM
    scores :data:`LABELS`. The second is also conditioned on the tempo and on how the groove repeats.

    A subclass with a ``forward`` of its own also places whole takes by that, unless it has a ``decode``.

    Args:
        memory: beats that the network is given.
        hidden: the three machines' hidden units.
        dropout: the share of those that fine-tuning leaves out.
        trust: the weight of each beat's verdict. It is small, because their windows overlap.
        doubt: added to each label's probability, so that no run of a few beats can overturn the count.
        change: the probability that a bar's meter is drawn afresh.
        jump, hold: see :class:`HMMFilter`.
    """

    def __init__(
        self,
        memory: int = 16,
        hidden: Sequence[int] = (48, 192, 64),
        dropout: float = 0.2,
        trust: float = 0.35,
        doubt: float = 0.03,
        change: float = 0.01,
        jump: float = 0.001,
        hold: float = 0.05,
    ) -> None:
        super().__init__()
        self.arguments = arguments_of(locals()) | {"hidden": list(hidden)}
        self.memory = memory
        self.trust, self.doubt = float(trust), float(doubt)
        self.inputs = CELLS_PER_BEAT * len(ROLES)
        self.longest_period = 60 / 40 / FRAME_SECONDS
        self.history_frames = math.ceil((memory + 0.25) * self.longest_period)
        self.repetition = Repetition(memory)
        self.dbn = DBN(
            self.inputs,
            len(LABELS),
            hidden,
            contexts=(1, memory - 2, 0),
            levels=4.0,
            rectified=True,
            cues=self.repetition.outputs + 2,
            dropout=dropout,
        )
        meters, positions = torch.tensor(LABELS).T
        self.filter = HMMFilter(*_bar_chain(meters, positions, change), jump, hold)
        self.decoder = HMMFilter(*_bar_chain(meters, positions, change, _SHORT_BAR), jump)
        self.meters = nn.Buffer(meters.contiguous(), persistent=False)
        self.positions = nn.Buffer(positions.contiguous(), persistent=False)
        self.penalties: Tensor = nn.Buffer(torch.zeros(len(LABELS)), persistent=False)
        # Each of the network's steps starts one cell before a beat, to hold hits that are a little early.
        # These are the cells' later edges, in cells from the announced beat.
        self.offsets = nn.Buffer(torch.arange(-memory * CELLS_PER_BEAT, 0) - 0.5, persistent=False)

    def __init_subclass__(cls) -> None:
        if "forward" in vars(cls) and "decode" not in vars(cls):
            cls.decode = decode_causally  # type: ignore[method-assign]

    def initial_state(self, batch: int) -> BarState:
        """Silence, and no count."""
        history = self.penalties.new_zeros(batch, self.history_frames, len(ROLES))
        return BarState(history, self.penalties.new_zeros([batch, self.penalties.shape[0]]))

    def forward(
        self, roll: Tensor, pulses: BeatPredictions, state: BarState
    ) -> tuple[BarPositions, BarState]:
        """Place the beats that are announced over a roll of ``[batch, steps * STEP_FRAMES, roles]``."""
        known = torch.cat([state.history, roll], dim=1)
        first_end = self.history_frames + STEP_FRAMES - 1
        step_ends = torch.arange(first_end, known.shape[1], STEP_FRAMES, device=roll.device)
        evidence = self.evidence(known, step_ends + pulses.ahead, pulses.period, pulses.ahead)
        beliefs = self.filter(evidence, pulses.announced, pulses.continued, state.belief)
        confidence, labels = beliefs.max(2)
        places = BarPositions(self.positions[labels], self.meters[labels], confidence)
        return places, BarState(known[:, roll.shape[1] :], beliefs[:, -1])

    def observe(self, roll: Tensor, frames: Tensor, periods: Tensor, ahead: Tensor) -> tuple[Tensor, Tensor]:
        """What was played before each beat, laid on that beat's own grid.

        Args:
            roll: ``[batch, frames, roles]``.
            frames: where each beat falls in the roll. This and the rest are ``[batch, beats]``.
            periods: frames between beats.
            ahead: how many frames before each beat the roll is cut off.

        Returns:
            The DBN's sequences, ``[batch * beats, memory, inputs]``, and cues, ``[batch * beats, 1, cues]``.
        """
        cell = periods.clamp(1.0, self.longest_period) / CELLS_PER_BEAT
        grid = lay_on_grid(roll, frames - 2 * cell, cell, self.offsets.shape[0])
        # In a long chunk the roll goes on past the announcement, and a stream wouldn't have that yet.
        now = (0.5 - ahead) / cell
        known = self.offsets <= now.unsqueeze(2)
        sequence = (grid.tanh() * known.unsqueeze(3)).view(-1, self.memory, self.inputs)
        timing = torch.stack([cell.log(), now / CELLS_PER_BEAT], dim=2).view(-1, 1, 2)
        return sequence, torch.cat([timing, self.repetition(sequence)], dim=2)

    def evidence(self, roll: Tensor, frames: Tensor, periods: Tensor, ahead: Tensor) -> Tensor:
        """Each label's log likelihood, ``[batch, beats, labels]``, from the arguments of :meth:`observe`."""
        sequence, cues = self.observe(roll, frames, periods, ahead)
        logits = self.dbn(sequence, cues).view(frames.shape[0], frames.shape[1], -1)
        # Penalised before the softmax, the allowed labels share all its probability; after it, all belief.
        probabilities = (logits + self.penalties).softmax(2)
        return torch.add(self.penalties, (probabilities + self.doubt).log(), alpha=self.trust)

    def restrict(self, meter_name: str) -> None:
        """From now on, consider only this one of ``METERS``."""
        self.penalties = torch.where(self.meters == METER_INDEX[meter_name], 0.0, -1e4)

    def decode(self, roll: Tensor, tracks: Sequence[Track]) -> BarPositions:
        """Place the beats of whole takes, each in the light of those after it: fields of ``[beats]``."""
        return self.decode_with(roll, tracks)

    @torch.no_grad()
    def decode_with(
        self,
        roll: Tensor,
        tracks: Sequence[Track],
        pinned: Tensor | None = None,
        opinion: Tensor | None = None,
    ) -> BarPositions:
        """:meth:`decode`, with more to go by.

        Args:
            pinned: the beats at which a bar must start, a mask of ``[beats]``.
            opinion: further log likelihoods, ``[beats, labels]``.
        """
        counts, joined = np.array([len(track.frame) for track in tracks]), Track.joined(tracks)
        if not counts.any():
            return BarPositions(self.positions[:0], self.meters[:0], self.penalties[:0])
        # A take with fewer beats than another is padded with its last.
        firsts, counted = counts.cumsum() - counts, np.arange(counts.max())
        numbers = firsts[:, None] + np.minimum(counted, counts[:, None] - 1)
        frames, evidence = joined.frame.numpy()[numbers], []
        present = torch.from_numpy(counted < counts[:, None]).to(roll.device)
        periods, continued = (field[numbers].to(roll.device) for field in (joined.period, joined.continued))
        for first in range(0, counts.max(), _BLOCK_BEATS):
            beats, period = frames[:, first : first + _BLOCK_BEATS], periods[:, first : first + _BLOCK_BEATS]
            starts = (beats.min(1).astype(int) - self.history_frames).clip(min=0)
            part = excerpts(roll, np.arange(len(roll)), starts, beats.max(1).astype(int) - starts)
            places = torch.from_numpy(beats - starts[:, None]).to(roll)
            latest = torch.full_like(places, ANNOUNCE_FRAMES - STEP_FRAMES)
            evidence.append(self.evidence(part, places, period.to(roll), latest))
        leaning = torch.cat(evidence, dim=1) + _PRIOR_BY_BEAT * self.filter.restarts.log()
        if opinion is not None:
            leaning += opinion[numbers].to(roll.device)
        labels, confidence = self.decoder.decode(leaning * present.unsqueeze(2), continued & present)
        if pinned is not None:
            takes = zip(leaning, labels, pinned[numbers].to(roll.device) & present, strict=True)
            leaning = torch.stack([pinned_evidence(*take, self.meters, self.positions) for take in takes])
            labels, confidence = self.decoder.decode(leaning * present.unsqueeze(2), continued & present)
        labels = labels[present]
        return BarPositions(self.positions[labels], self.meters[labels], confidence[present])


def _bar_chain(meters: Tensor, positions: Tensor, change: float, short: float = 0.0) -> tuple[Tensor, Tensor]:
    """Transitions and a prior over the labels. The count goes up by one, and meters change at bar lines."""
    shares = torch.tensor([_PRIOR[meter.name] for meter in METERS])[meters]
    lengths = torch.tensor([meter.beats for meter in METERS])[meters]
    following = ((meters[:, None] == meters) & ((positions % lengths + 1)[:, None] == positions)).float()
    at_bar_line = (1 - change) * following + change * shares * (positions == 1)
    within = (1 - short) * following + short * ((meters[:, None] == meters) & (positions == 1))
    return torch.where((positions == lengths)[:, None], at_bar_line, within), shares / lengths
