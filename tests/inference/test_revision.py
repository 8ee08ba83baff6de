import copy

import pytest
import torch

import drumnet
from drumnet.model.beats.tracker import BeatTracker
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.model.second_pass.features import REACH_FRAMES
from drumnet.model.second_pass.network import FAMILIES, KINDS
from drumnet.model.second_pass.stage import SecondPass
from drumnet.vocabulary import ROLES


@pytest.fixture
def crashing(model):
    """The bundled model with a second pass that takes every candidate for a crash, and for nothing else."""
    model = copy.deepcopy(model)
    model.second_pass = SecondPass(channels=4, width=8, layers=1).requires_grad_(False)
    head = model.second_pass.network.head[-1]
    head.weight.zero_()
    head.bias.zero_()[: len(FAMILIES)] = torch.tensor(
        [20.0 if each == "cymbal" else -20 for each in FAMILIES]
    )
    head.bias[3 * len(FAMILIES) + KINDS.index("crash")] = 5
    model.second_pass.tie_to(model.transcriber)
    return model


@pytest.fixture
def audio(take):
    return take[0][: 6 * 44100]


def drums(result):
    return {hit.drum for hit in result.hits}


@pytest.mark.parametrize("rate", [44100, 48000])
def test_it_revises_the_hits_of_a_file(crashing, audio, rate, tmp_path):
    crashing.save(tmp_path / "model.pt")
    revised = drumnet.analyze(audio, rate, model=tmp_path / "model.pt")
    plain = drumnet.analyze(audio, rate, model=crashing, second_pass=False)
    assert drums(revised) == {"crash"}
    assert (revised.made_by["second_pass"], "second_pass" in plain.made_by) == (True, False)
    kicks = [hit.time for hit in plain.hits if hit.drum == "kick"]
    errors = [min(abs(hit.time - time) for hit in revised.hits) for time in kicks]
    assert max(errors) < REACH_FRAMES * FRAME_SECONDS
    assert sorted(errors)[len(errors) // 2] < FRAME_SECONDS


@pytest.mark.parametrize("rate", [44100, 48000])
def test_beats_are_found_from_the_mean_of_both_passes(crashing, audio, rate, monkeypatch):
    rolls, decode = [], BeatTracker.decode
    monkeypatch.setattr(BeatTracker, "decode", lambda *given: rolls.append(given[1][0]) or decode(*given))
    revised = drumnet.analyze(audio, rate, model=crashing)
    drumnet.analyze(audio, rate, model=crashing, second_pass=False)
    (mixed, first), accent, onset = rolls, ROLES.index("accent"), ROLES.index("onset")
    assert first[:, :accent].sum() > 10
    torch.testing.assert_close(mixed[:, :accent], first[:, :accent] / 2)
    assert mixed[:, onset:].equal(first[:, onset:])
    second = 2 * mixed[:, accent] - first[:, accent]
    assert second.sum() == pytest.approx(sum(hit.velocity for hit in revised.hits), rel=1e-4)
    near_onsets = torch.max_pool1d(first[None, :, onset], 3, 1, 1)[0] > 0
    assert second[near_onsets].sum() > 0.8 * second.sum()


@pytest.mark.parametrize(
    "options", [{"causal": True}, {"onsets": "log_difference"}, {"drums": "connected_hmm"}]
)
def test_other_ways_of_finding_hits_go_without_it(crashing, audio, options):
    result = drumnet.analyze(audio[:88200], 44100, model=crashing, **options)
    assert "second_pass" not in result.made_by
    assert drums(result) - {"crash"}


def test_it_never_revises_a_transcriber_that_has_learned_more(crashing, audio):
    next(crashing.transcriber.parameters()).data *= 1.01
    assert "kick" in drums(drumnet.analyze(audio, 44100, model=crashing))
