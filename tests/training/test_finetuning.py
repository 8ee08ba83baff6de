import re
import shutil

import pytest
import torch

import drumnet
from drumnet.cli import main
from drumnet.model.drumnet import STAGES


def tuned(root, out, *overrides):
    assert main(["train", "experiment=finetune", f"data.root={root}", f"out={out}", *overrides]) == 0
    return drumnet.load(out / "model.pt")


def changed(one, other):
    """The names of the weights that differ."""
    theirs = other.state_dict()
    return {name for name, weight in one.state_dict().items() if not torch.equal(weight, theirs[name])}


def stages(names):
    return [stage for stage in STAGES if any(name.startswith(stage) for name in names)]


def without(dataset, pattern, folder):
    return shutil.copytree(dataset, folder / "données (1)", ignore=shutil.ignore_patterns(pattern))


def test_every_stage_trains_in_mixed_precision_and_a_whole_kit_is_held_out(dataset, hurry, model, tmp_path):
    trained = tuned(dataset, tmp_path, *hurry, "trainer.precision=bf16-mixed", "data.split_by=kit")
    assert stages(changed(trained, model)) == ["transcriber", "beats", "bars"]
    assert (tmp_path / "validation.txt").read_text().split() in (
        ["kit0/take0", "kit0/take2"],
        ["kit1/take1", "kit1/take3"],
    )


@pytest.mark.parametrize(
    ("lacking", "trained"), [("*.beats", ["transcriber"]), ("*.hits", ["beats", "bars"])]
)
def test_data_with_one_kind_of_label_trains_the_stages_that_it_can(
    dataset, hurry, model, tmp_path, lacking, trained
):
    root = without(dataset, lacking, tmp_path)
    overrides = [*hurry, "trainer.limit_val_batches=0", "trainer.logger=false"]
    assert stages(changed(tuned(root, tmp_path / "run", *overrides), model)) == trained


def test_frozen_parts_keep_their_weights(dataset, hurry, model, tmp_path):
    frozen = "freeze=[beats,bars,transcriber.network.convolutions]"
    names = changed(tuned(dataset, tmp_path, *hurry, frozen, "trainer.logger=false"), model)
    assert "transcriber.network.trunk.0.weight" in names
    assert stages(names) == ["transcriber"]
    assert not [name for name in names if "network.convolutions" in name]


def test_labels_without_velocities_leave_the_velocity_meter_alone(dataset, hits_only, model, tmp_path):
    root = without(dataset, "*.beats", tmp_path)
    for path in root.rglob("*.hits"):
        path.write_text(re.sub(r"\t[\d.]+$", "", path.read_text(), flags=re.MULTILINE))
    names = changed(tuned(root, tmp_path / "run", *hits_only), model)
    assert names
    assert not [name for name in names if "meter" in name]


def test_a_seed_decides_a_run_from_scratch(dataset, hits_only, model, tmp_path):
    arguments = ["experiment=finetune", f"data.root={dataset}", f"out={tmp_path}", "base=null", *hits_only]
    assert main(["train", "--multirun", *arguments, "seed=1,2,1"]) == 0
    first, other, again = (drumnet.load(tmp_path / run / "model.pt") for run in "012")
    assert not changed(first, again)
    assert stages(changed(first, other)) == stages(changed(first, model)) == list(STAGES)


def test_a_new_drum_starts_from_its_like_and_is_kept_by_the_next_run(dataset, hits_only, model, tmp_path):
    new = ["+drums.bell={note:56,role:backbeat}", "~drums.crash", "data.labels.Crash=other"]
    first = tuned(dataset, tmp_path / "a", *hits_only, *new, "phases.transcriber.system.learning_rate=0")
    names = [drum.name for drum in first.drums]
    assert names == [drum.name for drum in model.drums if drum.name != "crash"] + ["bell"]
    audio = torch.randn(1, 8192, generator=torch.manual_seed(0))
    torch.testing.assert_close(first(audio).looks.logits[..., -2], model(audio).looks.logits[..., 1])
    base = f"base={tmp_path / 'a' / 'model.pt'}"
    assert tuned(dataset, tmp_path / "b", *hits_only, base, "data.labels.crash=ignore").drums == first.drums


@pytest.mark.parametrize("drums", [[], ["+drums.bell={note:56,role:backbeat}"]])
def test_the_listener_is_carried_over_unchanged(dataset, hits_only, with_listener, tmp_path, drums):
    before = drumnet.load(with_listener).transcriber
    after = tuned(dataset, tmp_path, *hits_only, f"base={with_listener}", *drums).transcriber
    assert changed(after.network.trunk, before.network.trunk)
    assert not changed(after.listener, before.listener)


def test_the_listener_alone_is_nothing_to_train(dataset, hits_only, with_listener, refusal, tmp_path):
    arguments = [f"data.root={dataset}", f"out={tmp_path}", f"base={with_listener}", *hits_only]
    frozen = "freeze=[transcriber.network,transcriber.meter]"
    assert "nothing to train" in refusal("experiment=finetune", *arguments, frozen)


def test_an_unknown_label_stops_training_with_its_place_and_a_key_that_works(
    dataset, hits_only, refusal, tmp_path
):
    root = without(dataset, "*.beats", tmp_path)
    (root / "kit1" / "take3.hits").write_text("0.5 kick\n\n0.7 Große Glocke\n")
    message = refusal("experiment=finetune", f"data.root={root}", f"out={tmp_path / 'run'}", *hits_only)
    assert "take3.hits: line 3: the label 'Große Glocke' is unknown" in message
    assert not (tmp_path / "run").exists()
    tuned(root, tmp_path / "run", *hits_only, re.search(r"\S+=ignore", message)[0])


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("data.root=null", "give data.root=FOLDER"),
        ("data.reader=enst", "that the reader enst knows"),
        ("data.labels.rim=snore", "mapped to 'snore'"),
        ("data.validation=1", "data.validation must be"),
        ("freeze=[transcriber.net]", "it has transcriber.network, transcriber.meter"),
        ("freeze=[transcriber]", "nothing to train"),
        ("+drums.bell.note=56", "'bell' needs a MIDI note and a role"),
        ("drums.kick.role=harmony", "the roles are low, backbeat, timekeeper, sustain, tom, accent"),
        ("trainer.precision=7", "Precision"),
        ("seed=x", "seed must be"),
        ("data.labels=snare", "data.labels.rim=snare"),
    ],
)
def test_a_wrong_setting_is_explained_and_leaves_no_files(
    dataset, hits_only, refusal, tmp_path, override, cause
):
    root = [] if override.startswith("data.root") else [f"data.root={dataset}"]
    assert cause in refusal("experiment=finetune", *root, f"out={tmp_path}", *hits_only, override)
    assert not list(tmp_path.iterdir())


def test_a_run_that_diverges_writes_no_model(dataset, hits_only, refusal, tmp_path):
    arguments = ["experiment=finetune", f"data.root={dataset}", f"out={tmp_path}", *hits_only]
    assert "diverged" in refusal(*arguments, "phases.transcriber.system.learning_rate=1e9")
    assert not (tmp_path / "model.pt").exists()
