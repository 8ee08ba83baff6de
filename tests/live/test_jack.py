"""The commands as processes, through a real JACK server.

A loaded machine stalls the server, which the commands rightly take for lost audio. So these tests hold
what is sent to what was heard, and leave exact times to the tests that have no clock.
"""

import json
import os
import subprocess
import sys
from difflib import SequenceMatcher
from pathlib import Path

import numpy as np
import pytest
import soundfile

PERIOD = 2048
NOTES = {"kick": 36, "snare": 38, "hihat_closed": 42}


@pytest.fixture(scope="module")
def server(need, rig):
    """The server that .ci/run started, or one of the tests' own."""
    need("jackd", "jack", "portaudio")
    if name := os.environ.get("DRUMNET_TEST_JACK"):
        yield name
    else:
        with rig.dummy_server(name := f"drumnet-test-{os.getpid()}", PERIOD):
            yield name


@pytest.fixture(scope="module")
def played(band):
    return band.rock_beat(120, 9.2)


def test_the_rig_tells_lost_samples_from_added_silence(rig):
    audio = rig.marked(np.zeros(2560))
    assert rig.compare(audio, np.r_[np.zeros(9), audio], 256) == (0, 0)
    assert rig.compare(audio, np.r_[audio[:512], np.zeros(99), audio[768:]], 256) == (256, 99)


def test_audio_played_in_gives_notes_and_clock_out(rig, server, band, played, model):
    audio = rig.marked(band.audio(played))
    Path("map.txt").write_text("22 hihat_closed")
    clients = rig.Rig(server, audio)
    status, out, err = clients.run(
        ["listen", "--input=kit", "--midi-out=daw:midi", "--json", "--record=a.wav", "--out-note-map=map.txt"]
    )
    assert status == 0, err
    missing, added = rig.compare(audio[: -rig.RATE // 2], soundfile.read("a.wav")[0], 256)
    assert missing == 0 and (added == 0 or "overrun" in err)
    events, sent = [json.loads(line) for line in out.splitlines()], [data for _, data in clients.messages]

    notes = {drum.name: drum.note for drum in model.drums} | {"hihat_closed": 22}
    struck = [data[1] for data in sent if data[0] == 0x99]
    assert struck == [notes[event["drum"]] for event in events if event["kind"] == "hit"]
    assert sorted(data[1] for data in sent if data[0] == 0x89) == sorted(struck)
    drums = [NOTES[label] for label in played.labels if label != "hihat_closed"]
    assert SequenceMatcher(None, drums, [note for note in struck if note in drums], False).ratio() > 0.75

    beats = [event for event in events if event["kind"] == "beat"]
    clock = bytes(data[0] for data in sent if data[0] >= 0xF8)
    assert clock.count(0xF8) == 24 * len(beats) and len(beats) >= 5
    assert clock[: clock.index(0xFA)].count(0xF8) == 24 * [beat["position"] for beat in beats].index(1)
    assert 0xFC in clock[clock.rindex(0xFA) :]
    if "overrun" not in err:
        assert np.median([beat["tempo"] for beat in beats]) == pytest.approx(120, abs=2)


def test_a_midi_kit_is_accompanied_on_a_speaker_and_a_port_until_it_is_unplugged(rig, server, played):
    notes = [(at, NOTES[label], 100) for at, label in zip(played.times, played.labels, strict=True) if at < 6]
    clients = rig.Rig(server, np.zeros(7 * rig.RATE, np.float32), notes)
    status, _, err = clients.run(
        ["accompany", "--midi-in=kit:pads", "--audio-out=daw", "--midi-out=daw:midi", "--record=take.mid"],
        end=clients.kit.close,
    )
    assert status == 1 and "kit:pads: the MIDI port was lost" in err
    heard = json.loads(Path("take.json").read_text())
    assert sorted(NOTES[hit["drum"]] for hit in heard["hits"]) == sorted(note for _, note, _ in notes)
    clicks = [data[1] for _, data in clients.messages if data[0] == 0x99]
    assert len(clicks) >= 3 and set(clicks) <= {76, 77}
    sounding = np.flatnonzero(np.concatenate([block for _, block in clients.sounds]))
    assert 1 + (np.diff(sounding) > 2000).sum() == pytest.approx(len(clicks), abs=2)


def test_a_server_that_stops_gives_a_message_and_keeps_the_take(rig, server, band, played):
    with rig.dummy_server(name := f"drumnet-doomed-{os.getpid()}", PERIOD) as doomed:
        clients = rig.Rig(name, band.audio(played)[: 2 * rig.RATE])
        status, _, err = clients.run(
            ["listen", "--input", "kit", "--record", "take.wav"], end=doomed.process.terminate
        )
    assert status == 1 and "kit: the audio device was lost" in err and "Traceback" not in err
    assert json.loads(Path("take.json").read_text())["hits"]


def test_devices_and_ports_are_listed(rig, server):
    clients = rig.Rig(server, np.zeros(0))
    with clients.kit, clients.daw:
        command = [sys.executable, "-m", "drumnet", "listen", "--list-devices"]
        done = subprocess.run(
            command, env=rig.environment(server), capture_output=True, text=True, check=True
        )
    inputs, outputs = done.stdout.split("MIDI inputs")[1].split("MIDI outputs")
    assert "  kit  (JACK" in done.stdout and "kit:pads" in inputs and "daw:midi" in outputs
