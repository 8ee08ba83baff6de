import pytest
from hydra.utils import get_object

from drumnet.errors import UsageError
from drumnet.training.config import compose_config, experiments, sweep


@pytest.mark.parametrize("name", experiments())
def test_every_experiment_composes_and_names_real_systems(name):
    config = compose_config([f"experiment={name}", "data.groove=somewhere", "data.kits=elsewhere"])
    assert config.phases
    assert all(callable(get_object(phase.system._target_)) for phase in config.phases.values())


def test_any_trainer_argument_can_be_set():
    assert compose_config(["experiment=smoke", "trainer.precision=64"]).trainer.precision == 64


@pytest.mark.parametrize(
    ("overrides", "advice"),
    [
        ([], "choose experiment=NAME from .*smoke"),
        (["experiment=nope"], "choose experiment=NAME"),
        (["experiment=smoke", "sede=1"], "sede"),
        (["experiment=smoke", "max_steps=1"], "trainer.max_steps"),
        (["experiment=finetune", "takes"], "data.root=takes"),
        (["experiment=finetune", "drums=cajon"], "drums/cajon.yaml.*--config-dir"),
        (["experiment=finetune", "data.workers=-1"], "workers must be a whole number from 0"),
        (["experiment=finetune", "phases.bars.system.batch_size=0"], "batch_size .* phase bars"),
        (["experiment=finetune", "phases.beats.system.learning_rate=low"], "learning_rate must be a number"),
        (
            ["experiment=finetune", "phases.beats.system.hinted_share=30"],
            "hinted_share .* from 0 to 1, not 30",
        ),
        (["experiment=smoke", "phases.openings.system.clip_frames=2"], "clip_frames .* phase openings"),
        (["experiment=smoke", "trainer.max_steps=-1", "trainer.max_epochs=3"], "trainer.max_steps must be"),
        (["experiment=smoke", "trainer.val_check_interval=0"], "val_check_interval must be"),
        (["experiment=smoke", "resume=no"], "resume must be true or false, not 'no'"),
        (["experiment=smoke", "out=null"], "out must be a folder"),
        (["experiment=smoke", "freeze=3"], "freeze must be a list"),
        (["experiment=smoke", "~drums"], "drums must be .* not absent"),
        (["experiment=smoke", "phases.hints=null"], "phases.hints.trainer.max_steps=0 leaves it out"),
    ],
)
def test_a_wrong_command_line_says_what_to_do(overrides, advice):
    with pytest.raises(UsageError, match=advice):
        compose_config(overrides)


def test_a_sweep_has_every_combination_and_leaves_lists_whole():
    assert sweep(["seed=range(2)", "freeze=[beats,bars]", "+a.b=x,y"]) == [
        [f"seed={seed}", "freeze=[beats,bars]", f"+a.b={value}"] for seed in (0, 1) for value in "xy"
    ]


def test_paths_and_labels_need_no_quoting():
    config = compose_config(["experiment=finetune", "data.root=Übung (2), b", "data.labels.太鼓 1.5=kick"])
    corpus = config.phases.beats.system.corpus
    assert (corpus.root, dict(corpus.labels)) == ("Übung (2), b", {"太鼓 1.5": "kick"})
    band = compose_config(["experiment=band", "data.backing=Übung (2)"])
    assert band.phases.listener.system.backing == "Übung (2)"
