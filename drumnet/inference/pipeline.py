"""A model and the user's options, checked and built into stages."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from copy import deepcopy
from os import PathLike

import numpy as np
import torch
from torch import Tensor

from drumnet.baselines.registry import AUDIO, DEFAULTS, KIT, METHODS, RESCORERS
from drumnet.errors import DrumnetError, UsageError, warn
from drumnet.meters import METER_INDEX, METERS
from drumnet.model.bars.rests import RestGate
from drumnet.model.beats.filter import FASTEST_BPM, SLOWEST_BPM
from drumnet.model.drumnet import DrumNet, own_targets
from drumnet.model.drums.gate import NoiseGate
from drumnet.model.drums.sensitivity import Sensitivity, amounts_by_drum
from drumnet.model.frontend.timing import SAMPLE_RATE
from drumnet.model.kit import load_kit
from drumnet.model.second_pass.decoding import knows
from drumnet.model.stages import BarStage, BeatStage, DrumStage, Stages
from drumnet.model.storage import load

Model = DrumNet | str | PathLike[str] | None
KitFile = str | PathLike[str] | None
Tempo = float | tuple[float, float] | None
Downbeat = float | Sequence[float] | None

#: A single tempo means "about this": too near for 4:3, and wide enough for a drummer without a click.
TEMPO_SLACK = 1.12

#: Where the beat is the eighth note it is quick, or the bar would be counted in quarters.
_EIGHTHS_BPM = (180.0, FASTEST_BPM)


class Pipeline:
    """A model, and the user's choice of methods and options, checked. It holds no state.

    Attributes:
        names, methods: each stage's method and its entry in the registry; also ``rescore``, if given.
        tempo: the least and greatest beats a minute, if those are known.
        sensitivity: each drum's, unless it is 0.
        downbeats: the times of pinned bar lines, in order.
        second_pass: the model's, unless it is unwanted, or the hits are not those that it was made to revise.
        revises_beats, revises_bars: whether the model's metrical pass has a say in that stage's offline form.
    """

    def __init__(
        self,
        model: Model = None,
        *,
        kit: KitFile = None,
        tempo: Tempo = None,
        meter: str | None = None,
        sensitivity: Sensitivity = None,
        downbeat: Downbeat = None,
        device: str | torch.device = "cpu",
        second_pass: bool = False,
        **methods: str | None,
    ) -> None:
        if unknown := methods.keys() - {*METHODS, "rescore"}:
            raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
        self.names = {stage: _method_name(stage, methods.get(stage), METHODS[stage]) for stage in METHODS}
        self.methods = {stage: METHODS[stage][name] for stage, name in self.names.items()}
        if (rescore := methods.get("rescore")) is not None:
            self.names["rescore"] = _method_name("rescore", rescore, RESCORERS)
            self.methods["rescore"] = RESCORERS[rescore]
        for stage, method in self.methods.items():
            if KIT in method.needs and kit is None:
                raise UsageError(f"{self._described(stage)} needs --kit; `drumnet kit fit` makes one")
        self.tempo, self.meter, self.device = _tempo_range(tempo, meter), meter, _device(device)
        # A copy, so that the caller's model keeps its device, its mode and its gradients.
        own = deepcopy(model) if isinstance(model, DrumNet) else load(model)
        self.kit = fitted = None if kit is None else load_kit(kit, own_targets(own.transcriber.arguments))
        if fitted is not None:
            if model is not None and not fitted.is_adapted_from(own.transcriber):
                warn(
                    f"{kit} was fitted to another model, so this one finds only beats and bars; "
                    "`drumnet kit fit --model` adapts its hits too"
                )
            own.drums, own.transcriber = fitted.drums, fitted.transcriber
        self.model = own.to(self.device, torch.float32).eval().requires_grad_(False)
        self.second_pass = None
        if second_pass and own.second_pass and kit is None and self.is_default("onsets", "drums"):
            knows_drums = knows(drum.name for drum in own.drums)
            if knows_drums and own.second_pass.is_tied_to(own.transcriber):
                self.second_pass = own.second_pass
        self.revises_beats = self.revises_bars = False
        if own.metrical_pass:
            self.revises_beats = self.is_default("beats") and own.metrical_pass.beats_tie.holds(own.beats)
            self.revises_bars = self.is_default("bars") and own.metrical_pass.bars_tie.holds(own.bars)
        if self.tempo is not None:
            own.beats.search.filter.restrict(*self.tempo)
        if meter is not None:
            own.bars.restrict(meter)
        self.sensitivity, self.downbeats = amounts_by_drum(sensitivity, own.drums), _downbeats(downbeat)
        for option, given, stage in (
            ("sensitivity", self.sensitivity, "drums"),
            ("downbeat", self.downbeats, "bars"),
        ):
            if given and not self.is_default(stage):
                raise UsageError(f"{self._described(stage)} can't take --{option}")
        if self.sensitivity:
            own.transcriber.set_sensitivity(self.sensitivity)

    def stages(
        self,
        sample_rate: int = SAMPLE_RATE,
        causal: bool = True,
        take: Callable[[bool], Iterable[Tensor]] | None = None,
    ) -> Stages:
        """The chosen methods, wired together.

        Args:
            causal: whether to gate noise as a stream must. Offline, a take's own level does that better.
            take: for offline onset and drum methods; see :class:`drumnet.baselines.builders.Given`.
        """
        model = self.model
        parts: tuple[DrumStage, BeatStage, BarStage, NoiseGate, RestGate]
        parts = model.transcriber, model.beats, model.bars, model.gate, model.rests
        if not self.is_default(*METHODS):
            from drumnet.baselines.builders import Given, build

            parts = build(self.names, Given(model, self.device, self.tempo, self.meter, self.kit, take))
        drums, beats, bars, gate, rests = parts
        gate = gate if causal else NoiseGate(-math.inf)
        return Stages(drums, beats, bars, gate, rests, sample_rate).to(self.device)

    def is_default(self, *stages: str) -> bool:
        """Whether all these stages are the model's own."""
        return all(self.names[stage] == DEFAULTS[stage] for stage in stages)

    def require_causal(self, use: str) -> None:
        """Refuse a method that needs the whole take, for a ``use`` such as "a live stream"."""
        if self.downbeats:
            raise UsageError(f"--downbeat needs the whole take: not for {use}")
        for stage, method in self.methods.items():
            if not method.causal:
                raise UsageError(f"{self._described(stage)} needs the whole take: not for {use}")

    def require_midi(self, source: object, reason: str = "is MIDI") -> None:
        """Refuse a method that needs audio, for a ``source`` of MIDI notes or other events."""
        for stage, method in self.methods.items():
            if AUDIO in method.needs:
                raise DrumnetError(f"{source}: {reason}, and {self._described(stage)} needs audio")

    def require_downbeats_within(self, duration: float, source: object) -> None:
        """Refuse a pinned bar line that lies past the end of a take."""
        if (latest := max(self.downbeats, default=0)) > duration:
            raise DrumnetError(f"{source}: ends at {duration:.2f} s, before --downbeat {latest:g}")

    def _described(self, stage: str) -> str:
        return f"the method {self.names[stage]} for {stage}"


def _method_name(stage: str, name: str | None, known: Collection[str]) -> str:
    if name not in (None, *known):
        raise UsageError(f"no method for {stage} is called {name!r}; choose from {', '.join(known)}")
    return name or next(iter(known))


def _tempo_range(tempo: Tempo, meter: str | None) -> tuple[float, float] | None:
    if meter not in (None, *METER_INDEX):
        raise UsageError(f"the meter {meter!r} is not one of {', '.join(METER_INDEX)}")
    if tempo is None:
        in_eighths = meter is not None and METERS[METER_INDEX[meter]].beat_quarters < 1
        return _EIGHTHS_BPM if in_eighths else None
    try:
        low, high = map(float, np.broadcast_to(tempo, 2))
    except (TypeError, ValueError):
        low = high = math.nan
    if not SLOWEST_BPM <= low <= high <= FASTEST_BPM:
        limits = f"{SLOWEST_BPM:.0f} and {FASTEST_BPM:.0f} BPM"
        raise UsageError(f"the tempo must be a number or a rising range between {limits}, not {tempo!r}")
    if low == high:
        low, high = max(low / TEMPO_SLACK, SLOWEST_BPM), min(high * TEMPO_SLACK, FASTEST_BPM)
    return low, high


def _downbeats(downbeat: Downbeat) -> list[float]:
    try:
        times = np.unique(np.array(() if downbeat is None else downbeat, float)).tolist()
    except (TypeError, ValueError):
        times = [math.nan]
    if not all(0 <= time < math.inf for time in times):
        raise UsageError(f"a downbeat must be a time in seconds from the start, not {downbeat!r}")
    return times


def _device(name: str | torch.device) -> torch.device:
    try:
        # Event times are float64, so a device must hold those.
        probe = torch.zeros(1, dtype=torch.float64, device=name)
        probe.cpu()
        return probe.device
    except (RuntimeError, AssertionError, TypeError, ImportError) as error:
        raise UsageError(f"the device {str(name)!r} can't be used: {str(error).splitlines()[0]}") from error
