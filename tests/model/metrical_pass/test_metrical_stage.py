import copy

import numpy as np
import pytest
import torch

import drumnet
from drumnet.inference.pipeline import Pipeline
from drumnet.model.metrical_pass import stage as module
from drumnet.model.metrical_pass.features import Sound
from drumnet.model.metrical_pass.stage import MetricalPass, Takes


def steady(first, period, count):
    return np.array([(first + period * beat, period, 1, 1) for beat in range(count)]).reshape(-1, 4)


@pytest.fixture
def judge():
    torch.manual_seed(0)
    stage, roll = (
        MetricalPass(channels=4, width=16).eval().requires_grad_(False),
        torch.rand(2, 6000, 8) ** 20,
    )
    sound = Sound.of(torch.rand(2, 6000, 96) ** 3, torch.rand(2, 1500, 96) ** 3)
    takes = Takes.of(roll, roll, sound, np.array([6000, 3000]))
    return lambda *tracks: stage(takes, tracks)


def test_a_track_is_judged_alike_in_any_batch(judge):
    tracks = [
        (0, steady(3.5, 41.3, 60)),
        (1, steady(80, 30.2, 9)),
        (1, steady(0, 40, 0)),
        (1, steady(2990, 50, 1)),
    ]
    for together, track in zip(judge(*tracks), tracks, strict=True):
        assert len(together) == len(track[1])
        torch.testing.assert_close(together, judge(track)[0], atol=2e-3, rtol=0)


def test_a_long_track_is_judged_in_passages_as_if_whole(judge, monkeypatch):
    (parted,) = judge((0, steady(9, 19.7, 290)))
    monkeypatch.setattr(module, "_PASSAGE_BEATS", 1000)
    torch.testing.assert_close(parted, judge((0, steady(9, 19.7, 290)))[0], atol=5e-3, rtol=0)


@pytest.mark.parametrize("changed", ["beats", "bars"])
def test_it_does_not_overrule_a_stage_that_has_been_trained_on(model, changed, tmp_path):
    assert Pipeline(model).revises_beats and Pipeline(model).revises_bars
    tuned = copy.deepcopy(model)
    next(getattr(tuned, changed).parameters()).data += 0.01
    tuned.save(tmp_path / "tuned.pt")
    pipeline = Pipeline(drumnet.load(tmp_path / "tuned.pt"))
    assert (pipeline.revises_beats, pipeline.revises_bars) == (changed == "bars", changed == "beats")


def test_a_calibration_that_is_not_finite_is_refused(model, tmp_path):
    damaged = copy.deepcopy(model)
    damaged.metrical_pass.calibration.coefficients[0] = torch.nan
    damaged.save(tmp_path / "damaged.pt")
    with pytest.raises(drumnet.DrumnetError, match=r"calibration\.coefficients holds NaN"):
        drumnet.load(tmp_path / "damaged.pt")
