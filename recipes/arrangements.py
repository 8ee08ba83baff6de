"""Gather the arrangements that backing.py plays: python recipes/arrangements.py FOLDER POP909

They come from MMA's styles, POP909's piano arrangements (NNN.mid with NNN.beats), and the MIDI files of
Debian's openttd-openmsx, simutrans-data and planetblupi-music-midi.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import mido
import mma
import numpy as np
from arrangement import END, PART, PITCH, START, Arrangement, between, from_notes, read_score
from sampler import require

from drumnet.data.synthesis.recordings import matching
from drumnet.errors import DrumnetError
from drumnet.io.labels import read_beats

_GAMES = ("games/openttd/baseset/openmsx", "games/simutrans/music", "planetblupi/music")
_BARS = 16
_MAJOR = np.isin(range(12), (0, 2, 4, 5, 7, 9, 11))


def main(out: Path, pop909: Path) -> None:
    require("mma")
    pop = matching(f"{pop909}/*.mid")
    games = [path for folder in _GAMES for path in matching(f"/usr/share/{folder}/*.mid")]
    rng = np.random.default_rng(0)
    for path, names in mma.styles().items():
        for name, song in mma.arrangements(path, names, rng):
            song.save(out / f"mma/{path.parent.name}_{path.stem}-{name.replace('/', '')}.npz")
    if not (out / "mma").exists():
        sys.exit("mma plays none of its styles; check that it runs, and the library's path in mma.py")
    for source, paths, read, most in (("pop", pop, _pop, 2), ("games", games, _game, 5)):
        for path in paths:
            found = list(read(path))
            for index in rng.permutation(len(found))[:most]:
                found[index].save(out / f"{source}/{path.stem}-{index}.npz")


def _pop(path: Path) -> Iterator[Arrangement]:
    """Runs of whole bars in four, moved to C. The parts are the melody, a second voice and the piano."""
    score, (beats, positions) = mido.MidiFile(path), read_beats(path.with_suffix(".beats"))
    assert positions is not None
    for part, track in enumerate(track for track in score.tracks if track.name):
        track[:] = [each.copy(True, channel=part) if hasattr(each, "channel") else each for each in track]
    notes, _ = read_score(score)
    notes[:, [START, END]] = np.interp(seconds_of(score, notes[:, [START, END]]), beats, range(len(beats)))
    profile = np.bincount(notes[:, PITCH].astype(int) % 12, minlength=12)
    notes[:, PITCH] -= max(range(-6, 6), key=lambda key: profile @ np.roll(_MAJOR, key))
    count, free = 4 * _BARS, 4
    for first in np.flatnonzero(positions[: -count - 1] == 1).tolist():
        if first >= free and (positions[first : first + count] == np.arange(count) % 4 + 1).all():
            tempo, free = 60 * count / (beats[first + count] - beats[first]), first + count
            yield from_notes(between(notes, first, free), 4, count, tempo)


def _game(path: Path) -> Iterator[Arrangement]:
    """Runs of bars, if the file keeps one meter in three or four, and the bass bears out its bar lines."""
    try:
        score = mido.MidiFile(path, clip=True)
    except mido.KeySignatureError:  # a few of Simutrans's are damaged
        return
    stated = {(each.numerator, each.denominator) for each in score if each.type == "time_signature"}
    if stated not in (set(), {(4, 4)}, {(3, 4)}):
        return
    (per_bar, _), (notes, _) = min(stated, default=(4, 4)), read_score(score)
    for first in range(0, int(notes[-1, START]) - (count := per_bar * _BARS), count):
        tempo = 60 * count / np.ptp(seconds_of(score, np.array([first, first + count])))
        song = from_notes(between(notes, first, first + count), per_bar, count, tempo)
        low = song.pitched[song.pitched[:, PITCH] < 55]
        cells = np.rint(12 * low[:, START]).astype(int) % (12 * per_bar)
        weights = np.bincount(cells, low[:, END] - low[:, START], 12 * per_bar)
        if 55 < tempo < 210 and len(set(song.notes[:, PART])) > 1 and 0 < 0.85 * weights.max() < weights[0]:
            yield song


def seconds_of(score: mido.MidiFile, quarters: np.ndarray) -> np.ndarray:
    """By the file's tempo map."""
    ticks = (zip(np.cumsum([each.time for each in track]), track, strict=True) for track in score.tracks)
    stated = sorted((tick, each.tempo) for track in ticks for tick, each in track if each.type == "set_tempo")
    places, tempi = np.array([(0, 500_000), *stated, (1 << 30, 0)]).T / [[score.ticks_per_beat], [1e6]]
    return np.interp(quarters, places, np.r_[0, (np.diff(places) * tempi[:-1]).cumsum()])


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        main(*map(Path, sys.argv[1:]))
    except DrumnetError as error:
        sys.exit(str(error))
