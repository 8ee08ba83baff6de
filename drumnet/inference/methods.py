"""Every method of every stage, by name. The first of a stage is its default, and the only one exported."""

from collections.abc import Callable
from copy import deepcopy
from typing import TYPE_CHECKING, Any, NamedTuple

from drumnet.errors import UsageError

if TYPE_CHECKING:
    from drumnet.model.drumnet import DrumNet
    from drumnet.model.kit import Kit


class Hints(NamedTuple):
    """What the user knows of a take: the least and greatest beats a minute, the meter, and the kit."""

    tempo: tuple[float, float] | None
    meter: str | None
    kit: "Kit | None" = None


class Method(NamedTuple):
    """``build`` makes the stage from a model and hints. It imports torch, so that listing methods needn't."""

    summary: str
    build: Callable[["DrumNet", Hints], Any]
    takes_onset_function: bool = False


def _log_difference(model: "DrumNet", hints: Hints) -> Any:
    from drumnet.frontend.onsets import LogDifferenceOnsets

    return LogDifferenceOnsets()


def _kit_templates(model: "DrumNet", hints: Hints) -> Any:
    if hints.kit is None:
        raise UsageError("the method templates for drums needs --kit; `drumnet kit fit` makes one")
    return hints.kit.template_transcriber().to(model.transcriber.mel.window.device)


def _tempo_bank(model: "DrumNet", hints: Hints) -> Any:
    if hints.tempo is None:
        return model.beats
    tracker = deepcopy(model.beats)
    tracker.search.filter.restrict(*hints.tempo)
    return tracker


def _autocorrelation(model: "DrumNet", hints: Hints) -> Any:
    from drumnet.beats.autocorrelation import AutocorrelationTracker

    return AutocorrelationTracker(hints.tempo)


def _dbn(model: "DrumNet", hints: Hints) -> Any:
    if hints.meter is None:
        return model.bars
    finder = deepcopy(model.bars)
    finder.restrict(hints.meter)
    return finder


def _templates(model: "DrumNet", hints: Hints) -> Any:
    from drumnet.patterns.templates import TemplateBars

    return TemplateBars(hints.meter)


METHODS: dict[str, dict[str, Method]] = {
    "onsets": {
        "network": Method("strokes of any kind, as the transcriber hears them", lambda model, hints: None),
        "log_difference": Method("Battenberg's onset function and causal peak picker", _log_difference),
    },
    "drums": {
        "network": Method("the trained transcriber", lambda model, hints: model.transcriber),
        "templates": Method("Battenberg's decomposition onto a kit's templates; needs --kit", _kit_templates),
    },
    "beats": {
        "tempo_bank": Method("a trained scorer over a bank of tempi, and a forward filter", _tempo_bank),
        "autocorrelation": Method(
            "Battenberg's tracker, with three tempo hypotheses", _autocorrelation, True
        ),
    },
    "bars": {
        "dbn": Method("a generatively pretrained deep belief network, and an HMM", _dbn),
        "templates": Method("Battenberg's baseline of two rock patterns", _templates),
    },
}
