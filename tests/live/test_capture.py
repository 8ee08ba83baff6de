import numpy as np
import pytest

from drumnet.live.capture import BACKLOG_SECONDS, Capture
from drumnet.live.clock import Clock
from drumnet.live.sources import Source

RATE, BLOCK = 48000, 240


class Device(Source):
    def chunks(self, stop):
        yield from ()


@pytest.fixture
def device():
    source = Device("device", RATE, live=True)
    return source, Capture(source, RATE)


def give(capture, number, arrival=None, overflowed=False):
    """Block ``number`` of a device that started at 100 s. Its samples hold that number."""
    due = 100 + (number + 1) * BLOCK / RATE
    capture.put(np.full((BLOCK, 2), number, np.float32), max(arrival or 0, due), overflowed)


def test_audio_that_the_model_had_no_time_for_is_counted_and_replaced_by_silence(device):
    source, capture = device
    kept = round(BACKLOG_SECONDS * RATE / BLOCK)
    for number in range(kept + 100):
        give(capture, number)
    first = capture.take(0)
    give(capture, kept + 100)
    second = capture.take(0)
    heard = np.r_[first.samples, second.samples]
    assert (source.overruns, source.lost_seconds) == (1, 0.5)
    assert heard[(kept + 100) * BLOCK] == kept + 100 and second.until == len(heard) / RATE
    assert abs(heard[(kept + 50) * BLOCK]) < 1e-9


@pytest.mark.parametrize("lost", [0, 1, 7, 300])
def test_time_stays_right_after_the_driver_drops_audio(device, lost):
    source, capture = device
    heard = []
    for number in [*range(50), *range(50 + lost, 120 + lost)]:
        # The blocks after the stall come in a burst, 30 ms late at first.
        stalled_until = 100.03 + (51 + lost) * BLOCK / RATE if number >= 50 else None
        give(capture, number, stalled_until, overflowed=number == 50 + lost)
        heard.append(capture.take(0).samples)
    assert source.overruns == 1 and source.lost_seconds == pytest.approx(lost * BLOCK / RATE)
    assert np.concatenate(heard)[-70 * BLOCK :: BLOCK].tolist() == list(range(50 + lost, 120 + lost))
    assert sum(map(len, heard)) == (120 + lost) * BLOCK


def test_late_blocks_alone_are_no_overrun(device):
    source, capture = device
    for number in range(100):
        give(capture, number, 100.4 if number > 10 else None)
    assert len(capture.take(0).samples) == 100 * BLOCK and not source.overruns
    assert capture.take(0) is None


def test_the_clock_ignores_jitter_and_follows_a_slow_sound_card():
    clock, rng = Clock(), np.random.default_rng(0)
    for heard in np.arange(0, 100, 0.01):
        clock.observe(heard, 50 + heard * 1.0002 + rng.exponential(0.005))
    assert clock.at(50 + 100 * 1.0002) == pytest.approx(100, abs=0.001)
