import numpy as np
import pytest
import soundfile
import torch
from scipy import signal

import drumnet
from drumnet.inference import recordings
from drumnet.inference.analyzer import Analyzer


@pytest.fixture(scope="module")
def files(take, tmp_path_factory):
    """Takes near enough in length to share a batch, at several rates, with one that turns bad half way."""
    folder = tmp_path_factory.mktemp("batch")
    for name, start, seconds, rate in (("a", 0, 8, 44100), ("b", 3, 9.3, 48000), ("c", 5, 10.1, 22050)):
        audio = take[0][start * 44100 :][: round(seconds * 44100)]
        soundfile.write(folder / f"{name}.wav", signal.resample_poly(audio, rate, 44100), rate, "FLOAT")
    soundfile.write(folder / "bad.wav", np.r_[take[0][:200000], np.nan, take[0][:200000]], 44100, "FLOAT")
    return [*sorted(folder.iterdir()), folder / "missing.wav"]


def assert_alike(result, other):
    for name in result.notes:
        times = [[hit.time for hit in each.hits if hit.drum == name] for each in (result, other)]
        assert times[0] == pytest.approx(times[1], abs=0.002)
    assert [beat.time for beat in result.beats] == pytest.approx([b.time for b in other.beats], abs=0.002)
    assert [beat.position for beat in result.beats] == [beat.position for beat in other.beats] != []


@pytest.mark.parametrize("causal", [False, True])
def test_a_batch_gives_what_single_files_give_and_a_bad_file_only_its_error(files, causal):
    analyzer = Analyzer(causal=causal)
    outcomes = {path.stem: outcome for path, outcome in analyzer.many(files)}
    assert "bad.wav: holds NaN" in str(outcomes.pop("bad"))
    assert isinstance(outcomes.pop("missing"), drumnet.DrumnetError)
    assert sorted(outcomes) == ["a", "b", "c"]
    for result in outcomes.values():
        assert_alike(result, analyzer(result.source))


def test_the_size_of_the_pieces_and_decoding_ahead_change_nothing(files, monkeypatch):
    expected = drumnet.analyze(files[1])
    monkeypatch.setattr(recordings, "_PIECE_STEPS", 3)
    monkeypatch.setattr(recordings, "_FEWEST_STEPS", 3)
    monkeypatch.setattr(torch, "get_num_threads", lambda: 2)
    assert_alike(drumnet.analyze(files[1]), expected)


def test_progress_rises_to_the_whole_duration(files):
    calls = []
    Analyzer()(files[0], progress=lambda done, total: calls.append((done, total)))
    assert calls == sorted(calls)
    assert calls[0][0] < calls[-1][0] == calls[-1][1] == 8


def test_no_stage_makes_a_tensor_off_its_own_device():
    outputs = drumnet.load().to("meta")(torch.zeros(2, 20000, device="meta"))
    assert outputs.places.position.device.type == "meta"


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
@pytest.mark.parametrize("causal", [False, True])
def test_a_gpu_gives_what_the_processor_gives(files, causal):
    for _, outcome in Analyzer(causal=causal, device="cuda").many(files[:2]):
        assert_alike(outcome, drumnet.analyze(outcome.source, causal=causal))
