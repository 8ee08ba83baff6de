"""The autocorrelation tracker behind the interface that all trackers share."""

import numpy as np
import torch
from torch import Tensor

from drumnet.beats.autocorrelation.base_period import BasePeriodModel
from drumnet.beats.autocorrelation.listener import Listener, Verdict
from drumnet.beats.grid import STEP_FRAMES
from drumnet.beats.pulses import Pulses
from drumnet.errors import UsageError
from drumnet.frontend.timing import FRAME_SECONDS

_DEFAULT_RANGE = (40.0, 260.0)
_SLOWEST, _FASTEST = 20.0, 400.0  # two beats must fit the longest lag, and at most one a step


class AutocorrelationTracker:
    """Battenberg's causal beat tracker. It holds no state, so streams can share it.

    Args:
        tempo_range: the lowest and highest tempo to look for, in BPM; 40 to 260 by default.
    """

    def __init__(self, tempo_range: tuple[float, float] | None = None) -> None:
        low, high = tempo_range or _DEFAULT_RANGE
        if not (0 < low <= high and low <= _FASTEST and high >= _SLOWEST):
            raise UsageError(f"tempo {low:g}-{high:g}: not a range within {_SLOWEST:g}-{_FASTEST:g} BPM")
        frames_a_minute = 60 / FRAME_SECONDS
        shortest, longest = frames_a_minute / min(high, _FASTEST), frames_a_minute / max(low, _SLOWEST)
        self._model = BasePeriodModel(shortest, longest)

    def initial_state(self, batch: int) -> list[Listener]:
        """The state of ``batch`` streams that have heard nothing."""
        return [Listener(self._model) for _ in range(batch)]

    def __call__(self, roll: Tensor, state: list[Listener]) -> tuple[Pulses, list[Listener]]:
        """Hear ``roll``, ``[batch, steps * STEP_FRAMES, roles]``. The state is advanced in place."""
        batch, frames, roles = roll.shape
        # One NaN would stay in the running sums for ever.
        heard = np.nan_to_num(roll.detach().cpu().double().numpy(), posinf=0.0, neginf=0.0)
        verdicts = np.zeros((batch, frames // STEP_FRAMES, len(Verdict._fields)), np.float32)
        for item, steps in enumerate(heard.reshape(batch, frames // STEP_FRAMES, STEP_FRAMES, roles)):
            for index, step in enumerate(steps):
                verdicts[item, index] = state[item].hear(step)
                if state[item].finished:
                    state[item] = Listener(self._model)
        fields = torch.from_numpy(verdicts).to(roll.device).unbind(2)
        announced, ahead, period, confidence, continued, meter, lost = fields
        return Pulses(announced > 0, ahead, period, confidence, continued > 0, meter.long(), lost > 0), state
