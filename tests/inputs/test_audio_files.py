"""Audio files whose headers mislead, and M4A."""

import io
import sys

import numpy as np
import pytest
import soundfile

from drumnet import DrumnetError
from drumnet.io.audio import open_recording, read_audio, recording_from_samples

RATE = 44100
TIME = np.arange(RATE) / RATE
SWEEP = (0.5 * np.sin(2 * np.pi * (200 + 900 * TIME) * TIME)).astype(np.float32)
STEREO = np.c_[SWEEP, SWEEP[::-1]]


def encoded(samples, container, subtype=None, rate=RATE):
    buffer = io.BytesIO()
    soundfile.write(buffer, samples, rate, subtype, format=container)
    return bytearray(buffer.getvalue())


def channels(path, size=4000):
    blocks = list(open_recording(path).channel_blocks(size))
    assert {len(block) for block in blocks[:-1]} <= {size}
    return np.concatenate(blocks)


@pytest.mark.parametrize("stated", [0, 1200, 2**32 - 1])
@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_a_wav_whose_recorder_died_is_read_to_its_last_whole_sample(tmp_path, subtype, container, stated):
    data = encoded(STEREO, container, subtype)
    expected = soundfile.read(io.BytesIO(data), dtype="float32")[0]
    at = 28 if container == "RF64" else data.find(b"data") + 4
    data[at : at + 4] = stated.to_bytes(4, "little")
    (tmp_path / "take.wav").write_bytes(data[:-1])
    np.testing.assert_array_equal(channels(tmp_path / "take.wav"), expected[:-1])


@pytest.mark.parametrize("samples", [0, 999])
@pytest.mark.parametrize("start", [b"iXML\x28\x23\0\0", b"ID3\3\0\0\0\0", b"LIST\xff\xff\xff\x7f"])
def test_metadata_after_the_samples_is_not_taken_for_more(tmp_path, start, samples):
    (tmp_path / "take.wav").write_bytes(encoded(SWEEP[:samples], "WAV", "PCM_24") + start + b"x" * 9000)
    assert len(read_audio(tmp_path / "take.wav")[0]) == samples


def test_an_unfinished_wav_that_is_compressed_gets_a_message(tmp_path):
    data = encoded(SWEEP, "WAV", "IMA_ADPCM")
    at = data.find(b"data") + 4
    (tmp_path / "take.wav").write_bytes(data[:at] + bytes(4) + data[at + 4 :])
    with pytest.raises(DrumnetError, match=r"take\.wav: its header was never finished"):
        open_recording(tmp_path / "take.wav")


@pytest.mark.parametrize(("rate", "width"), [(44100, 1), (48000, 2), (22050, 1), (8000, 2)])
def test_an_mp3_without_its_tag_is_whole_and_on_time(tmp_path, rate, width):
    """It starts with its largest frames, from which libsndfile would guess far too short a length."""
    samples = np.r_[np.random.default_rng(0).normal(0, 0.2, (rate // 2, width)), np.zeros((4 * rate, width))]
    data = encoded(samples, "MP3", rate=rate)
    expected = soundfile.read(io.BytesIO(data), always_2d=True)[0]
    cover = b"ID3\3\0\0\0\0\1\0" + b"\xff\xfb" * 64
    (tmp_path / "take.mp3").write_bytes(cover + data[data.find(data[:2], 100) :])
    np.testing.assert_allclose(channels(tmp_path / "take.mp3")[: len(expected)], expected, atol=1e-5)
    assert open_recording(tmp_path / "take.mp3").duration == pytest.approx(4.5, abs=0.15)


def test_mp3s_that_were_joined_or_cut_have_their_true_length(tmp_path):
    data = encoded(SWEEP, "MP3")
    for content, seconds in (data * 3, 3), (data[: len(data) // 2], 0.5):
        (tmp_path / "take.mp3").write_bytes(content)
        duration = open_recording(tmp_path / "take.mp3").duration
        assert duration == len(channels(tmp_path / "take.mp3")) / RATE == pytest.approx(seconds, abs=0.2)


@pytest.mark.parametrize("size", [1, 1024, 3000, 10**6])
@pytest.mark.parametrize(("codec", "error"), [("aac", 0.05), ("alac", 1e-4)])
def test_m4a_comes_back_without_its_padding(tmp_path, write_m4a, codec, error, size):
    found = channels(write_m4a(tmp_path / "take.m4a", STEREO[:8820], RATE, codec), size)
    assert found.dtype == np.float32
    assert (found - STEREO[:8820]).std() < error


def test_m4a_without_the_extra_names_it(tmp_path, write_m4a, monkeypatch):
    path = write_m4a(tmp_path / "take.m4a", STEREO, RATE)
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(DrumnetError, match=r"take\.m4a: .*extra `m4a`"):
        open_recording(path)


@pytest.mark.parametrize("options", [{}, {"movflags": "faststart"}])
def test_an_m4a_that_is_cut_short_is_reported(tmp_path, write_m4a, options):
    path = write_m4a(tmp_path / "take.m4a", STEREO, RATE, **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(DrumnetError, match=r"take\.m4a: (cannot be decoded|is cut short)"):
        read_audio(path)


def test_a_list_of_integers_has_one_scale_from_its_quiet_start_to_its_loud_end():
    values = (SWEEP * TIME**4 * 2**23).astype(int)
    blocks = recording_from_samples(values.tolist(), RATE).blocks(1000)
    np.testing.assert_allclose(np.concatenate(list(blocks)), values / 2**23)


def test_floats_far_beyond_full_scale_are_reported_rather_than_muted():
    with pytest.raises(DrumnetError, match=r"holds 2e\+09, where full scale is 1 .* at 1\.000 s"):
        list(recording_from_samples(np.r_[SWEEP, 2e9], RATE).blocks(1000))
