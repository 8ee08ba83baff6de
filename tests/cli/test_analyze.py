"""Batches, with a stand-in for the model. test_commands.py runs the real one."""

import json
import os
from pathlib import Path

import pytest

from drumnet.cli import analyze
from drumnet.errors import DrumnetError
from drumnet.events import Analysis, Beat, Hit

FAILURES = {"bad": DrumnetError("bad.wav: is bad"), "bug": ValueError("a\nb"), "stop": KeyboardInterrupt()}


class Result(Analysis):
    recording = None


class StandIn:
    def __init__(self, arguments):
        self.made_by = {"causal": arguments.causal, "tempo": arguments.tempo}

    def __call__(self, path, progress):
        if path.stem in FAILURES:
            raise FAILURES[path.stem]
        progress(1.0, 2.0)
        hits = [Hit(0.5 + 0.1 * self.made_by["causal"], "kick", 0.8, 1.0)]
        beats = [] if path.stem == "rubato" else [Beat(i / 2, i + 1, 120.0, 1.0) for i in range(4)]
        return Result(str(path), 2.0, self.made_by, {"kick": 36}, [], hits, beats)


@pytest.fixture(autouse=True)
def stand_in(monkeypatch):
    monkeypatch.setattr(analyze, "_analyzer", StandIn)


def tree(folder):
    return sorted(str(path.relative_to(folder)) for path in Path(folder).rglob("*") if path.is_file())


def test_by_default_a_summary_is_printed_and_nothing_is_written(drumnet):
    status, out, err = drumnet("analyze a.wav")
    assert (status, err, tree(".")) == (0, [], [])
    assert out.splitlines()[:3] == [
        "a.wav (2.0 s)",
        "  120.0 BPM in 4/4, 4 beats, 1 bar from 0.00 s",
        "  1 hit",
    ]


def test_json_is_one_result_a_line_and_the_same_as_the_file(drumnet):
    _, out, _ = drumnet("analyze a.wav --json b.wav -o out")
    assert list(map(json.loads, out.splitlines())) == [
        json.loads(Path(f"out/{n}.json").read_text()) for n in "ab"
    ]


def test_formats_come_beside_the_json_in_mirrored_folders(drumnet, files):
    files("in/live/a.1.wav")
    assert drumnet("analyze in -o out --format midi,labels --format clicks")[:2] == (0, "")
    assert tree("out") == [f"live/a.1.{ending}" for ending in ("beats", "clicks.wav", "hits", "json", "mid")]


def test_each_failure_gets_one_line_and_the_others_are_done(drumnet):
    status, _, err = drumnet("analyze bad.wav a.wav bug.wav rubato.wav @none -o out")
    assert (status, tree("out")) == (1, ["a.json", "rubato.json"])
    assert [line.split(": ")[1] for line in err] == ["none", "bad.wav", "bug.wav", "rubato.wav", "5 inputs"]
    assert "2 analysed, 3 failed" in err[-1]


def test_ctrl_c_is_quiet_and_keeps_what_is_done(drumnet):
    assert drumnet("analyze a.wav stop.wav b.wav -o out") == (130, "", [])
    assert tree("out") == ["a.json"]


def test_a_terminal_shows_progress_and_json_stays_clean(drumnet, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    _, out, err = drumnet("analyze [red]a.wav --json")
    assert json.loads(out)["tempo"] == 120
    assert "[red]a.wav" in "".join(err)


def test_only_matching_and_complete_results_are_skipped(drumnet, files):
    def skipped(line):
        status, out, err = drumnet(f"analyze {line} -o out --skip-existing --json")
        assert (status, len(out.splitlines())) == (0, 1)
        return "1 skipped" in err[-1]

    files("a.wav", "other/a.wav")
    assert [skipped("a.wav --tempo 90-130") for _ in range(2)] == [False, True]
    assert [skipped("a.wav") for _ in range(2)] == [False, True]
    assert [skipped("a.wav --format csv") for _ in range(2)] == [False, True]
    os.utime("out/a.csv", (0, 0))
    assert not skipped("a.wav --format csv")
    os.utime("out/a.json", (0, 0))
    assert not skipped("a.wav")
    assert not skipped("other/a.wav")
    Path("out/a.json").write_text("{")
    assert not skipped("a.wav")


def test_no_input_of_the_run_is_overwritten(drumnet, files):
    files("in/a.mid", "in/b.wav", "in/b.clicks.wav")
    status, _, err = drumnet("analyze in -o in --format midi,clicks")
    assert status == 1
    assert ["is an input" in line for line in err[:2]] == [True, True]
    assert all(Path(name).read_text() == name for name in ("in/a.mid", "in/b.clicks.wav"))


def test_ground_truth_is_kept(drumnet, files):
    files("in/a.wav", "in/a.beats")
    status, _, err = drumnet("analyze in -o in --format labels")
    assert (status, tree("in"), Path("in/a.beats").read_text()) == (1, ["a.beats", "a.wav"], "in/a.beats")
    assert len(err) == 1 and "in/a.beats may be your own work" in err[0]


@pytest.mark.parametrize("output", ["in", "in/results"])
def test_a_second_run_replaces_the_first_and_does_not_analyse_it(drumnet, files, output):
    files("in/a.wav")
    line = f"analyze in -o {output} --format midi,clicks,labels,csv,jams"
    drumnet(line)
    first = tree("in")
    assert drumnet(f"{line} --causal")[0] == 0
    assert tree("in") == first
    assert Path(output, "a.hits").read_text().startswith("0.6")


def test_a_file_is_no_folder_for_results(drumnet, files):
    files("a.wav")
    assert drumnet("analyze a.wav -o a.wav") == (2, "", ["drumnet: a.wav: is a file, and -o needs a folder"])
