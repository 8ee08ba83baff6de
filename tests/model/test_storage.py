import os
from importlib.resources import files

import pytest
import torch

import drumnet
from drumnet.model.drumnet import DrumNet
from drumnet.model.storage import fingerprint, save
from drumnet.vocabulary import Drum


def test_the_bundled_model_is_under_five_megabytes():
    assert len((files("drumnet.model") / "bundled.pt").read_bytes()) < 5e6


def test_a_model_keeps_its_vocabulary_sizes_and_weights(tmp_path):
    model = DrumNet(
        [Drum("bass", 36, "low"), Drum("slap", 38, "backbeat", "skin")], transcriber={"width": 32}
    )
    save(model, tmp_path / "cajon.pt")
    loaded = drumnet.load(tmp_path / "cajon.pt")
    assert loaded.drums == model.drums
    torch.testing.assert_close(loaded.state_dict(), model.state_dict(), rtol=1e-3, atol=1e-4)


def test_the_fingerprint_survives_saving_and_changes_with_a_weight(tmp_path, model):
    save(model, tmp_path / "copy.pt")
    copy = drumnet.load(tmp_path / "copy.pt")
    assert fingerprint(copy) == fingerprint(model)
    next(copy.bars.parameters()).data += 0.01
    assert fingerprint(copy) != fingerprint(model)


def test_loading_leaves_the_callers_random_numbers_alone():
    before = torch.get_rng_state()
    drumnet.load()
    assert torch.equal(torch.get_rng_state(), before)


def test_a_file_that_would_run_code_is_refused_unrun(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    torch.save({"kind": "drumnet model", "format": 1, "drums": Trap()}, tmp_path / "trap.pt")
    with pytest.raises(drumnet.DrumnetError, match=r"trap\.pt: not a drumnet model"):
        drumnet.load(tmp_path / "trap.pt")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2, "version": "9.0"}, "made by drumnet 9.0, in a newer format"),
        ({"kind": "something"}, "not a drumnet model"),
        ({"weights": {}}, "damaged"),
        ({"stages": {"transcriber": {"colour": 3}}}, "damaged"),
        ({"drums": [{"name": "x", "note": 1, "role": "none"}]}, "damaged"),
    ],
)
def test_a_wrong_file_is_named_with_its_cause(tmp_path, model, change, cause):
    path = tmp_path / "wrong.pt"
    save(model, path)
    torch.save(torch.load(path) | change, path)
    with pytest.raises(drumnet.DrumnetError, match=rf"wrong\.pt: .*{cause}"):
        drumnet.load(path)


@pytest.mark.parametrize("kept_bytes", [None, 0, 10, 5000])
def test_a_missing_or_truncated_file_is_named(tmp_path, kept_bytes):
    if kept_bytes is not None:
        (tmp_path / "cut.pt").write_bytes((files("drumnet.model") / "bundled.pt").read_bytes()[:kept_bytes])
    with pytest.raises(drumnet.DrumnetError, match=r"cut\.pt: "):
        drumnet.load(tmp_path / "cut.pt")
