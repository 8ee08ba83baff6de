import pytest
from hydra.utils import get_object

from drumnet.errors import UsageError
from drumnet.training.config import compose_config, experiments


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
    ],
)
def test_a_wrong_command_line_says_what_to_do(overrides, advice):
    with pytest.raises(UsageError, match=advice):
        compose_config(overrides)
