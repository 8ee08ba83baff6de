from threading import Event
from types import SimpleNamespace

import pytest

from drumnet.live import clock
from drumnet.live.sources import midi_kit


def test_notes_keep_their_times_while_the_model_is_held_up(monkeypatch):
    played = [0.1003, 0.25, 0.3, 0.301, 0.62, 0.7]
    coming = list(zip(played, [0.0, *played], strict=False))
    passing = SimpleNamespace(now=0.0, monotonic=lambda: passing.now)
    passing.sleep = lambda seconds: setattr(passing, "now", passing.now + seconds)
    for module in (clock, midi_kit):
        monkeypatch.setattr(module, "time", passing)

    def received():
        due = [coming.pop(0) for at, _ in list(coming) if at <= passing.now]
        return [([0x99, 38, 100], at - before if before else 0.0) for at, before in due]

    port, stop, times = SimpleNamespace(name="kit", received=received, require_present=list), Event(), []
    for chunk in midi_kit.MidiKit(port).chunks(stop):
        times += [note.time for note in chunk.notes]
        if chunk.until > 0.2:
            passing.sleep(0.3)
        if chunk.until > 0.5:
            stop.set()
    assert times == pytest.approx(played, abs=0.001)
