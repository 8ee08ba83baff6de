"""Beats and bars beyond steady 4/4: other meters, a rising tempo, other speeds, and music with no drums.

    python benchmarks/grooves.py KIT MDB [--backing FOLDER] [--model FILE]

KIT is a sampled kit that training has not heard, and MDB a folder of recordings with .beats files. The
backing is from recipes/backing.py, with songs that training has not heard. Prints a Markdown table.
"""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drumnet.data.backing import read_songs
from drumnet.data.kits import Kit, read_kits
from drumnet.data.performance import Performance
from drumnet.data.rendering import render
from drumnet.evaluation.scores import bar_scores, beat_scores, scored_beats
from drumnet.frontend.timing import SAMPLE_RATE
from drumnet.inference.analyzer import Analyzer
from drumnet.io.audio import read_audio
from drumnet.io.labels import read_beats
from drumnet.meters import METER_INDEX, METERS

#: One bar in eighths under a hi-hat, with k for the kick and s for the snare; and the tempi to play it at.
GROOVES = {
    "3/4": (("k.s.s.", "k...s.", "k..ks."), (90, 120, 150)),
    "5/4": (("k.s.k.s.s.", "k...s.k.s.", "k.s.kks..."), (90, 120, 150)),
    "6/8": (("k..s..", "k.ks..", "k..s.k"), (50, 65, 85)),
    "7/4": (("k.s.k.s.k.s.s.", "k.s.k.s.k.s...", "k...s..kk...s."), (90, 120, 150)),
}
ROCK = ("k.s.k.s.", "k.s.kks.", "k.skk.s.")


class Take(NamedTuple):
    audio: np.ndarray
    rate: int
    beats: np.ndarray
    positions: np.ndarray


def plain(
    kit: Kit,
    meter_name: str,
    bar: str,
    tempi: tuple[float, float],
    seconds: float,
    seed: int,
    stress: float = 1.0,
) -> Take:
    """A groove whose tempo moves evenly between two values. It starts inside a bar, and has no fills.

    Strokes that are not on the one are softer by the ratio ``stress``.
    """
    rng, meter = np.random.default_rng(seed), METERS[METER_INDEX[meter_name]]
    clock = np.linspace(0, seconds, 2000)
    counts = rng.uniform(0, meter.beats) + np.cumsum(np.linspace(*tempi, len(clock))) * clock[1] / 60
    per_beat = len(bar) // meter.beats
    eighths = np.arange(np.ceil(counts[0] * per_beat), counts[-1] * per_beat).astype(int)
    strokes = [(eighth, "hihat_closed", 0.55 if eighth % per_beat else 0.7) for eighth in eighths]
    for letter, drum in (("k", "kick"), ("s", "snare")):
        strokes += [(eighth, drum, 0.85) for eighth in eighths if bar[eighth % len(bar)] == letter]
    places, labels, velocities = map(np.array, zip(*strokes, strict=True))
    velocities[places % len(bar) > 0] /= stress
    times = np.abs(np.interp(places / per_beat, counts, clock) + rng.normal(0, 0.006, len(places)))
    whole = np.arange(np.ceil(counts[0]), counts[-1]).astype(int)
    beats, positions = np.interp(whole, counts, clock), whole % meter.beats + 1
    grid = Performance(seconds, times, labels, velocities, beats, positions, whole * 0)
    played = grid.with_strokes(times, labels.astype(object), velocities * rng.uniform(0.9, 1.1, len(times)))
    audio = render(played.excerpt(0, seconds), {label: kit[label][0] for label in set(labels)}, rng)
    return Take(audio, SAMPLE_RATE, beats, positions)


def at_speed(folder: Path, speed: float) -> Iterator[Take]:
    for path in sorted(folder.glob("*.flac")):
        audio, rate = read_audio(path)
        beats, positions = read_beats(path.with_suffix(".beats"))
        yield Take(audio, round(rate * speed), beats / speed, beats * 0 if positions is None else positions)


def row(name: str, takes: Iterable[Take], analyzer: Analyzer) -> str:
    scores = []
    for take in takes:
        result = analyzer(take.audio, take.rate)
        times, positions = np.array([(beat.time, beat.position) for beat in result.beats]).reshape(-1, 2).T
        counted, kept = scored_beats(take.beats, times)
        bars = bar_scores(take.beats[counted], take.positions[counted], times[kept], positions[kept])
        beat_f = beat_scores(take.beats, times)["beat_f"]
        scores.append((beat_f, bars["downbeat_f"], len(result.hits) / result.duration))
    return f"| {name} | {len(scores)} | {' | '.join(f'{mean:.3f}' for mean in np.mean(scores, axis=0))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in ("kit", "mdb", "--backing", "--model"):
        parser.add_argument(name, type=Path)
    arguments = parser.parse_args()
    analyzer, (kit,) = Analyzer(arguments.model, causal=True), read_kits(arguments.kit)

    print("| Material | Takes | beat_f | downbeat_f | Hits a second |\n|---|--:|--:|--:|--:|")
    for meter, (bars, tempi) in GROOVES.items():
        for stress, remark in ((1.0, ""), (1.2, ", with the one stressed"))[: 1 + (meter == "5/4")]:
            takes = (
                plain(kit, meter, bar, (tempo, tempo), 40, tempo + index, stress)
                for index, bar in enumerate(bars)
                for tempo in tempi
            )
            print(row(f"Plain grooves in {meter}{remark}", takes, analyzer), flush=True)
    rising = (plain(kit, "4/4", bar, (90, 130), 60, seed) for seed, bar in enumerate(ROCK))
    print(row("From 90 to 130 BPM in a minute", rising, analyzer))
    for speed in (0.8, 1.25):
        print(row(f"MDB at {speed} times its speed", at_speed(arguments.mdb, speed), analyzer))
    if arguments.backing:
        songs = (
            Take(audio.astype(np.float32), SAMPLE_RATE, notes.beats, notes.positions)
            for audio, notes in read_songs(arguments.backing)
        )
        print(row("Sampled bands with no drums", songs, analyzer))


if __name__ == "__main__":
    main()
