import numpy as np
import pytest
import torch

from drumnet.model.frontend.pitch import PITCH_LAG_FRAMES, PitchSpectrogram

TIME = torch.arange(48 * 512) / 44100


def pitches(audio, hop_frames=1):
    spectrogram = PitchSpectrogram(hop_frames)
    return spectrogram(audio[None], spectrogram.initial_state(1))[0][0]


@pytest.mark.parametrize(("hz", "pitch"), [(110, 18), (261.6, 48), (440, 66), (880, 90)])
def test_a_tone_peaks_at_its_quarter_tone(hz, pitch):
    assert pitches((2 * np.pi * hz * TIME).sin())[-1].argmax() == pitch


@pytest.mark.parametrize("hz", [1900, 2300, 3200, 9000])
def test_higher_tones_do_not_fold_down(hz):
    tone, other = (pitches((2 * np.pi * each * TIME).sin())[-1].max() for each in (440, hz))
    assert other < 0.01 * tone


def test_a_click_peaks_after_the_stated_lag():
    audio = torch.zeros(len(TIME)).index_fill(0, torch.tensor(10 * 512), 1)
    assert pitches(audio).sum(1).argmax() + 1 == pytest.approx(10 + PITCH_LAG_FRAMES, abs=0.5)


def test_a_longer_hop_gives_the_last_frame_of_each():
    audio = torch.randn(len(TIME), generator=torch.Generator().manual_seed(0))
    torch.testing.assert_close(pitches(audio, 4), pitches(audio)[3::4], atol=1e-4, rtol=1e-4)
