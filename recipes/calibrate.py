"""Fit the beats' confidence to held-out songs: python recipes/calibrate.py MODEL.pt [KEY=VALUE ...]

It takes the arguments of experiment=songs, and writes its `base` to MODEL.pt, with confidences that are the
probability of a beat lying within 70 ms of a true one.
"""

import sys
from itertools import islice

import numpy as np
import torch
from hydra.utils import instantiate
from scipy.optimize import minimize
from scipy.special import log_expit, logit

from drumnet.errors import DrumnetError
from drumnet.evaluation.reliability import are_right
from drumnet.inference.analyzer import Analyzer
from drumnet.model.frontend.timing import SAMPLE_RATE
from drumnet.model.storage import load
from drumnet.training.config import compose_config

_CLIPS = 400


def main(out: str, *settings: str) -> None:
    config = compose_config(["experiment=songs", *settings])
    model = load(config.base)
    if model.metrical_pass is None:
        raise DrumnetError(f"{config.base}: has no metrical pass")
    data = instantiate(config.phases.songs.data, _partial_=True, _convert_="all")(model=model)
    clips = list(islice(data.songs_for("validation")(np.random.default_rng(0)), _CLIPS))
    for causal, calibration in (True, model.beats.calibration), (False, model.metrical_pass.calibration):
        # With one coefficient alone, a beat's confidence shows that input. A quarter does not saturate.
        columns = []
        for coefficients in torch.eye(2, 3) / 4:
            calibration.coefficients.copy_(coefficients)
            analyzer = Analyzer(model, causal=causal, second_pass=False)
            found = [analyzer(clip.audio, SAMPLE_RATE).beats for clip in clips]
            columns.append(4 * logit([beat.confidence for beats in found for beat in beats]))
        right = [are_right(beats, clip.performance.beats) for beats, clip in zip(found, clips, strict=True)]
        inputs = np.column_stack([*columns, np.ones(len(columns[0]))])
        calibration.coefficients.copy_(torch.from_numpy(_fitted(inputs, np.concatenate(right))))
    model.save(out)


def _fitted(inputs: np.ndarray, right: np.ndarray) -> np.ndarray:
    return minimize(lambda weights: -log_expit((2 * right - 1) * (inputs @ weights)).mean(), np.zeros(3)).x


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except DrumnetError as error:
        sys.exit(str(error))
