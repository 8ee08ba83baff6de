"""The default drum stage: audio in, hits out."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor, nn

from drumnet.model.drums.backbones import build_backbone
from drumnet.model.drums.network import HitLogits, HitNetwork, NetworkState
from drumnet.model.drums.picking import Detections, Picker, PickerState
from drumnet.model.drums.sensitivity import logit_bias
from drumnet.model.drums.velocity import VelocityHead, VelocityState
from drumnet.model.frontend.accompaniment import AccompanimentNetwork
from drumnet.model.frontend.harmony import HarmonyNetwork, HarmonyState
from drumnet.model.frontend.spectrogram import MelSpectrogram
from drumnet.model.targets import TARGET, arguments_of
from drumnet.vocabulary import Drum


class Transcription(NamedTuple):
    """The mel magnitudes ``[batch, frames, bands]``, the network's view of them, and the hits picked."""

    mel: Tensor
    looks: HitLogits
    strokes: Detections


class TranscriberState(NamedTuple):
    samples: Tensor
    network: NetworkState
    meter: VelocityState
    picker: PickerState
    listener: Tensor
    harmony: HarmonyState | tuple[()]


class Transcriber(nn.Module):
    """Mel spectrogram, hit network, velocity head and picker in a row, and an accompaniment network.

    Args:
        drums: the vocabulary.
        bands: mel bands, a multiple of 6.
        templates: spectra in the NMF layer; 0 leaves it out.
        channels: of the last convolution.
        width: of the layer that joins all features.
        memory: the width of the backbone.
        backbone: its class as ``_target_``, and its options. By default ``drumnet.nn.LSTMBackbone``.
        onset_function: whether the network is given each band's rise and their mean, or only the frames.
        listener: channels of the network for the rest of a band; 0 leaves it out.
        harmony: features of the bass and chords that the listener is given; 0 leaves them out.
        opening: units of the head that corrects a take's first frames; 0 leaves it out.
        sure, likely: the picker's thresholds.
        biases: see :meth:`set_biases`.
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
        listener: int = 0,
        harmony: int = 0,
        opening: int = 0,
        sure: float = 0.87,
        likely: float = 0.8,
        backbone: Mapping[str, object] | None = None,
        biases: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__()
        self.arguments = arguments_of(locals(), but=("drums", "backbone", "biases"))
        if backbone:
            self.arguments["backbone"] = dict(backbone)
        build = partial(build_backbone, backbone or {TARGET: "drumnet.nn.LSTMBackbone"})
        self.mel = MelSpectrogram(bands)
        sizes = bands, templates, channels, width, memory, opening
        self.network = HitNetwork(len(drums) + 1, *sizes, rises=onset_function, backbone=build)
        self.meter = VelocityHead(len(drums) + 1, bands)
        self.picker = Picker(drums, sure, likely)
        self.listener = AccompanimentNetwork(bands, listener, harmony) if listener else None
        self.harmony = HarmonyNetwork(harmony) if listener and harmony else None
        self.names = [drum.name for drum in drums]
        self.set_biases(biases or {})

    def set_biases(self, biases: Mapping[str, float]) -> None:
        """Add so much to each named drum's logits before picking: more than 0 finds more of its hits."""
        kept = {name: float(biases[name]) for name in self.names if biases.get(name)}
        self.arguments.pop("biases", None)
        if kept:
            self.arguments["biases"] = kept
        self.set_sensitivity({})

    def set_sensitivity(self, amounts: Mapping[str, float]) -> None:
        """Add these amounts, from -1 to 1, to the biases, in place of any before. They are not saved."""
        fitted = self.arguments.get("biases", {})
        biases = [fitted.get(name, 0) + logit_bias(amounts.get(name, 0.0)) for name in self.names]
        self.picker.biases = self.picker.biases.new_tensor([*biases, 0])

    def initial_state(self, batch: int) -> TranscriberState:
        samples = self.mel.initial_state(batch)
        return TranscriberState(
            samples,
            self.network.initial_state(batch),
            self.meter.initial_state(batch),
            self.picker.initial_state(batch),
            samples[:, :0] if self.listener is None else self.listener.initial_state(batch),
            () if self.harmony is None else self.harmony.initial_state(batch),
        )

    def forward(self, audio: Tensor, state: TranscriberState) -> tuple[Transcription, TranscriberState]:
        """Transcribe ``[batch, frames * HOP_SAMPLES]`` of audio at 44.1 kHz."""
        mel, samples = self.mel(audio, state.samples)
        looks, strokes, state = self.hits(mel, state._replace(samples=samples))
        if self.listener is not None:
            features, harmony = (None, ()) if self.harmony is None else self.harmony(audio, state.harmony)
            band, listener = self.listener(mel, state.listener, features)
            strokes = strokes._replace(roll=self.listener.added_to(strokes.roll, band))
            state = state._replace(listener=listener, harmony=harmony)
        return Transcription(mel, looks, strokes), state

    def hits(self, mel: Tensor, state: TranscriberState) -> tuple[HitLogits, Detections, TranscriberState]:
        """The part of :meth:`forward` from mel magnitudes to the drums' hits."""
        looks, network = self.network(mel, state.network)
        velocities, meter = self.meter(mel, looks.offsets, state.meter)
        strokes, picker = self.picker(looks, velocities, state.picker)
        return looks, strokes, state._replace(network=network, meter=meter, picker=picker)


def inherit(new: Transcriber, old: Transcriber, sources: Sequence[int]) -> None:
    """Give ``new`` the weights of ``old``, which has the same sizes and other drums.

    ``sources`` has, for each new drum, the old one that it starts from. -1 is the old onset of any kind.
    """
    classes, chosen = old.meter.gain.shape[1], torch.tensor([*sources, -1])
    weights = old.state_dict()
    for name in weights.keys() & {"network.head.2.weight", "network.head.2.bias", "network.opening.2.weight"}:
        weights[name] = weights[name].unflatten(0, (-1, classes))[:, chosen].flatten(0, 1)
    for name in ("meter.bands", "meter.gain", "meter.slope"):
        weights[name] = weights[name][:, chosen]
    new.load_state_dict(weights)
