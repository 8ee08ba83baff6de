"""For speed.py and native.py: the seconds that madmom and librosa take, start-up aside, as JSON.

    PEERS_PYTHON speed_peers.py AUDIO REPEATS [TRACKER...]

It runs in the peers' own environment, which has nothing of drumnet.
"""

import json
import sys
from functools import partial
from importlib.metadata import version
from statistics import median
from time import thread_time
from timeit import repeat

import librosa
import numpy as np
import soundfile
from madmom.audio.signal import Signal
from madmom.features.beats import DBNBeatTrackingProcessor, RNNBeatProcessor
from madmom.features.downbeats import DBNDownBeatTrackingProcessor, RNNDownBeatProcessor
from madmom.processors import SequentialProcessor

OFFLINE = SequentialProcessor(
    [RNNDownBeatProcessor(), DBNDownBeatTrackingProcessor(beats_per_bar=[3, 4], fps=100)]
)
ONLINE = SequentialProcessor([RNNBeatProcessor(online=True), DBNBeatTrackingProcessor(online=True, fps=100)])


def with_librosa(audio: np.ndarray, rate: int) -> object:
    """At the rate that ``librosa.load`` would give."""
    return librosa.beat.beat_track(y=librosa.resample(audio, orig_sr=rate, target_sr=22050), sr=22050)


TRACKERS = {
    "offline": lambda audio, rate: OFFLINE(Signal(audio, sample_rate=rate)),
    "online": lambda audio, rate: ONLINE(Signal(audio, sample_rate=rate)),
    "librosa": with_librosa,
}


def track(name: str, path: str, samples: int = -1) -> None:
    TRACKERS[name](*soundfile.read(path, samples, dtype="float32"))


def main(path: str, repeats: int, names: list[str]) -> None:
    seconds = {}
    for name in names or TRACKERS:
        track(name, path, 2 * soundfile.info(path).samplerate)
        began = thread_time()
        seconds[name] = median(repeat(partial(track, name, path), repeat=repeats, number=1))
        seconds[f"{name} cpu"] = (thread_time() - began) / repeats
    versions = ", ".join(f"{name} {version(name)}" for name in ("madmom", "librosa"))
    print(json.dumps({**seconds, "versions": versions}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), sys.argv[3:])
