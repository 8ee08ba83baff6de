import shutil

import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import drumnet
from drumnet.training.config import compose_config
from drumnet.training.run import train

QUIET = ["experiment=smoke", "trainer.enable_progress_bar=false", "trainer.accelerator=cpu"]
SIZES = ("batch_size", "validation_clips")


def run_all(overrides):
    train(compose_config(overrides))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    run_all([*QUIET, f"out={out}"])
    return out


def test_a_run_replaces_the_stages_that_it_trains_and_keeps_the_rest(run, model, take):
    trained = drumnet.load(run / "model.pt")
    torch.testing.assert_close(trained.bars.state_dict(), model.bars.state_dict())
    assert not torch.equal(trained.beats.search.scorer.cell.weight, model.beats.search.scorer.cell.weight)
    assert drumnet.analyze(take[0][:44100], 44100, model=run / "model.pt").duration == 1


def test_tensorboard_gets_losses_scores_and_pictures(run):
    tags = EventAccumulator(str(run / "tensorboard" / "transcriber")).Reload().Tags()
    assert {"train/detection", "validation/velocity", "f_measure/drums"} <= set(tags["scalars"])
    assert {"nmf/templates", "nmf/activations"} <= set(tags["images"])
    assert (
        "validation/beat_f" in EventAccumulator(str(run / "tensorboard" / "beats")).Reload().Tags()["scalars"]
    )


def test_a_run_resumes_from_its_checkpoints_and_is_never_overwritten(run, tmp_path):
    out = shutil.copytree(run, tmp_path / "run")
    with pytest.raises(drumnet.DrumnetError, match="resume=true"):
        run_all([*QUIET, f"out={out}"])
    with pytest.raises(drumnet.DrumnetError, match="begun with another model"):
        run_all([*QUIET, f"out={out}", "resume=true", "+model.beats.width=8"])
    run_all([*QUIET, f"out={out}", "resume=true", "phases.beats.trainer.max_steps=6"])
    steps = {
        path.stem: torch.load(path, weights_only=True)["global_step"] for path in out.glob("checkpoints/*")
    }
    assert steps == {"transcriber": 4, "openings": 2, "beats": 6, "hints": 2}
    before, after = drumnet.load(run / "model.pt"), drumnet.load(out / "model.pt")
    torch.testing.assert_close(after.transcriber.state_dict(), before.transcriber.state_dict())


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("data.kits=nowhere", "nowhere: no such folder"),
        ("data.groove=nowhere", "info.csv: No such file"),
        ("trainer.colour=red", "trainer.colour"),
        ("+model.transcriber.colour=red", "colour"),
        ("data.root=takes", "give experiment=finetune"),
        ("base=nowhere.pt", "nowhere.pt"),
        ("phases.hints.system.colour=red", "phases.hints.system.*colour"),
        ("optimizer.colour=red", "colour"),
        ("loss.class_weights.gong=2", "gong: the drums are kick"),
    ],
)
def test_a_wrong_setting_stops_before_anything_is_written(tmp_path, override, cause):
    with pytest.raises(drumnet.DrumnetError, match=cause):
        run_all([*QUIET, f"out={tmp_path}", override])
    assert not list(tmp_path.iterdir())


def test_the_opening_experiment_changes_only_a_takes_first_frames(model, take, tmp_path):
    brief = [f"phases.opening.system.{size}=4" for size in SIZES] + ["trainer.max_steps=2"]
    run_all(["experiment=opening", *QUIET[1:], f"out={tmp_path}", *brief, "trainer.val_check_interval=2"])
    audio = torch.from_numpy(take[0][None, :22050])
    with torch.no_grad():
        before, after = (each(audio).looks.logits[0] for each in (model, drumnet.load(tmp_path / "model.pt")))
    assert (before != after).flatten(1).any(1).nonzero()[:, 0].tolist() == [0, 1, 2, 3, 4]


def test_the_band_experiment_trains_the_network_and_then_the_listener(backing, with_listener, tmp_path):
    brief = [f"phases.{phase}.system.{size}=2" for phase in ("band", "listener") for size in SIZES]
    steps = ["trainer.max_steps=2", "trainer.val_check_interval=2", f"base={with_listener}"]
    run_all(
        ["experiment=band", *QUIET[1:], f"data.backing={backing}", f"out={tmp_path / 'run'}", *brief, *steps]
    )
    trained, before = (
        drumnet.load(tmp_path / "run" / "model.pt").transcriber,
        drumnet.load(with_listener).transcriber,
    )
    assert not trained.network.narrow.weight.equal(before.network.narrow.weight)
    assert not trained.listener.head[0].weight.equal(before.listener.head[0].weight)
