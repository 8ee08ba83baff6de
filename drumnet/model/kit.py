"""Kits and their files: tensors and plain values only, so that loading one runs no code from it."""

import os
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import Tensor

from drumnet.errors import DrumnetError, in_a_line
from drumnet.io.files import StrPath, checked_path
from drumnet.model.archive import is_archive_of, read_archive, write_archive
from drumnet.model.drumnet import build_stage, stored_weights
from drumnet.model.drums.transcriber import Transcriber
from drumnet.model.limits import MOST_RECORDED, check_plain
from drumnet.model.storage import digest, restore, stored_drums
from drumnet.model.targets import TargetError
from drumnet.version import __version__
from drumnet.vocabulary import Drum, check_name

_KIND = "drumnet kit"
_FORMAT = 2

#: A drum has at most so many heads, and as many tails.
MOST_TEMPLATES = 30

#: A template is a flat vector of so many columns in time, each of so many Bark bands.
COLUMNS, BANDS = 9, 80

#: The longest that a stroke for playback may be: a second and a half.
STROKE_SAMPLES = 66_150


class Templates(NamedTuple):
    """One drum's templates, each ``[templates, COLUMNS * BANDS]``.

    Attributes:
        heads: its attacks.
        tails: the next tenth of a second. They are decoys, which keep a ring from counting as a new hit.
    """

    heads: Tensor
    tails: Tensor


@dataclass(frozen=True)
class Kit:
    """What a sound check has taught. It holds a whole drum stage, so it outlives its model.

    Attributes:
        drums: the vocabulary.
        transcriber: a model's, adapted to these drums.
        base: the :func:`~drumnet.model.storage.digest` of the weights that it was adapted from.
        templates, thresholds, typical: for Battenberg's method, ``--drums templates``.
        trained_on: the fingerprints of the recordings that it was fitted to.
        strokes: a recorded stroke of each drum, for playback, at 44.1 kHz. Kits of drumnet 0.1 have none.
    """

    drums: tuple[Drum, ...]
    transcriber: Transcriber
    base: str
    templates: tuple[Templates, ...]
    thresholds: Tensor
    typical: Tensor
    trained_on: tuple[str, ...] = ()
    strokes: Mapping[str, Tensor] = field(default_factory=dict)

    def is_adapted_from(self, transcriber: Transcriber) -> bool:
        return self.base == digest(transcriber.state_dict().values())

    def fingerprint(self) -> str:
        """Changes with any of its numbers."""
        templates = (each for pair in self.templates for each in pair)
        return digest([*self.transcriber.state_dict().values(), *templates, self.thresholds, self.typical])


def save_kit(kit: Kit, path: StrPath) -> None:
    """Write the kit atomically."""
    contents = {
        "kind": _KIND,
        "format": _FORMAT,
        "version": __version__,
        "drums": [asdict(drum) for drum in kit.drums],
        "transcriber": kit.transcriber.arguments,
        "base": kit.base,
        "weights": stored_weights(kit.transcriber),
        "templates": [each._asdict() for each in kit.templates],
        "thresholds": kit.thresholds,
        "typical": kit.typical,
        "trained_on": list(kit.trained_on),
        "strokes": {name: sound.half() for name, sound in kit.strokes.items()},
    }
    write_archive(contents, Path(path))


def load_kit(path: StrPath, allow: Collection[str] = ()) -> Kit:
    """The kit in a file, on the processor and in evaluation mode. ``allow`` is as for a model."""
    if not isinstance(path, str | os.PathLike):
        raise DrumnetError(f"a kit is named by its file's path, not by {type(path).__name__}")
    path = checked_path(path)
    if os.path.isdir(path):  # noqa: PTH112 - never raises
        raise DrumnetError(f"{path}: is a folder; make a kit from it with `drumnet kit fit`")
    foreign = "not a drumnet kit; give the file that `drumnet kit fit` wrote"
    cut_short = "the kit is cut short or damaged; copy or fit it again"
    contents = read_archive(path, cut_short if is_kit(path) else foreign)
    kind, number = contents.get("kind"), contents.get("format")
    if kind == "drumnet model":
        raise DrumnetError(f"{path}: is a model, and no kit; give it as --model")
    if kind != _KIND or type(number) is not int or number < 1:
        raise DrumnetError(f"{path}: {foreign}")
    if number > _FORMAT:
        raise DrumnetError(f"{path}: the kit is in a newer format; upgrade drumnet, or fit it again")
    try:
        return _build(contents, allow)
    except TargetError as error:
        raise DrumnetError(f"{path}: has a class of your own; give its model too, as --model") from error
    except (DrumnetError, AttributeError, LookupError, TypeError, ValueError, RuntimeError) as error:
        cause = in_a_line(error)
        raise DrumnetError(f"{path}: the kit is damaged ({cause}); copy or fit it again") from error


def is_kit(path: Path) -> bool:
    """Whether the file begins as a kit of any format does, whole or not."""
    return is_archive_of(_KIND, path)


def _build(contents: dict[str, Any], allow: Collection[str]) -> Kit:
    drums = stored_drums(contents["drums"])
    if not 0 < len({check_name(drum.name) for drum in drums}) == len(drums) == len(contents["templates"]):
        raise DrumnetError("each drum needs a name of its own, and templates")
    templates = tuple(Templates(**each) for each in contents["templates"])
    for each, least in (entry for pair in templates for entry in zip(pair, (1, 0), strict=True)):
        if not (least <= len(each) <= MOST_TEMPLATES and _is_positive(each, len(each), COLUMNS * BANDS)):
            raise DrumnetError(f"a drum needs 1 to {MOST_TEMPLATES} positive heads, and up to as many tails")
    scales = contents["thresholds"], contents["typical"]
    if not all(_is_positive(each, len(drums)) for each in scales):
        raise DrumnetError("each drum needs a positive threshold and typical amplitude")

    trained_on = contents.get("trained_on", [])
    check_plain("its record", [contents["base"], trained_on], MOST_RECORDED)
    strokes = contents.get("strokes", {})
    if not all(
        each.ndim == 1 and 0 < len(each) <= STROKE_SAMPLES and each.abs().max() <= 1
        for each in strokes.values()
    ):
        raise DrumnetError("each stroke must be a short sound")
    with torch.random.fork_rng(devices=[]):  # building draws weights, and the caller may have set a seed
        transcriber = build_stage("transcriber", Transcriber, contents["transcriber"], allow, drums)
    restore(transcriber, contents)
    return Kit(
        drums, transcriber.eval(), str(contents["base"]), templates, *scales, tuple(trained_on), strokes
    )


def _is_positive(tensor: Tensor, *shape: int) -> bool:
    return tensor.shape == shape and tensor.dtype == torch.float32 and bool(tensor.log().isfinite().all())
