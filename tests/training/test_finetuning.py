import csv
import json
import re
import shutil

import pytest
import torch
import yaml

import drumnet
from drumnet.cli import main
from drumnet.data.datasets.items import audio_fingerprint
from drumnet.model.drumnet import STAGES
from drumnet.model.second_pass.network import FAMILIES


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
    assert stages(changed(trained, model)) == ["transcriber", "beats", "bars", "second_pass"]
    assert (tmp_path / "validation.txt").read_text().split() in (
        ["kit0/take0", "kit0/take2"],
        ["kit1/take1", "kit1/take3"],
    )


@pytest.mark.parametrize(
    ("lacking", "trained"), [("*.beats", ["transcriber", "second_pass"]), ("*.hits", ["beats", "bars"])]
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
    assert stages(names) == ["transcriber", "second_pass"]
    assert not [name for name in names if "network.convolutions" in name]


def test_labels_without_velocities_leave_the_velocity_meter_alone(dataset, hits_only, model, tmp_path):
    root = without(dataset, "*.beats", tmp_path)
    for path in root.rglob("*.hits"):
        path.write_text(re.sub(r"\t[\d.]+$", "", path.read_text(), flags=re.MULTILINE))
    names = changed(tuned(root, tmp_path / "run", *hits_only), model)
    assert names
    assert not [name for name in names if "meter" in name]


def test_the_second_pass_goes_on_revising_a_tuned_transcriber(dataset, hurry, model, tmp_path):
    root = without(dataset, "*.beats", tmp_path)
    for path in root.rglob("*.hits"):  # with no velocities
        path.write_text(re.sub(r"\t[\d.]+$", "", path.read_text(), flags=re.MULTILINE))
    trained = tuned(root, tmp_path / "run", *hurry)
    assert stages(changed(trained, model)) == ["transcriber", "second_pass"]
    assert drumnet.analyze(root / "kit0" / "take0.wav", model=trained).made_by["second_pass"]


def test_a_second_pass_that_would_undo_the_transcribers_hits_is_dropped(dataset, hurry, tmp_path, caplog):
    deaf = drumnet.load()
    deaf.second_pass.network.head[-1].bias.data[: len(FAMILIES)] -= 100
    deaf.save(tmp_path / "deaf.pt")
    vetted = [each for each in hurry if "_target_" not in each]
    trained = tuned(dataset, tmp_path / "run", *vetted, f"base={tmp_path / 'deaf.pt'}", "freeze=[beats,bars]")
    assert trained.second_pass is None and "to 0.000" in caplog.text


def test_a_seed_decides_a_run_from_scratch(dataset, hits_only, model, tmp_path):
    arguments = ["experiment=finetune", f"data.root={dataset}", f"out={tmp_path}", "base=null", *hits_only]
    assert main(["train", "--multirun", *arguments, "seed=1,2,1"]) == 0
    first, other, again = (drumnet.load(tmp_path / run / "model.pt") for run in "012")
    assert not changed(first, again)
    assert stages(changed(first, other)) == stages(changed(first, model)) == list(STAGES[:-2])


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
        ("backbone.layers=2", "as in backbone=gru"),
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


def test_a_checkpoint_callback_of_your_own_works_beside_the_best(dataset, hits_only, tmp_path):
    own = "_target_:lightning.pytorch.callbacks.ModelCheckpoint,monitor:f_measure/drums,mode:max"
    tuned(dataset, tmp_path / "run", *hits_only, f"+callbacks.own={{{own},dirpath:'{tmp_path}/own'}}")
    assert len(list(tmp_path.glob("own/*.ckpt"))) == 1 and list(tmp_path.glob("run/checkpoints/*/best.ckpt"))


def test_a_run_that_diverges_writes_no_model(dataset, hits_only, refusal, tmp_path):
    arguments = ["experiment=finetune", f"data.root={dataset}", f"out={tmp_path}", *hits_only]
    assert "diverged" in refusal(*arguments, "phases.transcriber.system.learning_rate=1e9")
    assert not (tmp_path / "model.pt").exists()


def logged(out, name):
    with (out / "csv" / "transcriber" / "version_0" / "metrics.csv").open() as file:
        return [float(row[name]) for row in csv.DictReader(file) if row[name]]


def with_csv(overrides):
    return [*(each for each in overrides if each != "trainer.logger=false"), "logger=csv"]


@pytest.mark.parametrize(
    "parts",
    [
        "backbone=gru optimizer=adamw loss=focal",
        "backbone=tcn loss.class_weights.kick=2",
        "backbone=transformer",
    ],
)
def test_a_new_backbone_learns_among_the_bases_other_weights(dataset, hits_only, model, tmp_path, parts):
    others = [name for name, _ in model.transcriber.network.named_children() if name in ("trunk", "head")]
    frozen = f"freeze=[{','.join(f'transcriber.network.{name}' for name in [*others, 'convolutions'])}]"
    steps = ["trainer.max_steps=16", "trainer.val_check_interval=2", "callbacks=none", frozen]
    trained = tuned(dataset, tmp_path, *with_csv(hits_only), *parts.split(), *steps, "optimizer.lr=3e-3")
    network, before = trained.transcriber.network, model.transcriber.network
    assert type(network.backbone).__name__.lower() == f"{parts.split()[0][9:]}backbone"
    assert not changed(network.trunk, before.trunk) | changed(network.head, before.head)
    losses = logged(tmp_path, "validation/detection")
    assert losses[-1] < 0.95 * losses[0]


def test_the_best_weights_are_kept_and_the_model_says_how_it_was_trained(
    dataset, hits_only, tmp_path, capsys
):
    spoiling = ["optimizer.lr=0.1", "trainer.max_steps=5", "trainer.val_check_interval=1", "callbacks=none"]
    best = [
        "phases.transcriber.best={monitor:validation/detection,mode:max}"
    ]  # the worst, as it is seldom last
    trained = tuned(dataset, tmp_path, *with_csv(hits_only), *spoiling, *best)
    losses, scores = logged(tmp_path, "validation/detection"), trained.record["scores"]["transcriber"]
    assert len(losses) == 5 and max(losses) > losses[-1]
    assert scores["held_out"] and scores["validation/detection"] == pytest.approx(max(losses), abs=1e-3)

    held_out = (tmp_path / "validation.txt").read_text().split()
    others = [path for path in dataset.glob("*/*.wav") if f"{path.parent.name}/{path.stem}" not in held_out]
    assert 0 < len(held_out) <= len(others)
    capsys.readouterr()
    assert (
        main(["info", str(tmp_path / "model.pt"), "--json"])
        == main(["info", str(tmp_path / "model.pt")])
        == 0
    )
    line, text = capsys.readouterr().out.split("\n", 1)
    assert json.loads(line)["data"]["trained_on"] == sorted(map(audio_fingerprint, others))
    info = yaml.safe_load(text)
    assert (info["data"]["held_out"], info["scores"]["transcriber"]) == (held_out, scores)
    assert info["config"]["trainer"]["max_steps"] == 5
    assert str(tmp_path) not in line


def test_averaged_weights_are_those_that_are_saved(dataset, hits_only, tmp_path):
    trained = tuned(
        dataset, tmp_path, *hits_only, "callbacks=ema", "optimizer.lr=0.02", "trainer.max_steps=3"
    )
    checkpoint, name = (
        torch.load(tmp_path / "checkpoints/transcriber/best.ckpt"),
        "transcriber.network.narrow.weight",
    )
    saved = trained.get_parameter(name)
    torch.testing.assert_close(saved, checkpoint["state_dict"][name].half().float())
    assert (saved - checkpoint["current_model_state"][name]).abs().max() > 1e-3


def test_a_drum_that_cannot_be_on_both_sides_is_trained_on_and_named(dataset, hits_only, tmp_path, capsys):
    root = without(dataset, "*.beats", tmp_path)
    for number, path in enumerate(sorted(root.rglob("*.hits"))):
        path.write_text("1.0 kick\n" + "2.0 ride\n" * (number == 0))
    tuned(root, tmp_path / "run", *hits_only)
    assert "3 to train on, and 1 held out" in (said := capsys.readouterr().err)
    assert "no held-out take has ride" in said


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
@pytest.mark.parametrize("precision", ["16-mixed", "bf16-mixed"])
def test_every_stage_trains_on_a_gpu_in_mixed_precision(dataset, hurry, model, tmp_path, precision):
    gpu = ["trainer.accelerator=cuda", f"trainer.precision={precision}", "trainer.max_steps=30"]
    trained = tuned(dataset, tmp_path, *hurry, *gpu, "phases.transcriber.data.rendered_share=0.5")
    assert stages(changed(trained, model)) == ["transcriber", "beats", "bars", "second_pass"]


@pytest.mark.parametrize("drums", [[], ["+drums.tom_mid={note:45,role:tom}"]])
def test_the_base_teaches_on_warped_clips_unless_a_drum_is_new_to_it(dataset, hits_only, tmp_path, drums):
    warped = ["phases.transcriber.data.warped_share=1", "trainer.log_every_n_steps=1", "trainer.max_steps=3"]
    tuned(dataset, tmp_path, *with_csv(hits_only), *warped, *drums)
    assert any(logged(tmp_path, "train/detection")) == bool(drums)
    if not drums:
        first, *_, last = logged(tmp_path, "train/distillation")
        assert first == pytest.approx(0, abs=1e-5) and last > 1e-4
