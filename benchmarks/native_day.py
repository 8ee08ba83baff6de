"""Stream a day of audio through the C library, and compare its last hour with its first.

    python benchmarks/native_day.py [HOURS]

The audio is the take of speed.py, looped, at 48 kHz. Its length is no whole number of frames, so each pass
falls differently on them. Hits and beats are scored against what was played, from the second pass on.
"Allocated" is by the stream, and "Resident" is the whole Python process.
"""

import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from native import CALLBACK_RATE, RATE, NativeStream, allocated_bytes, build
from scipy.signal import resample_poly
from speed_audio import sixteen_bars

from drumnet.evaluation.scores import f_measure, match
from drumnet.vocabulary import fold


def main(hours: int) -> None:
    take, played = sixteen_bars()
    audio, seconds = resample_poly(take, CALLBACK_RATE, RATE).astype(np.float32), len(take) / RATE
    with TemporaryDirectory() as folder, chdir(folder):
        stream = NativeStream(build("native.so", "-march=native"), CALLBACK_RATE)
    drums = np.array([fold(label, stream.drums) for label in played.labels])
    passes = round(3600 / seconds)
    stream.process(audio)
    print("| Hour | Hits' F | Their median error | Beats' F | Downbeats' F | Allocated | Resident |")
    print("|--:" * 7 + "|")
    for hour in range(hours):
        pieces, allocated = [], 0
        for _ in range(passes):
            before = allocated_bytes()
            count = stream.library.drumnet_process(
                stream.handle, audio.ctypes.data, len(audio), stream.events.ctypes.data, len(stream.events)
            )
            allocated += allocated_bytes() - before
            pieces.append(stream.events[:count].copy())
        time, kind, index = np.concatenate(pieces).T[:3]
        starts = seconds * (1 + hour * passes + np.arange(passes))[:, None]
        hits = [
            (
                np.sort((starts + played.times[drums == name]).ravel()),
                np.sort(time[(kind == 0) & (index == at)]),
            )
            for at, name in enumerate(stream.drums)
        ]
        errors = [abs(true[i] - found[j]) for true, found in hits for i, j in match(true, found)]
        beats = [((starts + played.beats).ravel(), time[kind == 1])]
        bars = [((starts + played.beats[played.positions == 1]).ravel(), time[(kind == 1) & (index == 1)])]
        scores = f"{f_measure(hits):.4f} | {1000 * np.median(errors):.3f} ms | {f_measure(beats):.4f}"
        resident = int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6
        print(
            f"| {hour + 1} | {scores} | {f_measure(bars):.4f} | {allocated} B | {resident:.0f} MB |",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 24)
