"""Fit the beats' confidence to held-out songs: python recipes/calibrate.py MODEL.pt [KEY=VALUE ...]

It takes the arguments of experiment=songs, and writes its `base` to MODEL.pt, with confidences that are the
probability of a beat lying within 70 ms of a true one.
"""

import sys
from itertools import islice

import numpy as np
import torch
import torch.nn.functional as F
from hydra.utils import instantiate
from torch import Tensor, nn

from drumnet.errors import DrumnetError
from drumnet.evaluation.reliability import are_right
from drumnet.inference.analyzer import Analyzer
from drumnet.model.frontend.timing import SAMPLE_RATE
from drumnet.training.assembly import assemble
from drumnet.training.config import compose_config

_CLIPS = 400


def main(out: str, *settings: str) -> None:
    config = compose_config(["experiment=songs", "inherit=true", "+model.beats.calibrated=true", *settings])
    model, _ = assemble(config, (), lambda _: None)
    if not (metrical_pass := model.metrical_pass) or model.beats.calibration is None:
        raise DrumnetError(f"{config.base}: has no metrical pass")
    data = instantiate(config.phases.songs.data, _partial_=True, _convert_="all")(model=model)
    clips = list(islice(data.songs_for("validation")(np.random.default_rng(0)), _CLIPS))
    for causal, layer in (True, model.beats.calibration), (False, metrical_pass.calibration):
        # With a row of the identity as its weights, a beat's confidence shows one of the layer's inputs.
        columns = []
        for weights in torch.eye(layer.in_features):
            layer.load_state_dict({"weight": weights[None] / 4, "bias": torch.zeros(1)})
            metrical_pass.tie_to(model.beats, model.bars)
            analyzer = Analyzer(model, causal=causal, second_pass=False)
            found = [analyzer(clip.audio, SAMPLE_RATE).beats for clip in clips]
            columns.append(4 * torch.tensor([beat.confidence for beats in found for beat in beats]).logit())
        right = [are_right(beats, clip.performance.beats) for beats, clip in zip(found, clips, strict=True)]
        _fit(layer, torch.stack(columns, dim=1), torch.from_numpy(np.concatenate(right)).float())
    metrical_pass.tie_to(model.beats, model.bars)
    model.record = {}
    model.save(out)


def _fit(layer: nn.Linear, inputs: Tensor, right: Tensor) -> None:
    optimizer = torch.optim.LBFGS(layer.parameters(), max_iter=200, line_search_fn="strong_wolfe")

    def loss() -> Tensor:
        optimizer.zero_grad()
        (value := F.binary_cross_entropy_with_logits(layer(inputs)[:, 0], right)).backward()
        return value.detach()

    optimizer.step(loss)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except DrumnetError as error:
        sys.exit(str(error))
