"""Bad files in a batch, a full disk, a read-only folder and Ctrl-C."""

import csv
import errno
import os
import resource
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from drumnet.cli import main
from drumnet.io.results import clicks

COMMAND = ["analyze", "takes", "-o", "out", "--format", "labels,midi,csv,jams,clicks"]


@pytest.fixture(autouse=True)
def takes(tmp_path, monkeypatch, audio):
    monkeypatch.chdir(tmp_path)
    Path("takes").mkdir()
    soundfile.write("takes/take.wav", audio[:200_000], 44100)


def results():
    """Every result in the folder, and any temporary file."""
    paths = [*Path("out").glob("take.*"), *Path("out").rglob("*.part")]
    return {path.name: path.read_bytes() for path in paths}


def test_a_batch_goes_on_past_bad_files_and_clutter_and_its_summary_names_them(capsys):
    soundfile.write("takes/silent.WAV", np.zeros(9000), 44100)
    soundfile.write("takes/nan.wav", np.r_[np.zeros(9000), np.nan], 44100, "FLOAT")
    for name in "corrupt.m4a", "corrupt too.mp3", "._take.wav", "@eaDir/take.wav", "$RECYCLE.BIN/$I1.wav":
        Path("takes", name).parent.mkdir(exist_ok=True)
        Path("takes", name).write_bytes(b"\0\5\x16\7ftyp" * 99)
    Path("takes/empty.flac").touch()
    assert main(COMMAND) == 1
    rows = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    assert {Path(row["source"]).stem: bool(row["tempo"]) or row["status"] for row in rows} == {
        "take": True,
        "silent": "analysed",
        **dict.fromkeys(["nan", "corrupt", "corrupt too", "empty"], "failed"),
    }
    complaints = capsys.readouterr().err
    assert "nan.wav: holds NaN at 0.204 s" in complaints and "silent.WAV: no pulse found" in complaints


@pytest.mark.parametrize("room", [500, 100_000], ids=["at the first file", "at the last"])
def test_a_full_disk_leaves_the_earlier_results_as_they_were(capsys, room):
    assert main(COMMAND) == 0
    earlier, before = results(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    try:
        status = main([*COMMAND, "--causal"])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert (status, results()) == (1, earlier)
    assert "cannot be written" in capsys.readouterr().err
    assert main([*COMMAND, "--causal"]) == 0
    assert results()["take.beats"] != earlier["take.beats"]


def test_a_full_disk_behind_standard_output_gets_one_line(capsys, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with Path("printed").open("w") as output, monkeypatch.context() as patch:
        patch.setattr(output, "write", refuse)
        patch.setattr(sys, "stdout", output)
        assert main(["analyze", "takes", "--json"]) == 1
    assert capsys.readouterr().err == "drumnet: the output: cannot be written: no space left on device\n"


def test_ctrl_c_in_the_middle_of_a_file_leaves_the_earlier_results_as_they_were(monkeypatch):
    def interrupted(blocks, *_):
        yield next(blocks), 0
        raise KeyboardInterrupt

    assert main(COMMAND) == 0
    earlier = results()
    monkeypatch.setattr(clicks, "with_track", interrupted)
    assert (main([*COMMAND, "--causal"]), results()) == (130, earlier)


def test_a_read_only_folder_is_refused_before_any_work(capsys, monkeypatch):
    Path("out").mkdir(mode=0o555)
    if os.geteuid() == 0:  # no permission holds for root
        monkeypatch.setattr(os, "access", lambda path, mode: Path(path).stat().st_mode >> 6 & mode == mode)
    assert (main(COMMAND), results()) == (1, {})
    assert capsys.readouterr().err == "drumnet: out: is read-only; choose another folder with -o\n"


def test_a_name_cannot_steer_the_terminal(capsys):
    Path("takes/take.wav").rename("takes/\x1b[2J.wav")
    Path("takes/\x1b]0;title\x07.wav").touch()
    assert main(["analyze", "takes"]) == 1
    printed, complaints = capsys.readouterr()
    assert r"\x1b[2J.wav" in printed and r"\x1b]0;title\x07.wav" in complaints
