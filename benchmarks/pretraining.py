"""Does generative pretraining help the bar finder? python benchmarks/pretraining.py GROOVE SONGS

SONGS is the folder that recipes/games.py fills. Its soundtracks count as unlabelled here, on the beats that
the bundled model tracks. A result is the share of held-out beats that a live count places rightly in the bar.
"""

import copy
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

import drumnet
from drumnet.data.bars import Clip, ClipSource, clip_of, read_grooves
from drumnet.data.performance import Performance
from drumnet.data.synthesis.recordings import at_model_rate
from drumnet.io.audio import audio_files
from drumnet.io.labels import read_beats
from drumnet.meters import meter_of
from drumnet.model.bars.finder import BarFinder
from drumnet.model.drumnet import DrumNet
from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.training.datamodules.bars import BarExample
from drumnet.training.optimizers import Muon, trapezoid
from drumnet.training.systems.bars import bar_loss

SEEDS, STEPS, BATCH, BEATS = range(3), 1500, 256, 40
LABELLED_CLIPS, UNLABELLED_CLIPS, HELD_OUT_EVERY = 1000, 3000, 8
VARIED: dict[str, Any] = {
    "exercises": 0,
    "invented": 0,
    "other_meters": 0.2,
    "looped": 0.2,
    "overdubbed": 0.5,
    "varied": 0.4,
}
RNG = np.random.default_rng(0)


def observed(model: DrumNet, clips: Iterable[Clip]) -> BarExample:
    """All their beats in a row, with the sequences in half precision."""
    parts = []
    for *inputs, labels in clips:
        sequences, context = model.bars.observe(*(field[None] for field in inputs))
        parts.append((sequences.half(), context, labels))
    return BarExample(*map(torch.cat, zip(*parts, strict=True)))


def played(takes: list[Performance], count: int) -> Iterator[Clip]:
    source = ClipSource(takes, beats=BEATS, **VARIED)
    return (source.draw(RNG) for _ in range(count))


def heard(model: DrumNet, path: Path, is_labelled: bool) -> list[Clip]:
    """A recording's roll as the model hears it, in runs of :data:`BEATS` beats."""
    audio = torch.from_numpy(at_model_rate(path)).float()[None]
    outputs = model(audio)
    if is_labelled:
        beats, positions = read_beats(path.with_suffix(".beats"))
        length = 4 if positions is None else positions.max()
    else:
        steps, pulses, length = torch.arange(1, outputs.pulses.ahead.shape[1] + 1), outputs.pulses, 4
        frames = (steps * model.step_samples / model.resampler.hop_samples - 1 + pulses.ahead)[
            pulses.announced
        ]
        beats = (frames.numpy() - ROLL_LAG_FRAMES) * FRAME_SECONDS
    take = Performance.without_beats(0, *np.zeros((3, 0))).with_beats(beats, meter_of(f"{length}/4"))
    roll, firsts = outputs.strokes.roll[0, ROLL_LAG_FRAMES:], range(5, len(beats) - BEATS, BEATS)
    return [clip_of(take, slice(first, first + BEATS), RNG, 0.5)._replace(roll=roll) for first in firsts]


def descend(
    bars: BarFinder, data: BarExample, loss: Callable[..., Tensor], optimizer: torch.optim.Optimizer
) -> None:
    schedule = trapezoid(optimizer, STEPS)
    for _ in range(STEPS):
        rows = torch.randint(len(data.labels), [BATCH])
        optimizer.zero_grad()
        loss(data.sequences[rows].float(), data.labels[rows, None], data.context[rows]).backward()
        torch.nn.utils.clip_grad_norm_(bars.parameters(), 1.0)
        optimizer.step()
        schedule.step()


def pretrained(bars: BarFinder, unlabelled: BarExample) -> BarFinder:
    """By contrastive divergence, one machine after another, but for the last, which has labels."""
    bars = copy.deepcopy(bars)
    for layer, machine in enumerate(bars.dbn.lower):

        def loss(sequences: Tensor, labels: Tensor, context: Tensor, layer: int = layer) -> Tensor:
            return bars.dbn.contrastive_divergence(layer, sequences, labels, context).loss

        descend(bars, unlabelled, loss, torch.optim.Adam(machine.parameters(), lr=1e-3))
    return bars


def accuracies(bars: BarFinder, labelled: BarExample, held_out: list[BarExample]) -> list[float]:
    bars = copy.deepcopy(bars)

    def loss(sequences: Tensor, labels: Tensor, context: Tensor) -> Tensor:
        return F.cross_entropy(bars.dbn(sequences, context)[:, 0], labels[:, 0])

    descend(bars, labelled, loss, Muon(bars.named_parameters(), lr=4e-3))
    scores = []
    for sequences, context, labels in held_out:
        clips = BarExample(*(each.unflatten(0, (-1, BEATS)) for each in (sequences.float(), context, labels)))
        with torch.no_grad():
            found = bar_loss(bars.eval(), clips, bars.trust, 0)[1].argmax(2)
        scores.append(float((bars.positions[found] == bars.positions[clips.labels]).float().mean()))
    return scores


def main(groove: str, songs: Path) -> None:
    torch.set_flush_denormal(True)
    model, takes = drumnet.load().requires_grad_(False), read_grooves(groove, "train")
    grooves = observed(model, played(takes[::HELD_OUT_EVERY], 300))
    del takes[::HELD_OUT_EVERY]
    paths = [*audio_files(songs / "training"), *audio_files(songs / "unlabelled")]
    free = {path for path in paths if path.name.startswith("soundtrack") or path.parent.name == "unlabelled"}
    pieces = [heard(model, path, path not in free) for path in paths]
    known = [clips for path, clips in zip(paths, pieces, strict=True) if path not in free]
    music = observed(
        model, (clip for path in audio_files(songs / "validation") for clip in heard(model, path, True))
    )
    unlabelled = observed(
        model, [*played(takes, UNLABELLED_CLIPS), *(clip for clips in pieces for clip in clips)]
    )
    labelled = {
        name: observed(
            model,
            [
                *played(takes[::every], LABELLED_CLIPS // every),
                *(clip for clips in known[::every] for clip in clips),
            ],
        )
        for name, every in (("All", 1), ("A tenth", 10))
    }
    print(
        f"{len(unlabelled.labels)} beats without labels; with them, {len(labelled['All'].labels)}", flush=True
    )

    results: dict[tuple[str, str], list[list[float]]] = {}
    for seed in SEEDS:
        torch.manual_seed(seed)
        fresh = BarFinder()
        for start, bars in ("no", fresh), ("yes", pretrained(fresh, unlabelled)):
            for name, data in labelled.items():
                results.setdefault((name, start), []).append(accuracies(bars, data, [grooves, music]))
    print("| Labels | Pretrained | Grooves | Music |\n|---|---|--:|--:|")
    for (name, start), scores in sorted(results.items(), key=lambda item: -len(labelled[item[0][0]].labels)):
        cells = (
            f"{np.mean(column):.3f} ± {np.std(column, ddof=1):.3f}" for column in zip(*scores, strict=True)
        )
        print(f"| {name} | {start} | {' | '.join(cells)} |")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(sys.argv[1], Path(sys.argv[2]))
