"""The modules to build on: front ends, layers, and the stages from which one of your own derives.

These names and their constructors' arguments are public. Where each is defined is not.
"""

from drumnet.baselines.onsets.log_difference import LogDifferenceOnsets, PeakPicker
from drumnet.model.bars.finder import BarFinder
from drumnet.model.bars.machine import DrumMachine
from drumnet.model.beats.tracker import BeatTracker
from drumnet.model.drums.backbones import GRUBackbone, LSTMBackbone, TCNBackbone, TransformerBackbone
from drumnet.model.drums.transcriber import Transcriber
from drumnet.model.frontend.log_difference import LogDifference
from drumnet.model.frontend.spectrogram import MelSpectrogram
from drumnet.model.layers.dbn import DBN
from drumnet.model.layers.hmm import HMMFilter
from drumnet.model.layers.nmf import NMF
from drumnet.model.layers.rbm import RBM, ConditionalRBM, LabelledRBM
from drumnet.model.layers.units import BinaryUnits, BoundedLinearUnits, RectifiedUnits
from drumnet.model.metrical_pass.stage import MetricalPass
from drumnet.model.second_pass.stage import SecondPass

__all__ = [
    "DBN",
    "NMF",
    "RBM",
    "BarFinder",
    "BeatTracker",
    "BinaryUnits",
    "BoundedLinearUnits",
    "ConditionalRBM",
    "DrumMachine",
    "GRUBackbone",
    "HMMFilter",
    "LSTMBackbone",
    "LabelledRBM",
    "LogDifference",
    "LogDifferenceOnsets",
    "MelSpectrogram",
    "MetricalPass",
    "PeakPicker",
    "RectifiedUnits",
    "SecondPass",
    "TCNBackbone",
    "Transcriber",
    "TransformerBackbone",
]
