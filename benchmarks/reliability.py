"""How often beats of each confidence are right: python benchmarks/reliability.py FOLDER...

The folders hold audio with NAME.beats. It prints the calibration errors, and draws docs/reliability.png.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import drumnet
from drumnet.evaluation.reliability import are_right
from drumnet.io.audio import audio_files
from drumnet.io.labels import read_beats

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "reliability.png"
EDGES = (0.4, 0.55, 0.7, 0.8, 0.9, 0.95)
FEWEST_BEATS = 30


def curve(paths: list[Path], causal: bool) -> np.ndarray:
    """For each range of confidence: its mean, the share of its beats that are right, and their count."""
    pairs: list[tuple[float, bool]] = []
    for path, result in drumnet.analyze_many(paths, causal=causal):
        if isinstance(result, drumnet.DrumnetError):
            raise result
        labelled, _ = read_beats(Path(path).with_suffix(".beats"))
        pairs += zip(
            [beat.confidence for beat in result.beats], are_right(result.beats, labelled), strict=True
        )
    table = np.array(pairs)
    ranges = np.digitize(table[:, 0], EDGES)
    return np.array([(*table[ranges == each].mean(0), (ranges == each).sum()) for each in np.unique(ranges)])


def main(folders: list[str]) -> None:
    paths = [path for folder in folders for path in audio_files(Path(folder))]
    figure, axes = plt.subplots(figsize=(4.4, 4), layout="constrained")
    axes.plot([0, 1], [0, 1], color="0.7", linewidth=1)
    for name, causal in ("Whole file", False), ("Live", True):
        said, right, counts = curve(paths, causal).T
        error = np.abs(said - right) @ counts / counts.sum()
        print(f"{name}: {counts.sum():.0f} beats, expected calibration error {error:.3f}")
        axes.plot(said[counts >= FEWEST_BEATS], right[counts >= FEWEST_BEATS], "o-", label=name)
    axes.set(xlabel="Confidence", ylabel="Share within 70 ms of a labelled beat", xlim=(0, 1), ylim=(0, 1))
    axes.legend(frameon=False)
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(sys.argv[1:])
