"""Add the music of Debian's games to ``data.songs``: python recipes/games.py FOLDER GAMES [MODEL]

GAMES has a folder with the files of each package in games.txt. Tracker modules give their own beats. The
model, by default the bundled one, labels the soundtracks; those that it is not sure of go into
FOLDER/unlabelled. A few games are kept for FOLDER/validation. Actors' lines go into FOLDER/speech.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import modules
import numpy as np
from consensus import consensus
from layout import counted, write_song

from drumnet.data.filters import normalise
from drumnet.data.synthesis.recordings import at_model_rate, matching
from drumnet.errors import DrumnetError
from drumnet.inference.analyzer import Analyzer
from drumnet.io.audio import write_audio
from drumnet.model.frontend.timing import SAMPLE_RATE

_HELD_OUT = (
    "biniax2-data", "circuslinux-data", "davegnukem-data", "enigma-data", "freedroidrpg-data",
    "hedgewars-data", "neverball-common", "pingus-data", "plee-the-bear-data", "warmux-data",
)  # fmt: skip
_HEARD_SECONDS, _KEPT_SECONDS, _LEAST_SECONDS = 130.0, 100.0, 25.0
_LINES = "fillets-ng-data-nl/usr/share/games/fillets-ng/sound/*/nl/*.ogg"
#: Smaller sound files are effects.
_LEAST_BYTES = 600_000


def main(out: Path, games: Path, model: str | None = None) -> None:
    pieces = {  # by size, since some games share a piece
        path.stat().st_size: path
        for path in sorted(games.rglob("*"))
        if path.suffix.lower() in modules.SUFFIXES
        or (path.suffix == ".ogg" and path.is_file() and path.stat().st_size > _LEAST_BYTES)
    }
    with ProcessPoolExecutor() as workers:
        list(workers.map(partial(_write, out, games, model), pieces.values()))
    _write_speech(out / "speech", games)


def _write_speech(out: Path, games: Path) -> None:
    lines, rng = matching(f"{games}/{_LINES}"), np.random.default_rng(0)
    for index, some in enumerate(rng.permutation(len(lines))[:400].reshape(20, -1)):
        spoken = [
            np.pad(at_model_rate(lines[line]), (0, int(rng.integers(SAMPLE_RATE // 2)))) for line in some
        ]
        write_audio(out / f"{index:02}.flac", 0.9 * normalise(np.concatenate(spoken)), SAMPLE_RATE)


@cache
def _analyzer(model: str | None) -> Analyzer:
    return Analyzer(model, second_pass=False)


def _write(out: Path, games: Path, model: str | None, path: Path) -> None:
    package, is_module = path.relative_to(games).parts[0], path.suffix != ".ogg"
    name = f"{'module' if is_module else 'soundtrack'}_{package}_{path.stem.replace('.', '_')}"
    if is_module:
        (audio, beats), length = modules.play(path, _KEPT_SECONDS), 4
    else:
        audio = normalise(at_model_rate(path)[: round(_HEARD_SECONDS * SAMPLE_RATE)])
        first_sound = (np.abs(audio) > 0.01).argmax() / SAMPLE_RATE
        beats, length = consensus(_analyzer(model)(audio, SAMPLE_RATE).beats, first_sound) or (audio[:0], 4)
    if len(beats) and beats[-1] - beats[0] > _LEAST_SECONDS:
        first, seconds = int(beats[0] * SAMPLE_RATE), min(beats[-1] - beats[0], _KEPT_SECONDS)
        played = counted(seconds, beats - first / SAMPLE_RATE, length)
        stem = out / ("validation" if package in _HELD_OUT else "training") / name
        write_song(stem, audio[first:][: round(seconds * SAMPLE_RATE)], played)
    elif package not in _HELD_OUT and len(audio) > _LEAST_SECONDS * SAMPLE_RATE:
        middle = audio[len(audio) // 4 :][: round(_KEPT_SECONDS / 2 * SAMPLE_RATE)]
        write_audio(out / "unlabelled" / f"{name}.flac", 0.9 * normalise(middle), SAMPLE_RATE)


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    try:
        main(Path(sys.argv[1]), Path(sys.argv[2]), *sys.argv[3:])
    except DrumnetError as error:
        sys.exit(str(error))
