import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import drumnet
from drumnet.cli import main
from drumnet.evaluation.audit import constant_offset
from drumnet.io.audio import write_audio


@pytest.fixture
def add(tmp_path, take, monkeypatch):
    """Put seven seconds of the demo take into ``data/``, with labels that are so much late."""
    monkeypatch.chdir(tmp_path)
    part = take[1].excerpt(0, 6.8)

    def write(name, late=0.0, more=""):
        write_audio(f"data/{name}.wav", take[0][: 7 * 44100], 44100)
        rows = "".join(
            f"{time + late:.4f} {drum}\n" for time, drum in zip(part.times, part.labels, strict=True)
        )
        (tmp_path / "data" / f"{name}.hits").write_text(more + rows)
        np.savetxt(f"data/{name}.beats", np.c_[part.beats + late, part.positions], "%.4f %d")
        return part

    return write


def printed(capsys, status, *arguments):
    assert main([*arguments, "--json"]) == status
    return json.loads(capsys.readouterr().out)


def test_check_counts_strokes_and_finds_each_kind_of_problem(add, capsys, tmp_path):
    part = add("a", 0.06, "1.5 gong\n")
    add("b", 0.06, "9.5 snare\n")
    add("c", more="0.5 kick 999\n")
    (tmp_path / "data" / "d.wav").touch()
    (tmp_path / "data" / "e.hits").touch()
    found = printed(capsys, 1, "data", "check", "data")
    assert found["strokes"]["kick"] == 2 * (part.labels == "kick").sum()
    assert found["offset_ms"] == pytest.approx(60, abs=4)
    expected = {
        **{
            "no_audio": "e.hits",
            "no_labels": "d.wav",
            "offset": "data.offset=-0.0",
            "past_the_end": "b.wav: 1 of",
        },
        **{"unknown_label": "a.hits: line 1: the label 'gong'", "unreadable": "c.hits: line 1"},
    }
    assert [problem["kind"] for problem in found["problems"]] == list(expected)
    assert all(expected[problem["kind"]] in problem["message"] for problem in found["problems"])


def test_check_names_empty_labels_unless_the_take_is_silent(add, capsys, tmp_path):
    add("a")
    write_audio("data/silence.wav", np.zeros(44100), 44100)
    for name in "a", "silence":
        (tmp_path / "data" / f"{name}.hits").write_text("time\tdrum\n")
    (problem,) = printed(capsys, 1, "data", "check", "data")["problems"]
    assert problem["kind"] == "empty_labels"
    assert "a.hits: holds no hits" in problem["message"]


def test_uncorrected_results_never_outrank_labels_and_are_named_where_they_stand_alone(add, caplog):
    add("a")
    Path("data/a.beats").unlink()
    Path("data/a.hits").rename("data/a.txt")
    before = drumnet.evaluate("data").scores
    assert main(["analyze", "data", "-o", "data", "--format", "csv,labels"]) == 0
    assert drumnet.evaluate("data").scores == before and "uncorrected" not in caplog.text
    Path("data/a.txt").unlink()
    assert drumnet.evaluate("data").scores["hits_f"] == 1 and "uncorrected" in caplog.text


def test_labels_that_were_written_from_corrections_count_as_corrected(add, caplog):
    def scored(command):
        assert main(command.split()) == 0
        caplog.clear()
        return drumnet.evaluate("data").scores["hits_f"], re.findall(r"a(\.\w+) are what", caplog.text)

    add("a")
    Path("data/a.beats").unlink()
    Path("data/a.hits").rename("a.txt")
    assert scored("analyze data -o data --format labels") == (1, [".beats"])
    assert scored("analyze data/a.json -o data --format labels") == (1, [".beats"])
    result = drumnet.Result.load("data/a.json")
    replace(result, hits=result.hits[::2]).save("data/a.json")
    score, named = scored("analyze data/a.json -o data --format labels")
    assert score < 0.8 and not named
    assert scored("analyze a.txt -o data --format labels --overwrite")[1] == [".beats"]  # those were tracked


def test_labels_in_milliseconds_are_named_by_check_and_refused_by_evaluate(add, capsys, tmp_path):
    add("a")
    (tmp_path / "data" / "a.hits").write_text("0 kick\n2500 snare\n5000 kick\n")
    (problem,) = printed(capsys, 1, "data", "check", "data")["problems"]
    assert problem["kind"] == "past_the_end"
    assert "milliseconds" in problem["message"]
    assert main(["evaluate", "data"]) == 1
    out, err = capsys.readouterr()
    assert not out
    assert err.count("milliseconds") == 1
    add("b")
    report = printed(capsys, 1, "evaluate", "data")
    assert (list(report["files"]), "milliseconds" in report["failures"][0]) == (["b"], True)


def test_check_passes_once_its_advice_is_taken(add, capsys):
    add("a", -0.08, "1.5 gong\n")
    assert main(["data", "check", "data", "--offset", "0.08", "--label", "gong=ignore"]) == 0
    assert "0 problems" in capsys.readouterr().out


@pytest.mark.parametrize("late", [0, -0.03, 0.1])
def test_a_loops_offset_is_not_taken_for_a_whole_step(late):
    onsets = np.arange(1, 20, 0.25)
    assert constant_offset(onsets[2:] + late, onsets, 0.5) == pytest.approx(late)
    assert constant_offset(np.sort(np.random.default_rng(0).uniform(0, 20, 70)), onsets, 0.5) is None


def test_evaluate_scores_a_model_as_it_scores_that_models_result_files(add, capsys, tmp_path):
    add("kit/a")
    direct = printed(capsys, 0, "evaluate", "data", "--causal", "--plot", "scores.png")
    assert main(["analyze", "data", "--causal", "-o", "out"]) == 0
    assert printed(capsys, 0, "evaluate", "data", "--results", "out") == direct | {"made_by": None}
    assert direct["drums3_f"] > 0
    assert (tmp_path / "scores.png").read_bytes().startswith(b"\x89PNG")

    add("lost\x1b[2J")
    assert main(["evaluate", "data", "--results", "out"]) == 1
    text = capsys.readouterr().out
    assert "lost" in text
    assert "\x1b" not in text
    with_lost = printed(capsys, 1, "evaluate", "data", "--results", "out")
    assert with_lost["drums"]["kick"]["played"] == 2 * direct["drums"]["kick"]["played"]


def test_a_comparison_is_printed_as_tables(add, capsys):
    add("a")
    assert main(["analyze", "data", "-o", "out"]) == 0
    Path("none").mkdir()
    Path("none/a.json").write_text('{"onsets": [], "hits": [], "beats": []}')
    assert main(["evaluate", "data", "--results", "out", "--against", "none"]) == 0
    tables = {text.split("  ")[0]: text.splitlines() for text in capsys.readouterr().out.split("\n\n")}
    for title in "paired", "changed most":
        _, ours, theirs, gain = tables[title][1].split()[:4]
        assert (theirs, gain) == ("0.000", f"+{ours}")


def test_evaluate_finds_the_result_of_audio_whose_labels_are_midi(add, capsys, tmp_path):
    add("a")
    (tmp_path / "data" / "a.hits").unlink()
    drumnet.analyze("data/a.wav").save("data/a.mid")
    assert main(["analyze", "data", "-o", "out"]) == 0
    (tmp_path / "out" / "a.mid.json").unlink()
    assert printed(capsys, 0, "evaluate", "data", "--results", "out")["hits_f"] > 0.95


@pytest.mark.parametrize("result", ["[]", '{"hits": [{"drum": "kick"}]}', f'{{"onsets": [{10**400}]}}'])
def test_a_result_in_another_format_scores_nothing_and_fails(add, capsys, tmp_path, result):
    add("a")
    (tmp_path / "a.json").write_text(result)
    scores = printed(capsys, 1, "evaluate", "data", "--results", ".")
    assert scores["onset_f"] == 0
    assert "not in drumnet's format" in scores["failures"][0]


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["nowhere"], 1, "nowhere: no such folder"),
        (["data", "--split", "test"], 2, "has no test split"),
        (["data", "--only", "data/a.beats"], 1, "which is no take of data"),
        (["data", "--plot", "data/a.wav"], 2, "must end in .png"),
        (["data", "--reader", "mbd"], 2, "choose from auto, folder"),
    ],
)
def test_evaluate_explains_a_wrong_argument(add, capsys, arguments, status, cause):
    add("a")
    assert main(["evaluate", *arguments]) == status
    assert cause in capsys.readouterr().err
