"""Each kind of phase, as the committed configs build it."""

import copy
import io
import pickle

import numpy as np
import pytest
import torch
from hydra.utils import instantiate
from torch.utils.data import default_collate

import drumnet
from drumnet.io.audio import write_audio
from drumnet.training.assembly import assemble
from drumnet.training.config import compose_config
from drumnet.training.datamodules.corpus import Corpus

PHASES = ["finetune.transcriber", "finetune.beats", "finetune.bars", "opening.opening", "band.listener"]
PHASES += ["bars_smoke.pretraining", "bars_smoke.generator"]


@pytest.fixture(params=PHASES)
def phase(request, model, dataset, backing, with_listener):
    experiment, name = request.param.split(".")
    config = compose_config([f"experiment={experiment}", f"data.backing={backing}", "data.validation=0"])
    settings, model = config.phases[name], copy.deepcopy(model).train()
    if experiment == "band":
        model = drumnet.load(with_listener).train()
    if experiment == "opening":
        model, _ = assemble(config, (), print)
    own, given = {"model": model}, {"model": model, "validation_clips": 1}
    if experiment == "finetune":
        config.data.root = str(dataset / "kit0")
        given = {"model": model, "corpus": Corpus(model, config.data, None)}
        if name == "transcriber":
            own["teacher"] = given["teacher"] = copy.deepcopy(model.transcriber)
            given |= {"warped_share": 0.4, "rendered_share": 0.3}
    system, data = (instantiate(settings[key], _partial_=True, _convert_="all") for key in ("system", "data"))
    return model, system(**own), data(**given).sources()[0]


def test_gradients_are_finite_in_half_precision_and_workers_get_no_live_weight(phase):
    model, system, examples = phase
    live = {id(weight) for weight in model.parameters()}

    class Pickler(pickle.Pickler):
        def persistent_id(self, value):
            assert id(value) not in live

    Pickler(file := io.BytesIO()).dump(examples)
    drawn = pickle.loads(file.getvalue())(np.random.default_rng(0))
    batch = default_collate([next(drawn) for _ in range(2)])

    system.log = system.log_dict = lambda *_, **__: None
    system.trainer = type("Trainer", (), {"global_step": 0, "estimated_stepping_batches": 3})
    with torch.autocast("cpu", torch.float16), torch.backends.mkldnn.flags(enabled=False):
        loss = system.training_step(batch)
    (64 * loss).backward()  # a scale to which GradScaler falls within ten steps
    gradients = {name: each.grad for name, each in system.named_parameters() if each.grad is not None}
    assert [name for name, gradient in gradients.items() if not gradient.isfinite().all()] == []
    assert any(gradient.any() for gradient in gradients.values())


def test_validation_kits_play_every_validation_clip_and_no_training_clip(model, tmp_path):
    for kit, hz in ("heard", 300), ("unheard", 5000):
        write_audio(tmp_path / kit / "snare/1.wav", np.sin(2 * np.pi * hz * np.arange(4000) / 44100), 44100)
    overrides = [f"data.kits={tmp_path}", "data.sounds=.", f"data.validation_kits=[{tmp_path}/unheard]"]
    overrides.append(f"data.clips={tmp_path}/clips")
    settings = compose_config(["experiment=live", *overrides, "phases.live.data.recordings=null"]).phases.live
    data = instantiate(settings.data, _partial_=True, _convert_="all")(model=model)
    assert data.is_held_out
    for split, hz in ("training", 300), ("validation", 5000):
        (kit,) = data.rendered(split).args[1].args[1]
        assert np.abs(np.fft.rfft(kit["snare"][0][0], 44100)).argmax() == pytest.approx(hz, abs=5)
