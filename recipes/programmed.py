"""Write the drum parts of MMA's styles, for ``data.programmed``: python recipes/programmed.py FOLDER"""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from arrangement import PART, PITCH, START, VELOCITY
from layout import write_takes
from mma import played, styles
from numpy.random import Generator

from drumnet.data.groove import Take
from drumnet.data.performance import Performance
from drumnet.io.midi import DRUM_CHANNEL, PITCH_LABELS
from drumnet.meters import METER_INDEX
from drumnet.vocabulary import OTHER

_BARS = 8


def programmed_takes() -> Iterator[Take]:
    """Each style in 4/4 that has a kick, unless an earlier one has the same kick and snare."""
    rng, seen = np.random.default_rng(0), set()
    for path, names in styles().items():
        for name, notes, beats in played(path, {name: [f"C * {_BARS}"] for name in names}):
            own = notes[notes[:, PART] == DRUM_CHANNEL]
            places, labels = own[:, START], PITCH_LABELS[own[:, PITCH].astype(int)]
            is_low = np.isin(labels, ("kick", "snare", "stick"))
            outline = frozenset(zip(np.rint(12 * places[is_low]), labels[is_low], strict=True))
            if beats == 4 * _BARS <= len(own) and "kick" in labels and outline not in seen:
                seen.add(outline)
                take = _performed(places, labels, own[:, VELOCITY] / own[:, VELOCITY].max(), rng)
                yield Take(f"{path.parent.name}/{path.stem}/{name}", path.stem, False, take)


def _performed(places: np.ndarray, labels: np.ndarray, velocities: np.ndarray, rng: Generator) -> Performance:
    """On the kit alone, at a tempo that suits the part, and a little unevenly."""
    has_sixteenths = np.mean(np.abs(places % 0.5 - 0.25) < 0.05) > 0.08
    period = 60 / (rng.uniform(80, 120) if has_sixteenths else rng.uniform(95, 150))
    times = (places * period + rng.normal(0, 0.006, len(places))).clip(min=0)
    velocities = (velocities * rng.uniform(0.7, 1) * np.exp(rng.normal(0, 0.08, len(places)))).clip(max=1)
    count = np.arange(4 * _BARS)
    meters = np.full(len(count), METER_INDEX["4/4"])
    take = Performance(len(count) * period, times, labels, velocities, count * period, count % 4 + 1, meters)
    return take.only(labels != OTHER)


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    if not shutil.which("mma"):
        sys.exit("install mma first")
    write_takes(Path(sys.argv[1]), programmed_takes())
