"""The two experiments on whole songs, from rendering to a model that counts."""

import shutil

import numpy as np
import pytest

import drumnet
from drumnet.inference.pipeline import Pipeline
from drumnet.io.audio import write_audio
from drumnet.training.config import compose_config
from drumnet.training.run import train


def differ(first, second):
    return any(
        not one.equal(other) for one, other in zip(first.parameters(), second.parameters(), strict=True)
    )


@pytest.fixture
def trained(backing, tmp_path):
    for split in "training", "validation":
        shutil.copytree(backing, tmp_path / "songs" / split)
    write_audio(tmp_path / "talk.ogg", np.random.default_rng(0).normal(0, 0.1, 44100), 44100)

    def run(experiment, *more):
        config = compose_config(
            [
                f"experiment={experiment}",
                f"out={tmp_path / 'run'}",
                "logger=none",
                *_given(tmp_path, backing),
                *more,
            ]
        )
        data = config.phases[experiment].data
        data.update(clips=8, validation_clips=2, clip_frames=840, batch_size=1, validation_kits=[])
        data.recordings = {"speech": [str(tmp_path / "talk.ogg")]}
        return drumnet.load(train(config))

    return run


def _given(folder, backing):
    paths = {
        "backing": backing,
        "songs": folder / "songs",
        "clips": folder / "clips",
        "sounds": folder,
        "speech": folder,
    }
    steps = ["trainer.max_steps=3", "trainer.val_check_interval=3", "+trainer.enable_progress_bar=false"]
    return [*(f"data.{key}={path}" for key, path in paths.items()), *steps]


def test_songs_train_the_listener_and_the_stages_that_count_and_leave_the_hits(trained, model):
    after = trained("songs", "phases.songs.data.excerpt_frames=720")
    for part in "transcriber.listener", "transcriber.harmony", "beats.search.scorer", "bars":
        assert differ(after.get_submodule(part), model.get_submodule(part)), part
    assert not differ(after.transcriber.network, model.transcriber.network)


def test_a_new_metrical_pass_is_trained_alone_and_tied_to_the_stages_beside_it(trained, model):
    after = trained("metrical_pass", "+model.metrical_pass={channels:2,width:8,layers:1}")
    assert np.isfinite(after.record["scores"]["metrical_pass"]["validation/level_loss"])
    assert after.metrical_pass.network.head[1].in_features == 8
    assert not any(
        differ(getattr(after, name), getattr(model, name)) for name in ("transcriber", "beats", "bars")
    )
    assert Pipeline(after).revises_beats and Pipeline(after).revises_bars
