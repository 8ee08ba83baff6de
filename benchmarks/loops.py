"""How many held-out drum loops get their tempo, meter and downbeats: python benchmarks/loops.py FOLDER

Each NAME_120bpm.ogg is in 4/4, from a bar line. recipes/recorded.py holds out every third.
"""

import re
import sys
from pathlib import Path

import numpy as np

import drumnet


def is_right(path: Path) -> bool:
    """The tempo within 4 %, and nine in ten downbeats within 70 ms of a bar line."""
    result, tempo = drumnet.analyze(path), float(re.findall(r"(\d+)bpm", path.name)[0])
    if not result.tempo or abs(result.tempo / tempo - 1) > 0.04 or result.time_signature != "4/4":
        return False
    bars = np.array([beat.time for beat in result.beats if beat.position == 1]) * tempo / 240
    return bool(np.mean(np.abs(bars - bars.round()) * 240 / tempo < 0.07) >= 0.9)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    paths = sorted(Path(sys.argv[1]).glob("*bpm.ogg"))[::3]
    wrong = [path.name for path in paths if not is_right(path)]
    print(f"{len(paths) - len(wrong)} of {len(paths)} are right.", *wrong)
