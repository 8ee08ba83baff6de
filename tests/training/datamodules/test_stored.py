from itertools import islice

import numpy as np
import pytest
import torch
from hydra.utils import instantiate
from torch.utils.data import default_collate

import drumnet
from drumnet.data.examples.stored import StoredClip
from drumnet.data.performance import Performance
from drumnet.data.synthesis.rendering import render
from drumnet.data.synthesis.synthesiser import synthesise
from drumnet.errors import UsageError
from drumnet.io.audio import write_audio
from drumnet.training.config import compose_config
from drumnet.training.run import train

SMALL = {
    "clips": 4,
    "plain_clips": 2,
    "validation_clips": 2,
    "batch_size": 2,
    "clip_frames": 100,
    "recordings": "null",
}


def config(experiment, folder, *overrides, **data):
    data = data if experiment == "second_pass" else {"excerpt_frames": 90} | data
    settings = [f"phases.{experiment}.data.{key}={value}" for key, value in (SMALL | data).items()]
    settings += [f"out={folder}/{experiment}", f"data.clips={folder}/clips", "data.validation_kits=[]"]
    return compose_config([f"experiment={experiment}", *settings, "data.sounds=.", *overrides])


def data_of(experiment, model, folder, *overrides, **data):
    settings = config(experiment, folder, *overrides, **data).phases[experiment].data
    return instantiate(settings, _partial_=True, _convert_="all")(model=model)


def test_both_passes_train_on_one_folder_of_clips(tmp_path):
    brief = "trainer.max_steps=2"
    model = drumnet.load(train(config("second_pass", tmp_path, brief, "+model.second_pass.width=8")))
    assert model.second_pass.arguments["width"] == 8
    assert model.second_pass.is_tied_to(model.transcriber)
    written = {path.name: path.stat().st_mtime_ns for path in (tmp_path / "clips").iterdir()}
    assert sorted(written) == ["plain_000.pt", "settings.json", "training_000.pt", "validation_000.pt"]

    live = drumnet.load(train(config("live", tmp_path, brief)))
    assert not live.second_pass.is_tied_to(live.transcriber)
    assert {path.name: path.stat().st_mtime_ns for path in (tmp_path / "clips").iterdir()} == written


def test_a_lost_file_is_rendered_again_as_it_was(model, tmp_path):
    before = [StoredClip(*clip).mel.clone() for clip in data_of("live", model, tmp_path).stored("training")]
    (tmp_path / "clips/training_000.pt").unlink()
    after = [StoredClip(*clip).mel for clip in data_of("live", model, tmp_path).stored("training")]
    assert len(before) == 4
    assert all(map(torch.equal, before, after))


def test_clips_of_other_settings_are_refused(model, tmp_path):
    data_of("live", model, tmp_path).sources()
    with pytest.raises(UsageError, match=r"settings\.json: .* another synthetic_share"):
        data_of("live", model, tmp_path, synthetic_share=0.5).sources()


def test_the_second_pass_labels_the_recordings_that_teach(model, tmp_path):
    rng, times = np.random.default_rng(0), np.arange(0.2, 6, 0.5)
    played = Performance.without_beats(6, times, np.full(12, "snare", object), np.full(12, 0.9))
    write_audio(tmp_path / "loop.wav", render(played, {"snare": [synthesise("snare", rng)]}, rng) / 2, 44100)
    unlabelled = f"data.unlabelled=[{tmp_path}/*.wav]"
    data = data_of("taught", model, tmp_path, unlabelled, taught_share=1)
    for target in data.varied(default_collate(list(islice(data.sources()[0](rng), 8)))).target:
        frames = target[:, model.transcriber.names.index("snare")].nonzero()[:, 0]
        assert len(frames) >= 1
        assert frames.diff().tolist() == pytest.approx([43] * (len(frames) - 1), abs=7)


def test_a_model_without_a_second_pass_cannot_teach(tmp_path):
    model = drumnet.load()
    model.second_pass = None
    with pytest.raises(UsageError, match="no teacher"):
        data_of("taught", model, tmp_path).sources()
