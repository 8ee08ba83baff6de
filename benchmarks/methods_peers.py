"""For methods.py: each peer's beats in each file and its CPU seconds, start-up aside, as JSON.

    PEERS_PYTHON methods_peers.py AUDIO...

It runs in the peers' own environment, which has nothing of drumnet.
"""

import json
import sys
import time
from importlib.metadata import version
from typing import Any

import librosa
import numpy as np
import soundfile
from speed_peers import TRACKERS


def beats_of(name: str, path: str, samples: int = -1) -> list[dict[str, Any]]:
    audio, rate = soundfile.read(path, samples, dtype="float32", always_2d=True)
    found: Any = TRACKERS[name](audio.mean(1), rate)
    if name == "librosa":
        found = librosa.frames_to_time(found[1])
    rows = np.atleast_2d(np.transpose(found)).T.tolist()
    return [dict(zip(("time", "position"), row, strict=False)) for row in rows]


def main(paths: list[str]) -> None:
    report: dict[str, Any] = {name: version(name) for name in ("madmom", "librosa")}
    report["trackers"] = {}
    for name in TRACKERS:
        beats_of(name, paths[0], 5 * soundfile.info(paths[0]).samplerate)
        began = time.process_time()
        beats = {path: beats_of(name, path) for path in paths}
        report["trackers"][name] = {"beats": beats, "seconds": time.process_time() - began}
    print(json.dumps(report))


if __name__ == "__main__":
    main(sys.argv[1:])
