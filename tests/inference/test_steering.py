"""``sensitivity`` and ``downbeat``, through each way in."""

import copy
import json

import pytest
import torch

from drumnet import Hit, Stream, analyze
from drumnet.errors import DrumnetError, UsageError
from drumnet.export.files import export
from drumnet.model.drums.sensitivity import logit_bias


@pytest.fixture
def audio(take):
    return take[0][: 5 * 44100]


@pytest.fixture
def deaf(model):
    """The bundled model, which needs all the sensitivity there is to pick its usual hits."""
    model = copy.deepcopy(model)
    model.transcriber.set_biases({drum.name: logit_bias(-1.0) for drum in model.drums})
    return model


@pytest.fixture
def usual(model, audio):
    model = copy.deepcopy(model)
    model.transcriber.set_biases({})
    return [event for event in Stream(model=model).process(audio) if isinstance(event, Hit)]


def test_a_stream_picks_with_the_amounts_bias(deaf, audio, usual):
    def hits(**options):
        return [event for event in Stream(model=deaf, **options).process(audio) if isinstance(event, Hit)]

    assert hits(sensitivity=1) == usual != hits()


@pytest.mark.filterwarnings("ignore:.*torch.jit")
def test_so_does_an_export(deaf, audio, usual, tmp_path):
    export(tmp_path / "drums.pt", deaf, sensitivity=1)
    with torch.jit.optimized_execution(False):
        rows = torch.jit.load(tmp_path / "drums.pt").process(torch.from_numpy(audio))
    assert sorted(rows[rows[:, 1] == 0, 0].tolist()) == pytest.approx([hit.time for hit in usual], abs=1e-4)


@pytest.mark.parametrize("second_pass", [False, True])
def test_more_sensitivity_gives_more_hits_in_either_pass(model, audio, second_pass):
    results = [analyze(audio, 44100, model=model, second_pass=second_pass, sensitivity=x) for x in (-1, 0, 1)]
    fewer, plain, more = (len(result.hits) for result in results)
    assert fewer <= plain <= more and fewer < more
    assert [result.made_by.get("sensitivity", {}).get("ride") for result in results] == [-1, None, 1]
    assert len({result.made_by["model"] for result in results}) == 1


def test_the_commands_take_amounts_for_all_drums_and_for_one(drumnet, band, tmp_path):
    band.save(band.rock_beat(120, 4), take := tmp_path / "take.wav")
    status, out, _ = drumnet(f"analyze {take} --json --sensitivity -0.5 --sensitivity snare=1")
    amounts = json.loads(out)["made_by"]["sensitivity"]
    assert (status, amounts["kick"], amounts["snare"]) == (0, -0.5, 1)
    for wrong in "2", "snare=x", "gong=1", "0.1 --sensitivity 0.2", "1 --drums gmm":
        for command in f"analyze {take}", f"listen --input {take}":
            status, _, err = drumnet(f"{command} --sensitivity {wrong}")
            assert status == 2 and "sensitivity" in err[0]


@pytest.mark.parametrize("name", ["take.wav", "take.mid"])
def test_a_bar_starts_at_the_beat_nearest_a_downbeat(model, band, tmp_path, name):
    band.save(band.rock_beat(120, 12), tmp_path / name)
    free = analyze(tmp_path / name, model=model, tempo=120).beats
    for number in 9, 10:
        pinned = analyze(tmp_path / name, model=model, tempo=120, downbeat=free[number].time + 0.1).beats
        assert [beat.time for beat in pinned] == [beat.time for beat in free]
        assert [beat.position for beat in pinned[number - 4 : number + 8]] == [1, 2, 3, 4] * 3


def test_a_downbeat_that_cant_hold_is_refused(model, audio):
    with pytest.raises(DrumnetError, match=r"ends at 5\.00 s, before --downbeat 9"):
        analyze(audio, 44100, model=model, downbeat=[1, 9])
    for options in {"downbeat": -1}, {"downbeat": "soon"}, {"causal": True}, {"bars": "templates"}:
        with pytest.raises(UsageError, match="downbeat"):
            analyze(audio, 44100, model=model, **{"downbeat": 1} | options)
