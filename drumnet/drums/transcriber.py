"""The default drum stage: audio in, strokes out."""

from collections.abc import Sequence
from typing import NamedTuple

from torch import Tensor, nn

from drumnet.drums.network import Looks, NetworkState, StrokeNetwork
from drumnet.drums.picking import Picker, PickerState, Strokes
from drumnet.drums.velocity import MeterState, VelocityMeter
from drumnet.frontend.spectrogram import MelSpectrogram
from drumnet.vocabulary import Drum


class Transcription(NamedTuple):
    """The mel magnitudes ``[batch, frames, bands]``, the network's view of them, and the strokes picked."""

    mel: Tensor
    looks: Looks
    strokes: Strokes


class TranscriberState(NamedTuple):
    samples: Tensor
    network: NetworkState
    meter: MeterState
    picker: PickerState


class Transcriber(nn.Module):
    """Mel spectrogram, stroke network, velocity meter and picker in a row.

    Args:
        drums: the vocabulary.
        bands: mel bands, a multiple of 6.
        templates: spectra in the NMF layer; 0 leaves it out.
        channels: of the last convolution.
        width: of the layer that joins all features.
        memory: of the LSTM.
        onset_function: whether the network is given each band's rise and their mean, or only the frames.
        sure, likely: the picker's thresholds.
    """

    def __init__(
        self,
        drums: Sequence[Drum],
        *,
        bands: int = 96,
        templates: int = 24,
        channels: int = 32,
        width: int = 256,
        memory: int = 128,
        onset_function: bool = True,
        sure: float = 0.87,
        likely: float = 0.8,
    ) -> None:
        super().__init__()
        sizes = {
            "bands": bands,
            "templates": templates,
            "channels": channels,
            "width": width,
            "memory": memory,
        }
        self.arguments = {**sizes, "onset_function": onset_function, "sure": sure, "likely": likely}
        self.mel = MelSpectrogram(bands)
        self.network = StrokeNetwork(len(drums) + 1, **sizes, rises=onset_function)
        self.meter = VelocityMeter(len(drums) + 1, bands)
        self.picker = Picker(drums, sure, likely)

    def initial_state(self, batch: int) -> TranscriberState:
        return TranscriberState(
            self.mel.initial_state(batch),
            self.network.initial_state(batch),
            self.meter.initial_state(batch),
            self.picker.initial_state(batch),
        )

    def forward(self, audio: Tensor, state: TranscriberState) -> tuple[Transcription, TranscriberState]:
        """Hear ``[batch, frames * HOP_SAMPLES]`` of audio at 44.1 kHz."""
        mel, looks, state = self.listen(audio, state)
        strokes, state = self.report(mel, looks, state)
        return Transcription(mel, looks, strokes), state

    def listen(self, audio: Tensor, state: TranscriberState) -> tuple[Tensor, Looks, TranscriberState]:
        """The first half of :meth:`forward`."""
        mel, samples = self.mel(audio, state.samples)
        looks, network = self.network(mel, state.network)
        return mel, looks, TranscriberState(samples, network, state.meter, state.picker)

    def report(self, mel: Tensor, looks: Looks, state: TranscriberState) -> tuple[Strokes, TranscriberState]:
        """The second half. A stream saves time by letting frames gather until one may hold a stroke."""
        velocities, meter = self.meter(mel, looks.offsets, state.meter)
        strokes, picker = self.picker(looks, velocities, state.picker)
        return strokes, TranscriberState(state.samples, state.network, meter, picker)
