"""MMA's styles, played over random chords in C."""

import re
import subprocess
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import mido
import numpy as np
from arrangement import START, Arrangement, between, read_score
from numpy.random import Generator

_LIBRARY = Path("/usr/share/mma/lib")
_CHORDS = ("C", "C", "F", "G", "G7", "Am", "Dm7", "Em", "Bb", "C7", "FM7")
_BLUES = ("C7", "F7", "C7", "C7", "F7", "F7", "C7", "C7", "G7", "F7", "C7", "G7")
_BARS = 12

#: The usual tempo, by a word in a style's name.
_TEMPI = {"slow|ballad": 76, "fast|bebop|quick|jive": 175, "waltz": 135, "swing|jazz|boogie|dixie": 140}
_TEMPI |= {"disco|house|techno|trance|dance|club": 122, "hip|rap|funk|reggae": 95}


def styles() -> dict[Path, list[str]]:
    """The grooves in each of MMA's files. Intros, endings and metronomes keep no steady groove."""
    found = {
        path: dict.fromkeys(re.findall(r"(?im)^\s*DefGroove\s+(\S+)", path.read_text("latin-1")))
        for path in sorted(_LIBRARY.glob("*/*.mma"))
    }
    is_steady = re.compile("(?i)(?!.*(intro|end|fill|metronome|click))").match
    return {path: kept for path, names in found.items() if (kept := list(filter(is_steady, names)))}


def played(path: Path, bars: dict[str, list[str]]) -> Iterator[tuple[str, np.ndarray, float]]:
    """Each groove's name, and its notes and beats over those bars. There are none if MMA refuses."""
    lines = ["RndSeed 1", f"Use {path}"]
    for name, chords in bars.items():
        lines += [f"Groove {name}", "Seq 1", "MidiMark here", *chords]
    with TemporaryDirectory() as folder:
        Path(folder, "song.mma").write_text("\n".join([*lines, "MidiMark here\n"]))
        if subprocess.run(["mma", "song.mma"], cwd=folder, capture_output=True).returncode:
            return
        notes, marks = read_score(mido.MidiFile(Path(folder, "song.mid")))
    for name, start, end in zip(bars, marks, marks[1:], strict=False):
        yield name, between(notes, start, end), end - start


def arrangements(path: Path, names: list[str], rng: Generator) -> Iterator[tuple[str, Arrangement]]:
    """Those of a file's grooves that are in three or four, and have players besides the drummer."""
    halves = {name: _progression("blues" in name.lower(), rng) for name in names}
    bars = {name: [f"{first} / {second}" for first, second in chords] for name, chords in halves.items()}
    for name, notes, beats in played(path, bars):
        per_bar, chords = int(beats) // _BARS, np.ravel(halves[name])
        changed = np.flatnonzero(chords != np.roll(chords, 1))
        song = Arrangement(notes, changed // 2 * per_bar + changed % 2 * 2.0, per_bar, int(beats), 0.0)
        if beats in (3 * _BARS, 4 * _BARS) and len(song.pitched) >= _BARS:
            yield name, song._replace(tempo=_tempo(f"{path.stem} {name}", notes))


def _progression(is_blues: bool, rng: Generator) -> list[tuple[str, str]]:
    """The chords of each bar's halves. Most go round in two or four bars."""
    if is_blues or rng.random() < 0.05:
        return [(chord, chord) for chord in _BLUES]
    stays, splits = rng.choice([0.05, 0.2, 0.5, 0.7]), rng.choice([0, 0, 0.15, 0.5])
    bars, cycle = [(str(rng.choice(_CHORDS)),) * 2], rng.choice([2, 4, 4, _BARS, _BARS])
    while len(bars) < cycle:
        first = bars[-1][1] if rng.random() < stays else str(rng.choice(_CHORDS))
        bars.append((first, str(rng.choice(_CHORDS)) if rng.random() < splits else first))
    return [(first, second) for first, second in bars * (_BARS // cycle)]


def _tempo(name: str, notes: np.ndarray) -> float:
    named = [tempo for words, tempo in _TEMPI.items() if re.search(words, name.lower())]
    has_sixteenths = np.mean(np.abs(notes[:, START] % 0.5 - 0.25) < 0.05) > 0.08
    return min(named[0] if named else 125, 102 + 20 * bool(named) if has_sixteenths else 200)
