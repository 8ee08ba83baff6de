"""How truly and how fast a take becomes notation.

    python benchmarks/notation.py [--takes FOLDER]

Known parts are played with errors of timing, written as MusicXML, and read back. FOLDER has .hits and
.beats files of takes that were played to a click.
"""

import argparse
import tempfile
import time
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from notation_patterns import PARTS, performance
from notation_reading import read_part

from drumnet.events import Analysis, Beat
from drumnet.inference.analyzer import Analyzer
from drumnet.inference.notes import track_hits
from drumnet.inference.pipeline import Pipeline
from drumnet.inference.rows import events_of
from drumnet.io.midi import midi_note
from drumnet.io.results.formats import save
from drumnet.io.results.musicxml import musicxml_text
from drumnet.notation.click import click_times
from drumnet.notation.grid import TICKS_PER_QUARTER, Grid

ERRORS_SECONDS, SEEDS = (0.01, 0.02), range(3)
#: A drummer without a click speeds up by this share over the take.
DRIFT = 0.03


def placed(take: Analysis, ticks: list[int]) -> int:
    """How many hits the page has on their true places. It may start whole bars or beats before the take."""
    found = [note for note in read_part(musicxml_text(take)).notes if not note.is_grace]
    true = Counter(
        (Fraction(tick, TICKS_PER_QUARTER), midi_note(hit, take.notes))
        for tick, hit in zip(ticks, take.hits, strict=True)
    )
    shifts = (Fraction(halves, 2) for halves in range(-4, 15))
    return max(
        (Counter((note.place - shift, note.pitch) for note in found) & true).total() for shift in shifts
    )


def tracked(take: Analysis, pipeline: Pipeline) -> Analysis:
    rows = track_hits(pipeline, take.hits, take.duration, causal=False)
    events = events_of(rows, [drum.name for drum in pipeline.model.drums])
    return replace(take, beats=[event for event in events if isinstance(event, Beat)])


def accuracy() -> None:
    print("notes on the right place, %: 10 ms, 20 ms; with beats tracked from the tempo and meter")
    totals = np.zeros((2, 2, len(ERRORS_SECONDS)))
    for name, part in PARTS.items():
        counts = np.zeros_like(totals)
        for tempo in part.tempi:
            pipeline = Pipeline(tempo=tempo, meter=part.time_signature)
            for (column, error), seed in (
                (each, seed) for each in enumerate(ERRORS_SECONDS) for seed in SEEDS
            ):
                take, ticks = performance(part, tempo, error, seed)
                counts[0, :, column] += placed(take, ticks), placed(tracked(take, pipeline), ticks)
                counts[1, :, column] += len(ticks)
        totals += counts
        print(f"{name:20}", *(f"{share:6.1f}" for share in 100 * np.divide(*counts).flatten()))
    print(
        f"{'all':20}",
        *(f"{share:6.1f}" for share in 100 * np.divide(*totals).flatten()),
        totals[1, 0, 0],
        "notes",
    )


def real_takes(folder: Path) -> None:
    analyzer, counts = Analyzer(), Counter[str]()
    for path in sorted(folder.glob("*.hits")):
        take = analyzer(path)
        notes, faults = read_part(musicxml_text(take))
        kept = Counter(note.pitch for note in notes) == Counter(
            midi_note(hit, take.notes) for hit in take.hits
        )
        counts.update({"takes": 1, "with every bar full": not faults, "with just their hits": kept})
        counts.update({"hits": len(notes), "as grace notes": sum(note.is_grace for note in notes)})
        bend = DRIFT / 2 / take.duration
        drifting = replace(take, hits=[replace(hit, time=hit.time - bend * hit.time**2) for hit in take.hits])
        for name, each in {"tracked as one tempo": take, "the same if they drift": drifting}.items():
            counts[name] += click_times(Grid(tracked(each, analyzer.pipeline).beats)) is not None
    print(*(f"{count} {name}" for name, count in counts.items()), sep="\n")


def speed() -> None:
    print("CPU seconds for funk at 100 BPM: minutes, hits, MusicXML, PDF")
    with tempfile.TemporaryDirectory() as folder:
        for minutes in 5, 10, 20, 40:
            take, seconds = performance(PARTS["funk"], 100, 0.01, bars=25 * minutes)[0], []
            for suffix in "musicxml", "pdf":
                start = time.process_time()
                save(take, Path(folder, f"take.{suffix}"))
                seconds.append(f"{time.process_time() - start:.1f}")
            print(minutes, len(take.hits), *seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--takes", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    speed()
    accuracy()
    if arguments.takes:
        real_takes(arguments.takes)


if __name__ == "__main__":
    main()
