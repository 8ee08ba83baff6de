import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from drumnet import DrumnetError, Result, analyze, analyze_many
from drumnet.inference.analyzer import Analyzer
from drumnet.io.audio import write_audio


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def labelled(notation):
    """Write a known part as ``take.hits`` and ``take.beats``, and return what those say of it."""

    def write(name="rock", tempo=None, endings=("hits", "beats")):
        part = notation.PARTS[name]
        take = Result(**vars(notation.performance(part, tempo or part.tempi[1], 0.004)[0]))
        take.hits = [replace(hit, time=round(hit.time, 4)) for hit in take.hits]
        take.beats = [replace(beat, time=round(beat.time, 4)) for beat in take.beats]
        for ending in endings:
            take.save(f"take.{ending}")
        return take

    return write


def struck(result):
    return [(hit.time, hit.drum, round(hit.velocity * 127)) for hit in result.hits]


def counted(result):
    return [(beat.time, beat.position, beat.time_signature) for beat in result.beats]


def test_a_result_keeps_every_event_as_it_is(analyze, labelled):
    labelled("funk", endings=["json"])
    document = json.loads(Path("take.json").read_text())
    document["hits"][3] |= {"drum": "cowbell", "confidence": 0.25}
    document["hits"] = [hit | {"articulation": None} for hit in document["hits"]]
    document["beats"][5]["position"] = 1
    Path("take.json").write_text(json.dumps(document))
    given, result = Result.load("take.json"), analyze("take.json")
    assert (result.hits, result.beats, result.duration) == (given.hits, given.beats, given.duration)
    assert result.notes == given.notes | {"cowbell": 56}
    Path("take.json").write_text(json.dumps(document).replace('"drum": "kick"', '"drum": "Kick"'))
    assert analyze("take.json").hits == given.hits


@pytest.mark.parametrize("name", ["rock", "waltz", "six-eight", "seven-eight"])
def test_labels_are_kept_and_their_time_signature_is_found(analyze, labelled, name):
    take = labelled(name)
    result = analyze("take.hits")
    assert (struck(result), counted(result)) == (struck(take), counted(take))
    assert result.tempo == pytest.approx(take.tempo, abs=0.01)


@pytest.mark.parametrize("source", ["take.hits", "take.json"])
def test_missing_beats_are_found(analyze, labelled, source):
    take = labelled(endings=["hits"])
    replace(take, beats=[]).save("take.json")
    result = analyze(source)
    assert struck(result) == struck(take) and result.tempo == pytest.approx(120, abs=1)


def test_beats_without_positions_keep_their_times_and_get_bars(model, labelled):
    take = labelled()
    Path("take.beats").write_text("".join(f"{beat.time}\n" for beat in take.beats))
    result = Analyzer(model, meter="4/4", downbeat=take.beats[6].time)("take.hits")
    assert counted(result) == [(beat.time, (n - 6) % 4 + 1, "4/4") for n, beat in enumerate(take.beats)]


@pytest.mark.parametrize(
    ("positions", "signatures"),
    [
        ("34 1234 12 1234 12", "44 4444 44 4444 44"),
        ("1234 1234 123 123 12345 1", "4444 4444 333 333 55555 5"),
        ("1", "4"),
    ],
)
def test_bars_of_any_length_are_kept(model, labelled, positions, signatures):
    labelled()
    numbers = [int(digit) for digit in positions.replace(" ", "")]
    Path("take.beats").write_text("".join(f"{2 + n / 2}\t{number}\n" for n, number in enumerate(numbers)))
    beats = Analyzer(model)("take.hits").beats
    assert [beat.position for beat in beats] == numbers
    assert [beat.time_signature for beat in beats] == [f"{n}/4" for n in signatures.replace(" ", "")]


def test_options_about_beats_change_only_what_they_name(model, labelled):
    take = labelled("seven-eight", endings=["json"])
    pinned = Analyzer(model, downbeat=take.beats[9].time + 0.05)("take.json")
    assert counted(pinned) == [(beat.time, (n - 9) % 7 + 1, "7/8") for n, beat in enumerate(take.beats)]
    take = labelled(endings=["json"])
    waltz = Analyzer(model, meter="3/4")("take.json")
    assert waltz.time_signature == "3/4" and [b.time for b in waltz.beats] == [b.time for b in take.beats]
    assert counted(Analyzer(model, tempo=118)("take.json")) == counted(take)
    assert Analyzer(model, tempo=60)("take.json").tempo == pytest.approx(60, abs=1)


def test_a_midi_files_own_beats_stay_under_a_downbeat(model, labelled):
    take = labelled("waltz", endings=["mid"])
    beats = Analyzer(model, downbeat=take.beats[4].time)("take.mid").beats
    assert counted(replace(take, beats=beats))[:4] == [
        (pytest.approx(beat.time, abs=1e-3), position, "3/4")
        for beat, position in zip(take.beats, (3, 1, 2, 3), strict=False)
    ]


def test_labels_are_read_as_people_write_them(analyze, caplog):
    rows = [
        "My take",
        "",
        "Time;Drum",
        "0,5;KICK",
        "1;Hihat Pedal",
        "1,5;38",
        "2;tom_mid",
        "2,5;other",
        "3;Floor Tom",
    ]
    Path("take.HITS").write_text("\r\n".join([*rows, "3,5;ignore", "4;gong", "4,5;GONG", "5;56"]), "utf-16")
    result = analyze("take.HITS")
    assert [(hit.time, hit.drum, hit.articulation, result.notes[hit.drum]) for hit in result.hits] == [
        (0.5, "kick", None, 36),
        (1, "hihat_closed", "pedal", 42),
        (1.5, "snare", None, 38),
        (2, "tom_mid", None, 47),
        (3, "Floor Tom", None, 43),
        (4, "gong", None, 60),
        (4.5, "gong", None, 60),
        (5, "56", None, 56),
    ]
    assert 2.5 in result.onsets and "no drum called 'Floor Tom', 'gong'" in caplog.text


def test_audacitys_export_gets_back_what_it_dropped(analyze, labelled):
    take = labelled("funk", endings=["json", "beats"])
    place = next(n for n, hit in enumerate(take.hits) if hit.drum == "tom_low")
    take.hits[place] = replace(take.hits[place], drum="tom_high")
    Path("take.txt").write_text("".join(f"{hit.time:f}\t{hit.time:f}\t{hit.drum}\n" for hit in take.hits))
    result = analyze("take.txt")
    assert (struck(result), counted(result)) == (struck(take), counted(take))
    assert [hit.articulation for hit in result.hits] == [hit.articulation for hit in take.hits]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("take.hits", "0.5 kick\nsoon snare\n", "take.hits: line 2: 'soon' is not a time"),
        ("take.hits", "0.5\n1.0\n", "take.hits: line 1: the time has no drum"),
        ("take.hits", "".join(f"{n} id{n}\n" for n in range(99)), "take.hits: line 65: over the limit"),
        ("take.beats", "0.5 1\n", "take.beats: holds only beats"),
        ("take.json", "{}", "take.json: is not a result"),
    ],
)
def test_a_wrong_file_is_named_with_its_fault(analyze, name, text, cause):
    Path(name).write_text(text)
    with pytest.raises(DrumnetError, match=cause):
        analyze(name)


@pytest.mark.parametrize("seed", range(6))
def test_any_labels_give_a_result_that_loads_and_every_format(analyze, seed):
    rng = np.random.default_rng(seed)
    hits, beats = (np.unique(rng.uniform(-0.5, 20, rng.choice([0, 1, 2, 40])).round(3)) for _ in range(2))
    Path("take.hits").write_text(
        "".join(f"{time}\t{rng.choice(['kick', 'stick', 'gong'])}\n" for time in hits)
    )
    Path("take.beats").write_text(
        "".join(f"{time}\t{rng.integers(1, 9) if seed % 2 else ''}\n" for time in beats)
    )
    result = analyze("take.hits")
    for ending in "json", "mid", "musicxml", "pdf":
        result.save(f"out.{ending}", quantize=True)
    loaded = Result.load("out.json")
    assert [hit.time for hit in loaded.hits] == hits.tolist()
    assert not len(beats) or [beat.time for beat in loaded.beats] == beats.tolist()


def test_sections_are_found_for_drums_of_any_name(model, labelled):
    labelled()
    Path("take.hits").write_text(Path("take.hits").read_text().replace("ride", "gong").replace("kick", "bd"))
    ((_, result),) = analyze_many(["take.hits"], model=model, sections=True)
    assert result.sections and "bd" in result.pattern.drums


def test_the_audio_beside_the_labels_is_played_if_it_fits(analyze, labelled, caplog):
    labelled()
    write_audio("take.flac", np.full(20 * 8000, 0.1), 8000)
    analyze("take.hits").save("take.playback.wav")
    assert soundfile.read("take.playback.wav")[0][:, 0] == pytest.approx(0.8, abs=1e-3)
    write_audio("take.flac", np.full(8000, 0.1), 8000)
    assert analyze("take.hits").recording is None and "take.flac: lasts 1.00 s" in caplog.text


def contents(*names):
    return [Path(name).read_bytes() for name in names]


def test_no_corrected_file_is_ever_replaced(analyze, drumnet, labelled):
    labelled(endings=["hits", "beats", "json"])
    before = contents("take.hits", "take.beats", "take.json")
    for name in "take.hits", "take.beats":
        with pytest.raises(DrumnetError, match="is an input"):
            analyze("take.hits").save(name)
    status, _, messages = drumnet("analyze take.json -o . --overwrite")
    assert status == 1 and "is an input" in messages[0]
    assert drumnet("analyze take.hits -o . --format midi")[0] == 1  # the JSON may be the user's too
    assert drumnet("analyze take.json -o . --format midi --overwrite --downbeat 3")[0] == 0
    assert contents("take.hits", "take.beats", "take.json") == before and Path("take.mid").exists()
    assert drumnet("analyze take.hits take.beats -o . --format labels --overwrite --downbeat 3")[0] == 0
    assert contents("take.hits", "take.beats") == before[:2]


def test_corrections_renew_their_takes_files_and_the_audio_then_leaves_them(band, drumnet):
    band.save(band.rock_beat(120, 6), Path("takes/a.wav"))
    assert drumnet("analyze takes -o out --format labels,musicxml,playback")[0] == 0
    for drum, note in ("crash", 49), ("cowbell", 56):
        with Path("out/a.hits").open("a") as file:
            file.write(f"2.25\t{drum}\t100\n")
        assert drumnet("analyze out/a.hits -o out --format musicxml --skip-existing")[0] == 0
        assert f"<midi-unpitched>{note + 1}<" in Path("out/a.musicxml").read_text()
        assert not np.array_equal(*soundfile.read("out/a.playback.wav")[0].T)
    assert "1 skipped" in drumnet("analyze out/a.hits -o out --format musicxml --skip-existing")[2][-1]
    Path("out/a.beats").write_text("0.5\t1\n1.0\t2\n1.5\t3\n2.0\t1\n2.5\t2\n3.0\t3\n")
    assert drumnet("analyze out/a.hits -o out --format musicxml --skip-existing")[0] == 0
    assert "<beats>3<" in Path("out/a.musicxml").read_text()
    before = contents("out/a.hits", "out/a.json")
    assert drumnet("analyze takes -o out --format labels")[0] == 1
    assert contents("out/a.hits", "out/a.json") == before


def test_a_folder_still_means_its_audio_alone(band, drumnet):
    band.save(band.rock_beat(120, 4), Path("takes/a.wav"))
    assert drumnet("analyze takes -o takes --format labels,playback")[0] == 0
    assert [path.name for path, _ in analyze_many("takes")] == ["a.wav"]


def test_a_sensitivity_that_can_change_nothing_says_so(tmp_path, caplog):
    (labels := tmp_path / "take.hits").write_text("0.5 kick\n1.0 snare\n")
    analyze(labels).save(tmp_path / "take.mid")
    assert "sensitivity" not in caplog.text
    for path in labels, tmp_path / "take.mid":
        assert len(analyze(path, sensitivity=-1).hits) == 2
        assert f"{path}: its hits are kept" in caplog.text


def test_exported_beats_come_before_those_that_drumnet_wrote(drumnet):
    Path("take.hits").write_text("".join(f"{n / 2} {('kick', 'snare')[n % 2]}\n" for n in range(1, 17)))
    for first in 2, 3:  # the first run writes take.beats
        rows = (f"{n / 2}\t{n / 2}\t{(first + n - 2) % 4 + 1}\n" for n in range(1, 17))
        Path("take.beats.txt").write_text("".join(rows))
        assert drumnet("analyze take.hits -o . --format labels")[0] == 0
        assert Result.load("take.json").beats[0].position == first
        assert Path("take.beats").read_text().split()[1] == str(first)
