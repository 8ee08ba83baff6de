from dataclasses import replace

import numpy as np
import pytest
import soundfile
import torch

from drumnet import analyze
from drumnet.errors import DrumnetError
from drumnet.kit.labelled import read_labelled
from drumnet.model.kit import load_kit

LANES = {"bass": "x...x...", "slap": "..x...x.", "egg": "xx.x.x.x"}


@pytest.fixture
def labels(cajon, tmp_path):
    """The egg is also shaken with the first bass of each bar. A gong is labelled only with a slap."""
    strokes = cajon.groove(LANES)
    cajon.write(tmp_path / "take.wav", cajon.play(strokes))
    rows = [f"{time}\t{name}\n" for time, name, _ in [*strokes, (1.0, "gong", 1)]]
    (tmp_path / "take.hits").write_text("".join(rows))
    return tmp_path / "take.hits"


def test_each_drum_is_learned_from_the_strokes_that_it_has_alone(labels, model):
    check = read_labelled(labels, model)
    assert check.found == {"bass": 6, "slap": 11, "egg": 24}
    assert {round(stroke.time - 0.5, 1) % 2 for stroke in check.sounds["bass"]} == {1}
    assert "gong: is never struck alone, and is left out" in check.warnings


def test_labels_without_their_audio_are_refused(labels, model):
    labels.with_suffix(".wav").unlink()
    with pytest.raises(DrumnetError, match=r"take\.hits: its audio was not found"):
        read_labelled(labels, model)


def test_a_kit_from_labels_plays_them_back_on_its_own_strokes(labels, drumnet, tmp_path):
    assert drumnet(f"kit fit {labels} -o {tmp_path / 'my.kit'} --steps 1")[0] == 0
    assert {drum.name for drum in load_kit(tmp_path / "my.kit").drums} == {"bass", "slap", "egg"}
    analyze(labels, kit=tmp_path / "my.kit").save(tmp_path / "take.playback.wav")
    samples, rate = soundfile.read(tmp_path / "take.playback.wav")
    for time, hertz in (1.5, 85), (2.0, 420):
        spectra = np.abs(np.fft.rfft(samples[round(time * rate) :][: rate // 5], rate, axis=0))
        assert spectra.argmax(0) == pytest.approx(hertz, abs=5)


def test_a_kit_without_strokes_says_that_the_synthesiser_plays(kit, labels, tmp_path, caplog):
    contents = torch.load(kit)
    del contents["strokes"]
    torch.save(contents, old := tmp_path / "old.kit")
    for each in None, kit, old:
        result = analyze(labels, kit=each)
        replace(result, hits=[hit for hit in result.hits if hit.drum == "bass"]).save(
            tmp_path / "take.playback.wav"
        )
        assert caplog.text.count("no stroke of bass") == caplog.text.count("fit it again") == (each == old)


def test_a_kit_whose_stroke_is_no_sound_is_refused(kit, tmp_path):
    contents = torch.load(kit)
    contents["strokes"]["bass"][0] = torch.nan
    torch.save(contents, tmp_path / "bad.kit")
    with pytest.raises(DrumnetError, match="each stroke must be a short sound"):
        load_kit(tmp_path / "bad.kit")
