"""What can be set while a stream runs: sensitivity, gate and tempo range.

They are tensors, so that an export takes them as inputs where it would otherwise hold constants.
"""

import math

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from drumnet.errors import UsageError
from drumnet.inference.pipeline import TEMPO_SLACK, Pipeline
from drumnet.model.beats.filter import FASTEST_BPM, SLOWEST_BPM
from drumnet.model.drums.sensitivity import logit_bias
from drumnet.model.stages import Stages

#: So far down that no float is quieter.
OPEN_GATE_DB = -1000.0


class Controls(nn.Module):
    """The values, which start as a pipeline's options say. It runs both in Python and as TorchScript.

    Attributes:
        sensitivity: each drum's, from -1 to 1.
        gate_db: ``[1]``, in dBFS.
        tempo_range: the least and greatest beats a minute, or two zeros.
    """

    def __init__(self, pipeline: Pipeline) -> None:
        super().__init__()
        self.sensitivity = torch.tensor(
            [pipeline.sensitivity.get(drum.name, 0.0) for drum in pipeline.model.drums]
        )
        self.gate_db = torch.tensor([OPEN_GATE_DB])
        self.tempo_range = torch.tensor(pipeline.tempo or (0.0, 0.0))
        self.slowest, self.fastest = SLOWEST_BPM, FASTEST_BPM  # TorchScript reads no module's constants

    def set_sensitivity(self, drum: int, amount: float) -> None:
        drums = len(self.sensitivity)
        if not -1 <= drum < drums:
            raise UsageError(f"a drum's index is from 0 to {drums - 1}, or -1 for all, not {drum}")
        if not -1 <= amount <= 1:
            raise UsageError(f"a sensitivity must be a number from -1 to 1, not {amount}")
        is_meant = torch.arange(drums) == drum if drum >= 0 else torch.ones(drums, dtype=torch.bool)
        self.sensitivity = self.sensitivity.masked_fill(is_meant, amount)

    def set_gate(self, dbfs: float) -> None:
        if math.isnan(dbfs):
            raise UsageError("the gate must be a level in dBFS, not NaN")
        self.gate_db = torch.tensor([dbfs], dtype=torch.float32)

    def set_tempo_range(self, low: float, high: float) -> None:
        if not (self.slowest <= low <= high <= self.fastest or low == high == 0):
            limits = f"{int(self.slowest)} and {int(self.fastest)} BPM"
            raise UsageError(f"the tempo range must rise between {limits}, or be 0, 0, not {low}, {high}")
        self.tempo_range = torch.tensor([low, high], dtype=torch.float32)


class Adjuster:
    """Hands the values of :class:`Controls` to a pipeline's stages, by operations that can be traced."""

    def __init__(self, pipeline: Pipeline, stages: Stages) -> None:
        transcriber = pipeline.model.transcriber
        self._picker, self._threshold = transcriber.picker, stages.threshold
        self._filter = pipeline.model.beats.search.filter
        transcriber.set_sensitivity({})
        self._fitted = self._picker.biases
        transcriber.set_sensitivity(pipeline.sensitivity)

    def sensitivity(self, amounts: Tensor) -> None:
        self._picker.biases = self._fitted + F.pad(logit_bias(amounts), (0, 1))

    def gate(self, dbfs: Tensor) -> None:
        self._threshold.level = (dbfs * (math.log(10) / 20)).exp()

    def tempo_range(self, bounds: Tensor) -> None:
        """One tempo stands for those near it, as it does for ``--tempo``."""
        low, high = bounds.unbind()
        slack = torch.where(low == high, TEMPO_SLACK, 1.0)
        self._filter.restrict(low / slack, torch.where(high > 0, high * slack, FASTEST_BPM))
