"""``drumnet kit fit``: your own drums, from a sound check."""

import math
import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import torch

from drumnet.baselines.onsets.bark import bark_edges
from drumnet.cli.terminal import progress_bar, report
from drumnet.errors import DrumnetError, UsageError
from drumnet.io.corrected import is_corrected
from drumnet.io.files import require_not_an_input
from drumnet.io.ownership import Claim
from drumnet.io.plots.template_picture import write_template_picture
from drumnet.kit.fitting import fit_kit, with_families
from drumnet.kit.labelled import read_labelled
from drumnet.kit.roles import infer_drums
from drumnet.kit.sound_check import SoundCheck, alike, read_sound_check
from drumnet.kit.take import read_take
from drumnet.model.drumnet import DrumNet
from drumnet.model.kit import BANDS, COLUMNS, Kit, save_kit
from drumnet.model.storage import load
from drumnet.model.targets import TARGET
from drumnet.vocabulary import Drum


def run(arguments: Namespace) -> int:
    output, picture = arguments.output, Path(f"{arguments.output}.png")
    require_not_an_input(output, arguments.source, arguments.model)
    if os.path.isdir(output):  # noqa: PTH112 - this one never raises
        raise UsageError(f"{output}: is a folder; -o names the kit's file, such as my.kit")
    claim = Claim("kit fit", [output, picture], arguments.source, arguments.overwrite)
    claim.check()
    torch.set_num_threads(1)  # the tensors are small, and the kit then doesn't depend on the number of cores
    model = load(arguments.model, allow=arguments.allow_module)
    if TARGET in model.transcriber.arguments:
        raise DrumnetError(f"{arguments.model}: has a transcriber of your own, which a kit can't hold")

    check = _read(arguments.source, arguments.sounds, model)
    require_not_an_input(output, *check.files)
    for name, _ in [*arguments.note, *arguments.role]:
        if name not in check.sounds:
            raise UsageError(f"{arguments.source}: has no drum {name!r}, only {', '.join(check.sounds)}")
    pairs = list(alike(check.sounds))
    drums = infer_drums(check.sounds, check.roles | dict(arguments.role), dict(arguments.note))
    drums = with_families(drums, pairs)
    print(_table(drums, check), flush=True)
    confusions = [f"{one} and {other} sound alike, and will be confused" for one, other in pairs]
    for warning in *check.warnings, *confusions:
        report(f"warning: {warning}")

    with progress_bar(output.name) as progress:
        kit = fit_kit(check, drums, model, steps=arguments.steps, seed=arguments.seed, progress=progress)
    with claim.writing():
        save_kit(kit, output)
        _draw(kit, picture)
    report(f"wrote {output}, and its templates to {picture}; use it with --kit")
    return 0


def _read(source: Path, sounds: int | None, model: DrumNet) -> SoundCheck:
    is_folder = os.path.isdir(source)  # noqa: PTH112 - this one never raises
    if not (is_folder or is_corrected(source)):
        return read_take(source, model.beats, sounds)
    if sounds:
        raise UsageError(f"{source}: names its sounds itself; --sounds is for one take without labels")
    return read_sound_check(source) if is_folder else read_labelled(source, model)


def _table(drums: Sequence[Drum], check: SoundCheck) -> str:
    width = max(len("drum"), *(len(drum.name) for drum in drums))
    lines = [f"{'drum':{width}}  strokes  {'peaks, dBFS':>11}  note  role"]
    for drum in drums:
        strokes = check.sounds[drum.name]
        peaks = " to ".join(str(round(20 * math.log10(stroke.peak))) for stroke in (strokes[0], strokes[-1]))
        found = check.found[drum.name]
        lines.append(f"{drum.name:{width}}  {found:7}  {peaks:>11}  {drum.note:4}  {drum.role}")
    return "\n".join(lines)


def _draw(kit: Kit, path: Path) -> None:
    templates = {
        drum.name: (heads.view(-1, COLUMNS, BANDS).numpy(), tails.view(-1, COLUMNS, BANDS).numpy())
        for drum, (heads, tails) in zip(kit.drums, kit.templates, strict=True)
    }
    write_template_picture(templates, bark_edges(BANDS)[1:-1].numpy(), path)
