"""The trained stages, and their file."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import torch
from torch import Tensor, nn

from drumnet.errors import DrumnetError
from drumnet.model.archive import write_archive
from drumnet.model.bars.finder import BarFinder
from drumnet.model.bars.machine import DrumMachine
from drumnet.model.bars.rests import RestGate
from drumnet.model.beats.tracker import BeatTracker
from drumnet.model.drums.backbones import BACKBONES
from drumnet.model.drums.gate import NoiseGate
from drumnet.model.drums.transcriber import Transcriber
from drumnet.model.limits import MOST_DRUMS, MOST_RECORDED, check_plain, check_sizes
from drumnet.model.metrical_pass.stage import MetricalPass
from drumnet.model.quantisation import quantised
from drumnet.model.second_pass.stage import SecondPass
from drumnet.model.stages import Stages
from drumnet.model.targets import TARGET, TargetError, find_class
from drumnet.version import __version__
from drumnet.vocabulary import Drum

KIND, FORMAT = "drumnet model", 2

#: The parts of a model that are trained, stored and replaced one by one.
STAGES = ("transcriber", "beats", "bars", "generator", "second_pass", "metrical_pass")

_FEWEST_QUANTISED = 4096

_Arguments = Mapping[str, Any] | None
_Stage = TypeVar("_Stage", bound=nn.Module)


class DrumNet(Stages):
    """Audio to hits to beats to bars, causally, and a drum machine beside them.

    Args:
        drums: the vocabulary.
        transcriber, beats, bars, generator: each stage's keyword arguments. With ``_target_`` among them,
            that class takes the stage's place.
        second_pass: the same, but None leaves this stage out. It revises the hits of whole files.
        metrical_pass: as the second pass. It revises the beats and bars of whole files.
        allow: the modules from which a ``_target_`` may come.

    Attributes:
        record: plain values that say how it was trained: on what data, by what config, and to what scores.
    """

    transcriber: Transcriber
    beats: BeatTracker
    bars: BarFinder

    def __init__(
        self,
        drums: Sequence[Drum],
        transcriber: _Arguments = None,
        beats: _Arguments = None,
        bars: _Arguments = None,
        generator: _Arguments = None,
        second_pass: _Arguments = None,
        metrical_pass: _Arguments = None,
        *,
        allow: Collection[str] = (),
    ) -> None:
        if not 0 < len({drum.name for drum in drums}) == len(drums) <= MOST_DRUMS:
            raise DrumnetError(f"a vocabulary has from 1 to the limit of {MOST_DRUMS} drums, each named once")
        super().__init__(
            build_stage("transcriber", Transcriber, transcriber, allow, tuple(drums)),
            build_stage("beats", BeatTracker, beats, allow),
            build_stage("bars", BarFinder, bars, allow),
            NoiseGate(),
            RestGate(),
        )
        self.generator = build_stage("generator", DrumMachine, generator, allow)
        self.second_pass = None
        if second_pass is not None:
            self.second_pass = build_stage("second_pass", SecondPass, second_pass, allow)
        self.metrical_pass = None
        if metrical_pass is not None:
            self.metrical_pass = build_stage("metrical_pass", MetricalPass, metrical_pass, allow)
        self.drums = tuple(drums)
        self.record: dict[str, object] = {}

    def save(self, path: str | PathLike[str]) -> None:
        """Write a file that :func:`drumnet.load` reads. It replaces any that is there."""
        check_plain("the model's record", self.record, MOST_RECORDED)
        stages = {name: getattr(self, name).arguments for name in self.stage_names()}
        with torch.random.fork_rng(devices=[]):
            loaded = DrumNet(self.drums, **stages, allow=[t for s in stages.values() for t in own_targets(s)])
        if swapped := _layout(self) ^ _layout(loaded):
            raise DrumnetError(
                f"{min(swapped)[0]} was replaced after the model was built, and would not load again; "
                f"make the change in a class of your own, and name that by {TARGET}"
            )
        weights = {
            f"{name}.{key}": each
            for name in self.stage_names()
            for key, each in stored_weights(getattr(self, name)).items()
        }
        contents = {"kind": KIND, "format": FORMAT, "version": __version__, **self.description()}
        write_archive({**contents, "record": self.record, "weights": weights}, Path(path))

    def stage_names(self) -> list[str]:
        """Those of :data:`STAGES` that this model has."""
        return [name for name in STAGES if getattr(self, name) is not None]

    def description(self) -> dict[str, object]:
        """The vocabulary and each stage's arguments, as plain values."""
        stages = {name: getattr(self, name).arguments for name in self.stage_names()}
        return {"drums": [asdict(drum) for drum in self.drums], "stages": stages}


def _layout(model: DrumNet) -> set[tuple[str, str]]:
    classes = {(name, type(part).__qualname__) for name, part in model.named_modules() if name}
    return classes | {(name, str(weight.shape)) for name, weight in model.state_dict().items()}


def build_stage(
    name: str, usual: type[_Stage], given: _Arguments, allow: Collection[str], *leading: Any
) -> _Stage:
    """A stage from plain values that nobody has checked, such as a file's."""
    check_plain(name, given)
    arguments = dict(given or {})
    if isinstance(backbone := arguments.get("backbone"), Mapping):
        options = dict(backbone)
        if known := BACKBONES.get(str(target := options.pop(TARGET, None))):
            check_sizes("backbone", known, options)
        elif not issubclass(find_class(target, allow), nn.Module):
            raise TargetError(f"{target} must be a torch.nn.Module to serve as a backbone")
    if TARGET not in arguments:
        check_sizes(name, usual, arguments)
        return usual(*leading, **arguments)
    target = arguments.pop(TARGET)
    own = find_class(target, allow)
    # Training, streams and exports use many of a stage's members, and a subclass has them all.
    if not issubclass(own, usual):
        raise TargetError(f"{target} must derive from drumnet.nn.{usual.__name__} to take its place")
    biases = arguments.pop("biases", None)  # training fitted them, and the class needn't know of them
    stage: Any = own(*leading, **arguments)
    stage.arguments = {TARGET: target, **arguments}
    if biases:
        stage.set_biases(biases)
    return stage


def own_targets(arguments: Mapping[str, Any]) -> list[str]:
    """The classes of the user's own that a stage's arguments name."""
    named = (each.get(TARGET) for each in (arguments, arguments.get("backbone") or {}))
    return [target for target in named if target and target not in BACKBONES]


def stored_weights(stage: Any) -> dict[str, Tensor]:
    """In half precision, at half the size, unless a class of the user's own may need more.

    The metrical pass is the largest stage and the least exacting, so its matrices take one byte a weight.
    """
    is_exact = bool(own_targets(stage.arguments))
    stored: dict[str, Tensor] = {}
    for name, each in stage.state_dict().items():
        if type(stage) is MetricalPass and each.ndim > 1 and each.numel() >= _FEWEST_QUANTISED:
            stored |= quantised(name, each.cpu())
        else:
            stored[name] = (each if is_exact or not each.is_floating_point() else each.half()).cpu()
    return stored
