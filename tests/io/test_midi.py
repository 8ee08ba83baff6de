from dataclasses import replace

import mido
import numpy as np
import pytest

from drumnet.errors import DrumnetError
from drumnet.events import Beat, Hit
from drumnet.io.midi import read_notes
from drumnet.io.results.midi import write_midi
from drumnet.meters import METERS, meter_of


def part(pitches, channel=9, name=""):
    notes = [
        mido.Message("note_on", channel=channel, note=pitch, velocity=100, time=480) for pitch in pitches
    ]
    return mido.MidiTrack([mido.MetaMessage("track_name", name=name), *notes])


@pytest.fixture
def saved(tmp_path):
    def save(*tracks, **options):
        mido.MidiFile(tracks=list(map(mido.MidiTrack, tracks)), **options).save(tmp_path / "take.mid")
        return tmp_path / "take.mid"

    return save


def played(path):
    """Each note-on's time, pitch and velocity, as mido plays them."""
    now, notes = 0.0, []
    for message in mido.MidiFile(path):
        now += message.time
        if message.type == "note_on" and message.velocity:
            notes.append((now, message.note, message.velocity))
    return np.array(notes).reshape(-1, 3)


def test_general_midi_and_roland_notes_are_both_known(saved):
    labels = {35: "kick", 36: "kick", 37: "stick", 40: "snare", 22: "hihat_closed", 44: "hihat_pedal"}
    labels |= {26: "hihat_open", 41: "tom_low", 58: "tom_low", 47: "tom_mid", 50: "tom_high", 59: "ride"}
    labels |= {53: "ride_bell", 52: "crash", 56: "other"}
    assert list(read_notes(saved(part(labels))).labels) == list(labels.values())


@pytest.mark.parametrize("seed", range(6))
def test_any_mixture_of_events_is_timed_as_mido_times_it(saved, seed):
    rng = np.random.default_rng(seed)

    def event():
        velocity = int(rng.choice([0, 1, 64, 127]))
        choices = [
            *[mido.Message("note_on", channel=9, note=int(rng.integers(128)), velocity=velocity)] * 4,
            mido.Message("note_off", channel=9, note=38),
            mido.Message("program_change", program=3),
            mido.Message("aftertouch", value=3),
            mido.Message("pitchwheel", pitch=99),
            mido.Message("sysex", data=[1] * 200),
            mido.MetaMessage("set_tempo", tempo=int(rng.integers(200_000, 1_500_000))),
        ]
        return choices[rng.integers(len(choices))].copy(time=int(rng.choice([0, 7, 300, 20_000])))

    tracks = [mido.MidiTrack(event() for _ in range(100)) for _ in range(1 + 2 * (seed % 2))]
    path = saved(*tracks, type=seed % 2, ticks_per_beat=int(rng.choice([96, 480])))
    notes, expected = read_notes(path), played(path)
    np.testing.assert_allclose(notes.times, expected[:, 0])
    np.testing.assert_allclose(notes.velocities * 127, expected[:, 2])
    assert notes.duration == pytest.approx(mido.MidiFile(path).length)


def test_smpte_time_is_read(saved):
    path = saved(part([36, 38]), ticks_per_beat=-25 * 256 + 40)  # 1000 ticks a second
    assert list(read_notes(path).times) == [0.48, 0.96]


@pytest.mark.parametrize(
    "event", ["ff59 02 6305", "ff60 01 00", "ff58 01 04"], ids=["key", "unknown", "short"]
)
def test_wrappers_foreign_chunks_and_odd_meta_events_change_nothing(tmp_path, event):
    def chunk(name, data):
        return name + len(bytes.fromhex(data)).to_bytes(4) + bytes.fromhex(data)

    track = chunk(b"MTrk", f"60 {event} 60 992464 00 ff2f00")
    chunks = chunk(b"MThd", "0000 0001 0060") + chunk(b"XFIH", "0102") + track
    (tmp_path / "take.mid").write_bytes(b"RIFF....RMIDdata...." + chunks + b"\x1a")
    notes = read_notes(tmp_path / "take.mid")
    assert (list(notes.times), list(notes.labels)) == ([1.0], ["kick"])


def test_a_running_status_outlasts_other_events_and_loud_bytes_are_clipped(tmp_path):
    events = bytes.fromhex("60 992464 00 ff0100 60 26ff 00 f001f7 60 2a40 00 2a00 00 ff2f00")
    header = b"MThd" + bytes.fromhex("00000006 0000 0001 0060") + b"MTrk" + len(events).to_bytes(4)
    (tmp_path / "take.mid").write_bytes(header + events)
    notes = read_notes(tmp_path / "take.mid")
    assert (list(notes.times), list(notes.pitches)) == ([0.5, 1.0, 1.5], [36, 38, 42])
    assert list(notes.velocities * 127) == pytest.approx([100, 127, 64])


GROOVE, BASS, PIANO = [36, 42, 38, 42, 45], [33, 36, 43, 45, 31], [60, 64, 67]


@pytest.mark.parametrize(
    "tracks",
    [
        [part(GROOVE), part([36, 38], 0)],
        [part(GROOVE, 0)],
        [part(PIANO, 0), part(BASS, 1), part(GROOVE, 2)],
        [part([36, 38], 0, "Bass"), part(GROOVE, 0, "Drum kit")],
        [part([36], 0), part([42, 42], 1), part([38], 2), part([45], 3), part(PIANO, 4)],
        [part([48, 43, 45, 41], 0), part(GROOVE, 1)],
        [[mido.Message("program_change", program=16), *part([36, 45, 38, 45], 0)], part(GROOVE, 15)],
        [part(GROOVE), part(GROOVE)],
        [part(GROOVE), part([35, 22, 40])],
    ],
    ids=[
        "channel 10",
        "one channel",
        "by notes",
        "by name",
        "a channel for each drum",
        "a bass on toms",
        "an organ on kick and snare",
        "doubled",
        "layered",
    ],
)
def test_the_drums_are_found_among_other_parts(saved, tracks):
    assert sorted(read_notes(saved(*tracks)).labels) == [
        "hihat_closed",
        "hihat_closed",
        "kick",
        "snare",
        "tom_mid",
    ]


@pytest.mark.parametrize(
    "setting",
    [
        mido.Message("sysex", data=bytes.fromhex("43104c 080807 01")),
        mido.Message("control_change", channel=8, control=0, value=127),
        mido.Message("sysex", data=bytes.fromhex("41104212 401915 02 10")),
        mido.Message("control_change", channel=8, control=0, value=120),
    ],
    ids=["XG part", "XG bank", "GS", "GM2"],
)
def test_a_channel_that_is_set_to_drums_joins_channel_10(saved, setting):
    notes = read_notes(saved(part([36, 38], 8), part([42, 42]), part([36, 38, 36], 7), [setting]))
    assert sorted(notes.pitches) == [36, 38, 42, 42]


def test_channel_10_may_be_set_to_an_instrument(saved):
    melody = mido.Message("control_change", channel=9, control=0, value=121)
    assert list(read_notes(saved([melody, *part(PIANO)], part(GROOVE, 0))).pitches) == GROOVE


def test_the_pedal_closes_a_hi_hat_that_has_one_note(saved):
    def pedal(value):
        return [mido.Message("control_change", channel=9, control=4, value=value, time=9), part([46])[1]]

    notes = read_notes(saved([*pedal(0), *pedal(127), *pedal(90), *pedal(40)]))
    assert list(notes.labels) == ["hihat_open", "hihat_closed", "hihat_closed", "hihat_open"]
    assert list(notes.pitches) == [46, 42, 42, 46]
    assert list(read_notes(saved([*pedal(90), part([42])[1]])).labels) == ["hihat_open", "hihat_closed"]


@pytest.mark.parametrize("end", ["ffffffffffff7f 892400", "ffffff7f 892400 00 ff2f00", "00 89"])
def test_a_damaged_last_event_costs_no_note(tmp_path, caplog, end):
    events = bytes.fromhex(f"60 992464 60 2664 {end}")
    header = b"MThd" + bytes.fromhex("00000006 0000 0001 0060") + b"MTrk" + len(events).to_bytes(4)
    (tmp_path / "take.mid").write_bytes(header + events)
    notes = read_notes(tmp_path / "take.mid")
    assert (list(notes.times), notes.duration) == ([0.5, 1.0], 1.0)
    assert "take.mid: its end is damaged" in caplog.text


def test_a_file_without_notes_is_fine(saved):
    notes = read_notes(saved(part([])))
    assert (len(notes.times), len(notes.labels), notes.duration) == (0, 0, 0)


def test_a_file_cut_anywhere_is_reported(saved):
    path = saved(part(GROOVE))
    data = path.read_bytes()
    for length in range(len(data)):
        path.write_bytes(data[:length])
        with pytest.raises(DrumnetError, match=r"take\.mid: "):
            read_notes(path)


def test_damaged_bytes_never_raise_another_error(saved):
    path = saved(part(GROOVE), part(BASS, 1))
    data, rng = np.frombuffer(path.read_bytes(), np.uint8), np.random.default_rng(0)
    refusals = 0
    for _ in range(300):
        damaged = data.copy()
        damaged[rng.integers(len(data), size=2)] = rng.integers(256, size=2)
        path.write_bytes(damaged.tobytes())
        try:
            assert np.isfinite(read_notes(path).times).all()
        except DrumnetError as error:
            assert "take.mid" in str(error)
            refusals += 1
    assert 0 < refusals < 300


def bar_lines(path):
    """The times of the bar lines that a DAW would draw, and the time signatures."""
    file = mido.MidiFile(path)
    ticks, seconds, signatures, tempo = [0], [0.0], {}, 500_000
    for message in [*mido.merge_tracks(file.tracks), mido.MetaMessage("end_of_track", time=9999)]:
        ticks.append(ticks[-1] + message.time)
        seconds.append(seconds[-1] + mido.tick2second(message.time, file.ticks_per_beat, tempo))
        if message.type == "set_tempo":
            tempo = message.tempo
            assert 15 < mido.tempo2bpm(tempo) <= 500
        if message.type == "time_signature":
            signatures[ticks[-1]] = (message.numerator, message.denominator)
    lines, signature = [0], (4, 4)
    while lines[-1] < ticks[-1]:
        signature = signatures.get(lines[-1], signature)
        lines.append(lines[-1] + 4 * file.ticks_per_beat * signature[0] // signature[1])
    assert set(signatures) <= set(lines), "a time signature changes inside a bar"
    return np.interp(lines, ticks, seconds), [f"{count}/{unit}" for count, unit in signatures.values()]


def pulse(start, count, tempo=120.0, position=1, meter=METERS[0]):
    return [
        Beat(start + i * 60 / tempo, (position - 1 + i) % meter.beats + 1, tempo, 1.0, meter.name)
        for i in range(count)
    ]


@pytest.mark.parametrize("seed", range(12))
def test_every_one_is_a_bar_line_and_every_note_keeps_its_time(tmp_path, analysis, seed):
    rng = np.random.default_rng(seed)
    beats, start = [], rng.choice([0, rng.uniform(0.04, 1), rng.uniform(1, 30)])
    for _ in range(4):  # songs in any meter, which start anywhere in the bar, with or without a gap before
        meter, tempo = METERS[rng.integers(len(METERS))], rng.uniform(60, 220)
        song = pulse(start, rng.integers(1, 20), tempo, int(rng.integers(meter.beats)) + 1, meter)
        beats += song[:1] + [replace(beat, time=beat.time + rng.uniform(-0.01, 0.01)) for beat in song[1:]]
        start = beats[-1].time + 60 / tempo + rng.choice([0, rng.uniform(0, 2), rng.uniform(2, 90)])
    hits = [Hit(time, "snare", rng.random(), 1.0) for time in np.sort(rng.uniform(0, start, 50))]
    write_midi(replace(analysis, beats=beats, hits=hits, duration=start), tmp_path / "take.mid")

    lines, _ = bar_lines(tmp_path / "take.mid")
    assert all(np.abs(lines - beat.time).min() < 1e-3 for beat in beats if beat.position == 1)
    np.testing.assert_allclose(played(tmp_path / "take.mid")[:, 0], [hit.time for hit in hits], atol=2e-3)


@pytest.mark.parametrize(
    ("beats", "signatures"),
    [
        *((pulse(0, 30, meter=meter), [meter.name]) for meter in METERS),
        *((pulse(0, 30, meter=meter_of(name)), [name]) for name in ("9/8", "2/2", "13/16", "3/8")),
        (pulse(0.005, 9), ["4/4"]),
        (pulse(1.8, 9), ["4/4"]),
        (pulse(0.04, 9), ["1/16", "4/4"]),
        (pulse(0.4, 9), ["1/4", "4/4"]),
        (pulse(0, 9, 150, position=4), ["1/4", "4/4"]),
        (pulse(0, 9, position=4), ["4/4"]),
        (pulse(0.25, 9, position=4), ["4/4"]),
        (pulse(0, 6) + pulse(21.3, 9, position=2), ["4/4"]),
        (pulse(0, 6) + pulse(3, 9), ["4/4", "2/4", "4/4"]),
        (pulse(0, 8) + pulse(4, 9, meter=METERS[1]), ["4/4", "3/4"]),
        ([], []),
    ],
)
def test_odd_bars_appear_only_where_they_must(tmp_path, analysis, beats, signatures):
    write_midi(replace(analysis, beats=beats), tmp_path / "take.mid")
    assert bar_lines(tmp_path / "take.mid")[1] == signatures
    assert played(tmp_path / "take.mid")[:, 0] == pytest.approx([hit.time for hit in analysis.hits], abs=1e-3)


@pytest.mark.parametrize(
    ("meter", "quarters_a_minute"), [(METERS[0], 110), (METERS[4], 165), (METERS[6], 55)]
)
def test_a_steady_pulse_has_one_tempo_in_quarter_notes(tmp_path, analysis, meter, quarters_a_minute):
    write_midi(replace(analysis, beats=pulse(0, 64, 110.0, meter=meter)), tmp_path / "take.mid")
    tempi = [message.tempo for message in mido.MidiFile(tmp_path / "take.mid") if message.type == "set_tempo"]
    assert tempi == [mido.bpm2tempo(quarters_a_minute)]


def test_notes_are_on_channel_10_and_end_before_their_drum_is_struck_again(tmp_path, analysis):
    hits = [Hit(0.0, "snare", 0.0, 1.0), Hit(0.02, "snare", 1.0, 1.0), Hit(1.0, "kick", 0.5, 1.0)]
    write_midi(replace(analysis, hits=hits), tmp_path / "take.mid")
    messages = [message for message in mido.MidiFile(tmp_path / "take.mid") if not message.is_meta]
    assert {message.channel for message in messages} == {9}
    assert [message.type for message in messages] == ["note_on", "note_off"] * 3
    assert [(on.note, on.velocity) for on in messages[::2]] == [(38, 1), (38, 127), (36, 64)]
    assert read_notes(tmp_path / "take.mid").duration == pytest.approx(5, abs=1e-3)
