"""Live audio in Python."""

import numpy as np
import torch
from numpy.typing import ArrayLike

from drumnet.errors import DrumnetError
from drumnet.events import Beat, Hit
from drumnet.inference.pipeline import KitFile, Model, Pipeline, Tempo
from drumnet.inference.rows import events_of
from drumnet.inference.streamer import Streamer, live_stages
from drumnet.io.audio import as_floats
from drumnet.io.downmix import Downmix
from drumnet.io.limits import MAX_CHANNELS, MAX_SAMPLE
from drumnet.model.drums.sensitivity import Sensitivity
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
        self._streamer = Streamer(live_stages(pipeline, sample_rate), pipeline.model.drums)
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
        """Forget everything; time starts again at 0."""
        self._downmix, self._channels = Downmix(), 0
        self._streamer.reset()


def _samples(block: ArrayLike) -> np.ndarray:
    try:
        samples = np.asarray(block.detach().cpu() if isinstance(block, torch.Tensor) else block)
    except (TypeError, ValueError) as error:
        raise DrumnetError(f"a block must be an array: {error}") from error
    if samples.dtype.kind not in "fiu" or samples.ndim not in (1, 2):
        given = f"{samples.dtype}{list(samples.shape)}"
        raise DrumnetError(f"a block must be numbers, mono or by channel, not {given}")
    return as_floats(samples)
