"""Write real music with its beats, for ``data.songs``: python recipes/recorded.py FOLDER SOUNDS

It is mixed from the stems and loops in SOUNDS, and from Debian's Frets on Fire songs. One song of each source
goes into FOLDER/validation, and the rest into FOLDER/training. Every third loop is left out, to measure on.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

import mido
import numpy as np
from arrangement import PITCH, START, read_score
from arrangements import seconds_of
from layout import counted, write_song
from numpy.random import Generator

from drumnet.data.filters import blend, gain
from drumnet.data.performance import Performance
from drumnet.data.synthesis.recordings import at_model_rate, matching
from drumnet.errors import DrumnetError
from drumnet.io.labels import read_beats
from drumnet.model.frontend.timing import SAMPLE_RATE
from drumnet.vocabulary import NOTE

FRETS = "/usr/share/games/fretsonfire/data/songs"
HELD_OUT = ("potassium", "War of freedom")
#: Sectoid's tempo maps run so much early.
_LATER_SECONDS = {"muldjord": 0.0, "sectoid": 0.032}
_HARDEST_CHART = 96
_SECONDS = 28.0


def main(out: Path, sounds: Path) -> None:
    rng = np.random.default_rng(0)
    for path in [path for index, path in enumerate(matching(f"{sounds}/loops/*bpm.ogg")) if index % 3]:
        audio, tempo = at_model_rate(path), float(re.findall(r"(\d+)bpm", path.name)[0])
        bars = int(len(audio) / SAMPLE_RATE * tempo / 240 + 0.05)
        looped = np.resize(
            blend(audio, np.zeros(cycle := round(bars * 240 / tempo * SAMPLE_RATE)))[:cycle], _samples()
        )
        played = counted(_SECONDS, np.arange(0, _SECONDS, 60 / tempo))
        write_song(out / "training" / path.stem, looped, played)
    grids = [(path.parent, "*/*.ogg") for path in matching(f"{sounds}/stems/*/grid.beats")]
    # The drums in Muldjord's songs may be those on which the model is measured.
    for folder, pattern in [*grids, *((path, "[gs]*.ogg") for path in matching(f"{FRETS}/sectoid/*/"))]:
        stems = [at_model_rate(path).astype(np.float16) for path in sorted(folder.glob(pattern))]
        seconds = max(map(len, stems)) / SAMPLE_RATE
        is_charted = (folder / "notes.mid").exists()
        whole = (
            chart(folder, seconds) if is_charted else counted(seconds, read_beats(folder / "grid.beats")[0])
        )
        split = "validation" if folder.name in HELD_OUT else "training"
        for index, (span, played) in enumerate(passages(whole, _SECONDS, 5)):
            if (mixed := _mix([stem[span] for stem in stems], rng)) is not None:
                write_song(out / split / f"{folder.name}_{index:03}", mixed, counted(_SECONDS, played.beats))


def chart(folder: Path, seconds: float) -> Performance:
    """The guitar's notes and the beats of a Frets on Fire song."""
    score, later = mido.MidiFile(folder / "notes.mid"), _LATER_SECONDS[folder.parent.name]
    notes, _ = read_score(score)
    starts = np.unique(notes[notes[:, PITCH] >= _HARDEST_CHART, START])
    beats, times = (seconds_of(score, places) + later for places in (np.arange(starts[-1]), starts))
    strokes = times, np.full(len(times), NOTE, object), np.full(len(times), 0.8)
    return counted(min(seconds, beats[-1]), beats).with_strokes(*strokes)


def passages(whole: Performance, seconds: float, bars_apart: int) -> Iterator[tuple[slice, Performance]]:
    """Each from a bar line: its samples, and what is played there."""
    for start in whole.beats[whole.beats < whole.duration - seconds][:: 4 * bars_apart]:
        first = round(start * SAMPLE_RATE)
        yield slice(first, first + _samples(seconds)), whole.excerpt(start, seconds)


def _mix(stems: list[np.ndarray], rng: Generator) -> np.ndarray | None:
    """Most of the stems in a new balance, unless that leaves a silent second."""
    levels = [gain(rng.normal(0, 3)) * (rng.random() < 0.8 or len(stems) < 3) for _ in stems]
    audio = blend(
        np.zeros(_samples()), *(stem * np.float32(level) for stem, level in zip(stems, levels, strict=True))
    )
    peaks = np.abs(audio).reshape(-1, SAMPLE_RATE).max(1)
    return audio if peaks.min() > 0.02 * peaks.max() else None


def _samples(seconds: float = _SECONDS) -> int:
    return round(seconds * SAMPLE_RATE)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        main(*map(Path, sys.argv[1:]))
    except DrumnetError as error:
        sys.exit(str(error))
