import copy
import math

import numpy as np
import pytest

from drumnet.errors import UsageError
from drumnet.model.drums.sensitivity import amounts_by_drum, logit_bias
from drumnet.model.second_pass.decoding import with_sensitivity
from drumnet.model.second_pass.network import FAMILIES, KINDS


def test_a_drums_own_amount_comes_before_its_familys_and_that_before_every_drums(model):
    amounts = amounts_by_drum({"hihat_open": -1, "hihat": 0.5, "*": 0.25, "kick": 0}, model.drums)
    assert [amounts.get(name) for name in ("hihat_open", "hihat_closed", "ride", "kick")] == [
        -1,
        0.5,
        0.25,
        None,
    ]
    assert amounts_by_drum(0.0, model.drums) == amounts_by_drum(None, model.drums) == {}


@pytest.mark.parametrize("wrong", [1.5, math.nan, "high", {"snare": -2}, {"cowbell": 0.5}, [0.5]])
def test_a_wrong_amount_or_drum_is_refused(model, wrong):
    with pytest.raises(UsageError, match="sensitivity"):
        amounts_by_drum(wrong, model.drums)


def test_an_amount_adds_to_the_fitted_bias_and_replaces_the_one_before(model):
    transcriber = copy.deepcopy(model.transcriber)
    transcriber.set_biases({"kick": 0.5})
    transcriber.set_sensitivity({"kick": 1, "snare": 1})
    transcriber.set_sensitivity({"kick": -0.5})
    assert transcriber.picker.biases.tolist() == [0.5 + logit_bias(-0.5)] + [0] * len(model.drums)
    assert transcriber.arguments["biases"] == {"kick": 0.5}


def test_the_second_pass_scales_the_odds_of_the_named_drum_and_of_no_other():
    rng = np.random.default_rng(0)
    logits = rng.normal(size=(5, len(FAMILIES)))
    kinds = np.log(np.hstack([rng.dirichlet(np.ones(len(each)), 5) for each in FAMILIES.values()]))
    columns = [column for column, each in enumerate(FAMILIES.values()) for _ in each]
    new_logits, new_kinds = with_sensitivity(logits, kinds, {"hihat_closed": 0.5})
    gains = new_logits[:, columns] + new_kinds - logits[:, columns] - kinds
    expected = [logit_bias(0.5) * (kind in ("hihat_closed", "hihat_pedal")) for kind in KINDS]
    np.testing.assert_allclose(gains, np.tile(expected, (5, 1)), atol=1e-9)
    np.testing.assert_allclose(np.exp(new_kinds).sum(1), len(FAMILIES))
