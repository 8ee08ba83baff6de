from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from types import SimpleNamespace

import mido
import numpy as np
import pytest

from drumnet import DrumnetError, Result
from drumnet.events import Beat, Hit, Section
from drumnet.io.midi import read_notes
from drumnet.io.note_maps import NOTE_MAPS, NoteMap


@pytest.fixture
def written(tmp_path):
    """Save a take, and read its tempi, time signatures, and each note's tick, time and pitch."""

    def write(take, **options):
        Result(**vars(take)).save(path := tmp_path / "take.mid", **options)
        file = mido.MidiFile(path)
        merged = mido.merge_tracks(file.tracks)
        clocks = accumulate(each.time for each in merged), accumulate(each.time for each in file)
        notes = [
            (tick, time, each.note)
            for each, tick, time in zip(merged, *clocks, strict=True)
            if each.type == "note_on"
        ]
        ticks, times, pitches = map(np.array, zip(*notes, strict=True))
        tempi = [round(mido.tempo2bpm(each.tempo), 2) for each in merged if each.type == "set_tempo"]
        signatures = [
            f"{each.numerator}/{each.denominator}" for each in merged if each.type == "time_signature"
        ]
        return SimpleNamespace(**locals())

    return write


def warped(take, move):
    hits, beats = (
        [replace(each, time=move(each.time)) for each in events] for events in (take.hits, take.beats)
    )
    beats[-1] = replace(beats[-1], tempo=60 / (beats[-1].time - beats[-2].time))
    return replace(take, hits=hits, beats=beats)


@pytest.fixture
def rock(notation):
    return notation.performance(notation.PARTS["rock"], 128, 0.008, bars=16)


@pytest.mark.parametrize(
    ("lead", "short_bar"), [(0, 0), (0.4, 960), (0.7, 1920), (0.85, 0), (1.875, 0), (7.3, 0)]
)
def test_a_take_played_to_a_click_has_one_tempo_after_its_lead_in(rock, written, lead, short_bar):
    rng, take = np.random.default_rng(0), warped(rock[0], lambda time: max(time - 1.875 + lead, 0))
    beats = [replace(beat, time=beat.time + rng.normal(0, 0.005)) for beat in take.beats]
    midi = written(replace(take, beats=beats))
    assert midi.tempi[-1] == 128 and len(midi.tempi) == (1 if lead in (0, 1.875) else 2)
    assert midi.signatures == [f"{short_bar // 960}/4"] * bool(short_bar) + ["4/4"] and max(midi.tempi) <= 300
    assert midi.times == pytest.approx([hit.time for hit in take.hits], abs=0.002)
    assert abs(np.median(midi.ticks - short_bar - rock[1] + 1920) % 3840 - 1920) < 10


@pytest.mark.parametrize("position", [1, 2, 3, 4])
@pytest.mark.parametrize("tempo", [45, 120, 280])
def test_a_lead_in_has_a_tempo_that_any_daw_has_unless_a_pickup_needs_more(
    analysis, written, tempo, position
):
    for lead in [0, *np.geomspace(0.051, 12, 40)]:
        beats = [Beat(lead + n * 60 / tempo, (position - 1 + n) % 4 + 1, tempo, 1) for n in range(9)]
        midi = written(replace(analysis, beats=beats, hits=[Hit(each.time, "kick", 1, 1) for each in beats]))
        assert midi.times == pytest.approx([beat.time for beat in beats], abs=0.002)
        assert 30 <= min(midi.tempi) <= max(midi.tempi) <= (300 if position == 1 or lead > 0.6 else 500)
        if position > 1 and lead > 0.36:  # its bar is whole, after any silent short one
            assert midi.ticks[0] >= 960 * (position - 1) and np.diff(midi.ticks) == pytest.approx(960, abs=2)


@pytest.mark.parametrize(("beats_each", "error"), [(14, 0.0005), (40, 0.004)])
def test_a_click_that_changes_has_one_tempo_for_each_stretch(analysis, written, beats_each, error):
    tempi, rng = np.repeat([120.0, 90.0], beats_each), np.random.default_rng(0)
    times = 2 + np.append(0, np.cumsum(60 / tempi[:-1])) + rng.normal(0, error, len(tempi))
    beats = [Beat(time, n % 4 + 1, tempi[n], 1) for n, time in enumerate(times)]
    midi = written(replace(analysis, beats=beats, hits=[Hit(time, "kick", 1, 1) for time in times]))
    assert midi.tempi == [120, 90] and midi.times == pytest.approx(times, abs=0.001)
    assert np.abs(midi.ticks - 3840 - 960 * np.arange(len(times))).max() < 30


def test_a_short_bar_in_a_loop_that_starts_at_once_has_its_own_signature(analysis, written):
    positions = [1, 2, 1, 2, 3, 4, 1, 2, 3, 1, 2, 3, 4]
    beats = [Beat(n / 2, position, 120, 1) for n, position in enumerate(positions)]
    take = replace(analysis, beats=beats, hits=[Hit(beat.time, "kick", 1, 1) for beat in beats])
    for options in {}, {"quantize": True}, {"quantize": True, "constant_tempo": True}:
        midi = written(take, **options)
        assert (midi.signatures, midi.tempi) == (["2/4", "4/4", "3/4", "4/4"], [120])
        assert midi.ticks.tolist() == list(range(0, 13 * 960, 960))


@pytest.mark.parametrize(
    ("lead", "first"), [(0, []), (0.4, ["7/32"]), (0.94, ["2/4"]), (3.75, []), (4.1, ["3/16"])]
)
def test_one_tempo_throughout_keeps_a_clicks_bar_lines_and_true_times(rock, written, lead, first):
    take = warped(rock[0], lambda time: max(time - 1.875 + lead, 0))
    midi = written(take, constant_tempo=True)
    assert (midi.tempi, midi.signatures) == ([128], [*first, "4/4"])
    assert midi.times == pytest.approx([hit.time for hit in take.hits], abs=0.001)
    short_bar = 3840 * sum(map(Fraction, first))
    assert abs(np.median(midi.ticks - int(short_bar) - rock[1] + 1920) % 3840 - 1920) < 30


def test_a_take_that_drifts_keeps_its_tempo_map_unless_one_tempo_is_asked_for(rock, written):
    take = warped(rock[0], lambda time: time - 0.0005 * time**2)
    assert len(written(take).tempi) > 30
    midi = written(take, constant_tempo=True)
    assert midi.tempi == [pytest.approx(take.tempo, abs=0.5)] and midi.signatures == ["4/4"]
    assert midi.times == pytest.approx([hit.time for hit in take.hits], abs=0.001)


@pytest.mark.parametrize("constant_tempo", [False, True])
@pytest.mark.parametrize("name", ["funk", "shuffle", "six-eight", "seven-eight"])
def test_quantised_notes_are_on_the_notations_grid(notation, written, name, constant_tempo):
    part = notation.PARTS[name]
    take, ticks = notation.performance(part, part.tempi[0], 0.006)
    take = warped(take, lambda time: time - 0.0005 * time**2)
    midi = written(take, quantize=True, constant_tempo=constant_tempo)
    count, unit = map(int, part.time_signature.split("/"))
    assert (midi.ticks - 3840 * count // unit).tolist() == sorted(ticks)
    assert midi.signatures == [part.time_signature] and (len(midi.tempi) == 1) == constant_tempo
    if not constant_tempo:
        assert midi.times == pytest.approx([hit.time for hit in take.hits], abs=0.03)


@pytest.mark.parametrize("quantize", [False, True])
def test_a_pickup_lies_in_a_whole_bar_even_before_the_first_beat(analysis, written, quantize):
    def take(lead):
        hits = [Hit(lead + n / 4, "snare", 0.8, 1) for n in range(3)]
        return replace(
            analysis, hits=hits, beats=[Beat(lead + 0.5 + n / 2, n % 4 + 1, 120, 1) for n in range(8)]
        )

    midi = written(take(0.4), quantize=quantize)
    assert (midi.signatures, midi.ticks.tolist()) == (["4/4"], [2880, 3360, 3840])
    assert midi.times == pytest.approx([0.4, 0.65, 0.9], abs=0.001) and max(midi.tempi) <= 500
    midi = written(take(0.3), quantize=quantize)  # no room for its rests, so it keeps its times or its places
    assert (midi.signatures, midi.tempi, midi.ticks[-1]) == (["4/4"], [300, 120], 3840)
    assert midi.times == pytest.approx([0.6, 0.7, 0.8] if quantize else [0.3, 0.55, 0.8], abs=0.001)


def test_quantising_keeps_grace_notes_and_markers_and_needs_a_pulse(analysis, written, caplog):
    hits = sorted([*analysis.hits, Hit(1.23, "snare", 0.2, 1)], key=lambda hit: hit.time)
    midi = written(replace(analysis, hits=hits, sections=[Section(0.76, 5, "太鼓", "A")]), quantize=True)
    assert midi.ticks[:4].tolist() == [2880, 3840, 4760, 4800] and len(midi.ticks) == 10
    track = midi.file.tracks[0]
    assert [
        tick
        for each, tick in zip(track, accumulate(m.time for m in track), strict=True)
        if each.type == "marker"
    ] == [3840]
    midi = written(replace(analysis, beats=[]), quantize=True)
    assert (
        midi.times == pytest.approx([hit.time for hit in analysis.hits], abs=0.001)
        and "no pulse" in caplog.text
    )


@pytest.fixture
def every_drum(notation):
    return notation.performance(notation.Part("4/4", (90,), "ksxh pot. lrbc .", ""), 90, 0, bars=1)[0]


@pytest.mark.parametrize("name", NOTE_MAPS)
def test_a_named_map_is_read_back_by_the_same_name(every_drum, written, name):
    labels = "kick snare stick hihat_closed hihat_pedal hihat_open tom_high tom_low ride ride_bell crash"
    if name == "alesis":  # its kits have no note for these
        labels = labels.replace("stick", "snare").replace("ride_bell", "ride")
    assert " ".join(read_notes(written(every_drum, out_note_map=name).path, NoteMap(name)).labels) == labels


def test_a_map_goes_by_a_drums_name_or_else_its_note(analysis, written):
    notes = {"snare": 60, "boom": 36, "hat": 42, "shaker": 70, "tom_mid": 45}
    take = replace(analysis, notes=notes, hits=[Hit(n, name, 0.8, 1) for n, name in enumerate(notes)])
    assert written(take, out_note_map="Addictive").pitches.tolist() == [38, 36, 49, 70, 69]
    assert written(take, out_note_map="yamaha").pitches.tolist() == [38, 36, 42, 70, 47]


def test_a_table_changes_the_drums_that_it_names(every_drum, written, tmp_path):
    (table := tmp_path / "map.txt").write_text(
        "My sampler\nDrum;Note\nKick;24\nkick;25\nsnare;26\nride_bell;26\n"
    )
    assert written(every_drum, out_note_map=table).pitches.tolist() == [
        24,
        26,
        26,
        42,
        44,
        46,
        48,
        43,
        51,
        26,
        49,
    ]
    table.write_text("24 kick\n25 gong\n")
    with pytest.raises(DrumnetError, match=r"map\.txt: line 2: needs one note"):
        written(every_drum, out_note_map=table)


def test_the_commands_take_the_options_and_a_change_of_them_is_not_skipped(
    band, drumnet, tmp_path, monkeypatch
):
    def notes(path):
        track = mido.MidiFile(path).tracks[1]
        return [
            (tick, each.note)
            for each, tick in zip(track, accumulate(m.time for m in track), strict=True)
            if each.type == "note_on"
        ]

    monkeypatch.chdir(tmp_path)
    band.save(band.rock_beat(100, 8), "take.mid")
    assert drumnet("analyze take.mid -o out --format midi")[0] == 0
    assert any(tick % 480 for tick, _ in notes("out/take.mid"))
    options = "--quantize --constant-tempo --out-note-map addictive --skip-existing"
    assert drumnet(f"analyze take.mid -o out --format midi {options}")[0] == 0
    assert {(tick % 480, note) for tick, note in notes("out/take.mid")} == {(0, 36), (0, 38), (0, 49)}
    assert drumnet("listen --input take.mid --record live.mid --out-note-map addictive")[0] == 0
    assert {note for _, note in notes("live.mid")} == {36, 38, 49}
    (tmp_path / "map.txt").write_text("24 kick")
    assert drumnet("generate -o new.mid --out-note-map map.txt")[0] == 0
    assert {note for _, note in notes("new.mid")} & {24, 36} == {24}


def test_the_notation_page_can_be_followed(tutorial, band):
    band.save(band.rock_beat(110, 6), "take.wav")
    tutorial("notation.md")
    assert {path.suffix for path in Path("out").glob("take.*")} >= {".musicxml", ".pdf", ".mid"}
