"""How truly ``drumnet practice`` measures, and how near to the beat ``drumnet accompany`` plays.

    python benchmarks/play_along.py [--kit-samples FOLDER] [--recordings FOLDER] [--model FILE]

The takes are rock beats at several tempi, played with 4 ms of scatter on the synthesiser, or on a kit laid
out as FOLDER/DRUM/*.flac. Recordings are audio files with .beats and .hits beside them.
"""

import argparse
import contextlib
import io
import json
import tempfile
from pathlib import Path

import numpy as np

from drumnet import cli
from drumnet.data.performance import Performance
from drumnet.data.synthesis.kits import read_kits
from drumnet.data.synthesis.rendering import render
from drumnet.data.synthesis.synthesiser import synthesise
from drumnet.io.audio import AUDIO_SUFFIXES, write_audio
from drumnet.io.midi import read_notes

TEMPI = (80, 100, 120, 140)
GAP_SECONDS, DRIFT_BPM_PER_MINUTE, SCATTER_SECONDS = 0.02, 6.0, 0.004
GROOVE = {"kick": (0, 2, 2.5), "snare": (1, 3), "hihat_closed": tuple(np.arange(8) / 2)}


def rock_beat(tempo: float, seconds: float, drift: float = 0.0, snare_late: float = 0.0) -> Performance:
    """A groove whose first downbeat is at 0.5 s, and whose tempo rises by ``drift`` BPM a minute."""
    clock = np.linspace(0, seconds - 1, 2000)
    counted = tempo / 60 * clock + drift / 7200 * clock**2
    beats = np.arange(int(counted[-1]) // 4 * 4)
    places, labels = map(
        np.array,
        zip(*((bar + at, drum) for bar in beats[::4] for drum in GROOVE for at in GROOVE[drum]), strict=True),
    )
    rng = np.random.default_rng(0)
    times = 0.5 + np.interp(places, counted, clock) + rng.normal(0, SCATTER_SECONDS, len(places))
    empty = np.zeros(0)
    grid = Performance(
        seconds, empty, empty, empty, 0.5 + np.interp(beats, counted, clock), beats % 4 + 1, beats * 0
    )
    velocities = np.where(places % 1, 0.65, 0.85) + rng.normal(0, 0.04, len(places))
    return grid.with_strokes(times + snare_late * (labels == "snare"), labels.astype(object), velocities)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--kit-samples", type=Path)
    parser.add_argument("--recordings", type=Path)
    parser.add_argument("--model", type=Path)
    arguments = parser.parse_args()
    rng = np.random.default_rng(0)
    instruments = {label: [synthesise(label, rng)] for label in GROOVE}
    if samples := arguments.kit_samples:
        (kit,) = read_kits(samples)
        instruments = {label: kit[label][0] for label in GROOVE}

    def command(*words: object) -> str:
        model = ["--model", str(arguments.model)] if arguments.model else []
        with (
            contextlib.redirect_stdout(io.StringIO()) as out,
            contextlib.redirect_stderr(io.StringIO()) as err,
        ):
            status = cli.main([*map(str, words), *model])
        if status:
            raise SystemExit(err.getvalue())
        return out.getvalue()

    with tempfile.TemporaryDirectory() as folder:
        take, part = Path(folder, "take.wav"), Path(folder, "part.mid")

        def record(performance: Performance) -> np.ndarray:
            write_audio(take, 0.5 * render(performance, instruments, rng), 44100)
            return performance.beats

        def misses(audio: Path, beats: np.ndarray, *others: np.ndarray) -> list[str]:
            """The median from a click to the nearest beat, and to the nearest of other sets of times."""
            command("accompany", "--input", audio, "-o", part, "--overwrite")
            clicks = read_notes(part).times
            clicks = clicks[clicks < beats[-1] + 0.1, None]
            return [f"{1000 * np.median(np.abs(clicks - each).min(1)):.1f} ms" for each in (beats, *others)]

        print("| BPM | Gap, of 20 ms | Drift, of 6 BPM a minute | Click to beat, median |\n|---|---|---|---|")
        for tempo in TEMPI:
            record(rock_beat(tempo, 40, DRIFT_BPM_PER_MINUTE, GAP_SECONDS))
            log = json.loads(command("practice", "--input", take, "-o", folder, "--json").splitlines()[-1])
            offsets = {name: log["drums"][name]["mean_offset_ms"] for name in GROOVE}
            gap = offsets["snare"] - (offsets["kick"] + offsets["hihat_closed"]) / 2
            (miss,) = misses(take, record(rock_beat(tempo, 20)))
            print(f"| {tempo} | {gap:.1f} ms | {log['drift_bpm_per_minute']:.2f} | {miss} |", flush=True)

        if arguments.recordings:
            print("\n| Recording | Click to labelled beat | Click to labelled stroke |\n|---|---|---|")
            for path in sorted(arguments.recordings.iterdir()):
                if path.suffix in AUDIO_SUFFIXES:
                    labels = (np.loadtxt(path.with_suffix(kind), usecols=0) for kind in (".beats", ".hits"))
                    print(f"| {path.stem} | {' | '.join(misses(path, *labels))} |", flush=True)


if __name__ == "__main__":
    main()
