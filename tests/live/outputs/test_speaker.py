import numpy as np
import pytest

from drumnet.errors import DrumnetError
from drumnet.live.devices.audio import Device
from drumnet.live.outputs.speaker import Speaker

RATE, BLOCK = 8000, 40
DEVICE = Device(0, "phones", "ALSA", 1, RATE, True)
SOUND = np.linspace(0.6, 0.1, 1600, dtype=np.float32)


def output_of(card, seconds, dropped=range(0)):
    """What will come out of the card. A block's last sample sounds its latency after its callback."""
    output, latency = np.zeros((seconds * RATE, 1), np.float32), round(card.latency * RATE)
    card.blocks = [
        ((end - latency) / RATE, output[end - BLOCK : end], end // BLOCK == dropped.stop)
        for end in range(latency + BLOCK, len(output) + 1, BLOCK)
        if end // BLOCK not in dropped
    ]
    return output[:, 0]


def wait(card, speaker, until):
    while card.now < until - 1e-6:
        card.sleep(BLOCK / RATE)
        speaker.play([])


def test_sounds_fall_on_their_sample_once_and_whole_while_python_is_held_up(sound_card):
    output, times = output_of(sound_card, 10), (1.0, 1.05, 4.05)  # the last lies across the loop's seam
    with Speaker(DEVICE) as speaker:
        sound_card.sleep(0.4)
        speaker.play((time, SOUND) for time in times)
        sound_card.sleep(3.5)
        wait(sound_card, speaker, 9.9)
    expected = np.zeros_like(output)
    for time in times:
        expected[round(time * RATE) :][: len(SOUND)] += SOUND
    assert np.array_equal(output, expected.clip(-1, 1))


@pytest.mark.parametrize("mishap", ["dropout", "neglect"])
def test_time_stays_right_after_a_mishap_and_a_lost_device_is_named(sound_card, caplog, mishap):
    output = output_of(sound_card, 7, range(1000, 1030) if mishap == "dropout" else range(0))
    with pytest.raises(DrumnetError, match="phones: the audio device was lost"), Speaker(DEVICE) as speaker:
        sound_card.sleep(5.0 if mishap == "neglect" else 0)
        wait(sound_card, speaker, 5.5)
        speaker.play([(6.0, SOUND)])
        wait(sound_card, speaker, 8)
    assert np.flatnonzero(output).tolist() == list(range(6 * RATE, 6 * RATE + len(SOUND)))
    assert ("dropped out once" in caplog.text) == (mishap == "dropout")
