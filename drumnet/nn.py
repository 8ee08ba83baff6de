"""The modules to build on: front ends, layers, and the stages from which one of your own derives.

These names and their constructors' arguments are public. Where each is defined is not.
"""

from drumnet.beats.tracker import BeatTracker
from drumnet.drums.nmf import NMF
from drumnet.drums.transcriber import Transcriber
from drumnet.frontend.log_difference import LogDifference
from drumnet.frontend.onsets import LogDifferenceOnsets
from drumnet.frontend.peaks import PeakPicker
from drumnet.frontend.spectrogram import MelSpectrogram
from drumnet.patterns.bars import BarFinder
from drumnet.patterns.dbn import DBN
from drumnet.patterns.hmm import HMMFilter
from drumnet.patterns.machine import DrumMachine
from drumnet.patterns.rbm import RBM, ConditionalRBM, LabelledRBM
from drumnet.patterns.units import BinaryUnits, BoundedLinearUnits, RectifiedUnits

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
    "HMMFilter",
    "LabelledRBM",
    "LogDifference",
    "LogDifferenceOnsets",
    "MelSpectrogram",
    "PeakPicker",
    "RectifiedUnits",
    "Transcriber",
]
