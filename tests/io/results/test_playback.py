from dataclasses import replace

import numpy as np
import soundfile

from drumnet import Result
from drumnet.events import Hit
from drumnet.io.audio import recording_from_samples
from drumnet.io.results.overlay import with_track


def played(take, path, recording=None):
    Result(**vars(take), recording=recording).save(path / "take.playback.wav")
    return soundfile.read(path / "take.playback.wav")


def test_the_take_is_on_the_left_and_the_hits_are_on_the_right(analysis, tmp_path):
    hum = 0.01 * np.sin(2 * np.pi * 100 * np.arange(80_000) / 16_000)
    hits = [Hit(0.5, "kick", 1, 1), Hit(2, "snare", 1, 1), Hit(4, "snare", 0.3, 1)]
    samples, rate = played(replace(analysis, hits=hits), tmp_path, recording_from_samples(hum, 16_000))
    left, right = samples.T
    np.testing.assert_allclose(left, 80 * hum, atol=1e-4)
    kick, snare, soft = (right[round(hit.time * rate) :][:2000] for hit in hits)
    assert right.nonzero()[0][0] == 8000 and not right[31_000:32_000].any()
    assert np.abs(snare).max() > 4 * np.abs(soft).max() > 0 and np.corrcoef(snare, soft)[0, 1] > 0.99
    assert np.abs(np.fft.rfft(kick)).argmax() < np.abs(np.fft.rfft(snare)).argmax()


def test_a_closed_hihat_stops_an_open_one_and_a_flam_has_its_grace_note(analysis, tmp_path):
    take = replace(analysis, notes={"hihat_open": 46, "hihat_closed": 42, "snare": 38})
    rings = [Hit(1, "hihat_open", 1, 1), Hit(4, "snare", 1, 1, "flam")]
    ringing, rate = played(replace(take, hits=rings), tmp_path)
    stopped, _ = played(replace(take, hits=[*rings, Hit(1.1, "hihat_closed", 0, 1)]), tmp_path)
    after = slice(round(1.2 * rate), 2 * rate)
    assert np.abs(stopped[after]).max() < 0.02 * np.abs(ringing[after]).max()
    assert np.array_equal(*ringing.T) and np.abs(ringing[round(3.97 * rate) : 4 * rate]).max() > 0.05


def test_a_mix_in_blocks_is_the_mix_of_the_whole():
    rng = np.random.default_rng(0)
    sounds = [
        (start, rng.normal(size=rng.integers(1, 400))) for start in np.sort(rng.integers(-300, 1100, 60))
    ]
    whole = np.zeros(2000)
    for start, sound in sounds:
        whole[300 + start :][: len(sound)] += sound
    blocks = np.split(np.zeros(1000), np.sort(rng.integers(1000, size=12)))
    np.testing.assert_allclose(
        np.concatenate([mix for _, mix in with_track(blocks, sounds)]), whole[300:1300]
    )
