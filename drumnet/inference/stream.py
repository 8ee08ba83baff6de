"""Live audio in Python."""

from numbers import Integral, Real

import numpy as np
import torch
from numpy.typing import ArrayLike

from drumnet.errors import DrumnetError, UsageError
from drumnet.events import Beat, Hit
from drumnet.inference.controls import Adjuster, Controls
from drumnet.inference.pipeline import KitFile, Model, Pipeline, Tempo
from drumnet.inference.rows import events_of
from drumnet.inference.streamer import Streamer, live_stages
from drumnet.io.audio import as_floats
from drumnet.io.downmix import Downmix
from drumnet.io.limits import MAX_CHANNELS, MAX_SAMPLE
from drumnet.model.drums.sensitivity import Sensitivity, amounts_by_drum
from drumnet.model.targets import arguments_of

#: A block with more columns than this, than it has rows, and than the last had, was given channels first.
_MOST_CHANNELS = 16


class Stream:
    """Analyse audio block by block. The events don't depend on how it is cut.

    Args:
        sample_rate: of the blocks, 8 to 384 kHz.
        model, kit, tempo, meter, sensitivity, onsets, drums, beats, bars: as for :func:`drumnet.analyze`.
    """

    _channels: int

    def __init__(
        self,
        sample_rate: int = 44100,
        *,
        model: Model = None,
        kit: KitFile = None,
        tempo: Tempo = None,
        meter: str | None = None,
        sensitivity: Sensitivity = None,
        onsets: str | None = None,
        drums: str | None = None,
        beats: str | None = None,
        bars: str | None = None,
    ) -> None:
        pipeline = Pipeline(**arguments_of(locals(), but=["sample_rate"]))
        stages = live_stages(pipeline, sample_rate)
        self._pipeline, self._streamer = pipeline, Streamer(stages, pipeline.model.drums)
        self._controls, self._adjust = Controls(pipeline), Adjuster(pipeline, stages)
        self._names = [drum.name for drum in pipeline.model.drums]
        self.reset()

    @torch.inference_mode()
    def process(self, block: ArrayLike) -> list[Hit | Beat]:
        """The hits that were just struck and the beats about to fall, with times from the stream's start.

        Args:
            block: any number of mono samples, or ``[samples, channels]``. NaN and infinity count as silence.
        """
        samples = _samples(block)
        if samples.ndim == 2:
            most_channels = min(max(len(samples), _MOST_CHANNELS, self._channels), MAX_CHANNELS)
            if not 0 < samples.shape[1] <= most_channels:
                raise DrumnetError(
                    f"a block of shape {list(samples.shape)} is not [samples, channels] "
                    f"with 1 to {MAX_CHANNELS} channels; transpose it"
                )
            self._channels = samples.shape[1]
            samples = self._downmix(np.where(np.abs(samples) <= MAX_SAMPLE, samples, 0))
        return events_of(self._streamer.process(torch.from_numpy(samples)), self._names)

    @torch.inference_mode()
    def flush(self) -> list[Hit | Beat]:
        """End the stream, and return the hits of its last moments. It is then as after :meth:`reset`."""
        rows = self._streamer.flush()
        self.reset()
        return events_of(rows, self._names)

    def reset(self) -> None:
        """Forget all audio; time starts again at 0. The controls stay."""
        self._downmix, self._channels = Downmix(), 0
        self._streamer.reset()

    def set_sensitivity(self, drum: int | str, amount: float) -> None:
        """From now on find fewer hits, down to -1, or more, up to 1.

        Args:
            drum: a drum's name or index, or a family's name. -1 and ``"*"`` are all.
        """
        self._require_default("drums", "a sensitivity")
        if isinstance(drum, str):
            indices = list(map(self._names.index, amounts_by_drum({drum: 1}, self._pipeline.model.drums)))
        elif isinstance(drum, Integral):
            indices = [int(drum)]
        else:
            raise UsageError(f"a drum is given by its name or its index, not as {drum!r}")
        for index in indices:
            self._controls.set_sensitivity(index, _number(amount))
        self._adjust.sensitivity(self._controls.sensitivity)

    def set_gate(self, dbfs: float) -> None:
        """From now on nothing whose peak is quieter is a hit. Minus infinity opens the gate again."""
        self._require_default("drums", "a gate")
        self._controls.set_gate(_number(dbfs))
        self._adjust.gate(self._controls.gate_db)

    def set_tempo_range(self, low: float, high: float) -> None:
        """From now on look only among these beats a minute. 0, 0 frees the range."""
        self._require_default("beats", "a new tempo range")
        self._controls.set_tempo_range(_number(low), _number(high))
        self._adjust.tempo_range(self._controls.tempo_range)

    def _require_default(self, stage: str, control: str) -> None:
        if not self._pipeline.is_default(stage):
            raise UsageError(f"the method {self._pipeline.names[stage]} for {stage} can't take {control}")


def _number(value: object) -> float:
    if not isinstance(value, Real):
        raise UsageError(f"a control takes a number, not {value!r}")
    return float(value)


def _samples(block: ArrayLike) -> np.ndarray:
    try:
        samples = np.asarray(block.detach().cpu() if isinstance(block, torch.Tensor) else block)
    except (TypeError, ValueError) as error:
        raise DrumnetError(f"a block must be an array: {error}") from error
    if samples.dtype.kind not in "fiu" or samples.ndim not in (1, 2):
        given = f"{samples.dtype}{list(samples.shape)}"
        raise DrumnetError(f"a block must be numbers, mono or by channel, not {given}")
    return as_floats(samples)
