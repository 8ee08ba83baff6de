import math
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def rig():
    """The JACK server and clients of the benchmark."""
    return SimpleNamespace(**runpy.run_path(str(BENCHMARKS / "live_rig.py")))


class SoundCard:
    """A stand-in for PortAudio and for the passing of time, over rtmixer's own ring buffer.

    Its callback runs for each of ``blocks``, which are (time, samples, stumbled), and then it is gone. An
    output's blocks are filled in place.
    """

    latency, time = 0.02, 0.0  # its driver has no clock

    def __init__(self):
        self.blocks, self.now, self.actions = [], 0.0, []

    @property
    def active(self):
        return bool(self.blocks)

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        # A gap is known only to a poll. Polls on whole milliseconds, as the blocks are, make it exact.
        self.now += math.ceil(1000 * seconds - 1e-6) / 1000
        while self.blocks and self.blocks[0][0] <= self.now + 1e-9:
            _, samples, stumbled = self.blocks.pop(0)
            for action in self.actions:
                action.stats.input_overflows = action.stats.output_underflows = (
                    action.stats.input_overflows + stumbled
                )
                if action.move(samples) < len(samples):
                    self.actions = []

    def record_ringbuffer(self, buffer, start):
        return self._begin(buffer.write)

    def play_ringbuffer(self, buffer, start):
        return self._begin(buffer.readinto)

    def _begin(self, move):
        stats = SimpleNamespace(input_overflows=0, output_underflows=0)
        self.actions = [SimpleNamespace(move=move, stats=stats, done_frames=0, actual_time=0.0)]
        return self.actions[0]

    def start(self):
        pass

    stop = close = start


@pytest.fixture
def sound_card(monkeypatch):
    import _rtmixer
    import pa_ringbuffer

    from drumnet.live.devices import ring
    from drumnet.live.outputs import speaker
    from drumnet.live.sources import microphone

    card = SoundCard()
    device = {"index": 0, "name": "USB Mic", "hostapi": 0, "default_samplerate": 44100.0}
    sounddevice = SimpleNamespace(
        query_devices=lambda: [device | {"max_input_channels": 1, "max_output_channels": 0}],
        query_hostapis=lambda index: {"name": "ALSA"},
        default=SimpleNamespace(device={"input": 0, "output": -1}),
        PortAudioError=OSError,
        _exit_handler=lambda: None,
    )
    rtmixer = SimpleNamespace(
        RingBuffer=pa_ringbuffer.init(_rtmixer.ffi, _rtmixer.lib),
        Recorder=lambda **options: card,
        Mixer=lambda **options: card,
    )
    monkeypatch.setitem(sys.modules, "sounddevice", sounddevice)
    monkeypatch.setitem(sys.modules, "rtmixer", rtmixer)
    for module in (microphone, ring, speaker):
        monkeypatch.setattr(module, "time", card)
    return card
