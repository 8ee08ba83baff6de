"""Each command from end to end, with the bundled model."""

import json
import subprocess
import sys
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from drumnet import Result
from drumnet.baselines.registry import KIT, METHODS
from drumnet.io.files import write_text


def test_the_demo_writes_every_format_beside_a_torchaudio_that_cannot_be_imported(drumnet):
    Path("torchaudio.py").write_text("raise OSError('libcudart.so: cannot open shared object file')")
    done = subprocess.run([sys.executable, "-m", "drumnet", "demo"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    endings = ["beats", "clicks.wav", "csv", "hits", "jams", "json", "mid", "musicxml", "pdf"]
    endings += ["playback.wav", "png", "wav"]
    assert sorted(path.name for path in Path("out/demo").glob("[!.]*")) == [f"demo.{end}" for end in endings]
    assert Result.load("out/demo/demo.json").duration == pytest.approx(
        soundfile.info("out/demo/demo.wav").duration
    )
    assert "1 skipped" in drumnet("analyze out/demo -o out/demo --skip-existing")[2][-1]


@pytest.mark.parametrize("name", ["demo.wav", "demo.mid"])
def test_the_demo_writes_nothing_if_a_file_is_in_its_way(drumnet, files, name):
    files(f"songs/{name}")
    assert drumnet("demo -o songs")[0] == 1
    assert [path.read_text() for path in Path("songs").iterdir()] == [f"songs/{name}"]


def test_bad_files_get_a_line_each_and_silence_is_an_empty_result(drumnet, files):
    files("text.wav", "text.mid")
    Path("empty.wav").touch()
    soundfile.write("nan.wav", np.full(800, np.nan), 8000, "FLOAT")
    soundfile.write("none.wav", np.zeros(0), 8000)
    soundfile.write("silence.wav", np.zeros(8000), 8000)
    bad = ["missing.wav", "empty.wav", "text.wav", "text.mid", "nan.wav"]
    status, out, err = drumnet(f"analyze {' '.join(bad)} none.wav silence.wav --json")
    assert status == 1
    assert [line.split(": ")[1] for line in err[:-1]] == bad
    assert not any("unexpected" in line for line in err)
    results = map(json.loads, out.splitlines())
    assert [(result["hits"], result["beats"], result["tempo"]) for result in results] == [([], [], None)] * 2


def test_every_listed_method_is_accepted_and_no_other(drumnet):
    soundfile.write("silence.wav", np.zeros(8000), 8000)
    methods, listing = json.loads(drumnet("methods --json")[1]), drumnet("methods")[1]
    assert list(methods) == ["onsets", "drums", "beats", "bars"]
    for stage, names in methods.items():
        for name in names:
            assert name in listing
            status, _, err = drumnet(f"analyze silence.wav --{stage} {name}")
            if KIT in METHODS[stage][name].needs:
                assert status == 2 and "needs --kit" in err[0]
            else:
                assert status == 0
        status, _, err = drumnet(f"analyze silence.wav --{stage} guess")
        assert status == 2 and names[0] in err[0]


def test_a_real_result_is_recognised_and_skipped(drumnet):
    soundfile.write("silence.wav", np.zeros(8000), 8000)
    line = "analyze silence.wav -o out --skip-existing --tempo 90-130 --meter 6/8"
    assert "1 analysed" in drumnet(line)[2][-1]
    assert "1 skipped" in drumnet(line)[2][-1]
    assert "1 analysed" in drumnet(f"{line} --causal")[2][-1]


def test_generate_writes_the_same_bars_for_the_same_seed(drumnet):
    for name in "ab":
        assert drumnet(f"generate -o {name}.mid --bars 2 --tempo 120 --seed 3")[0] == 0
    assert Path("a.mid").read_bytes() == Path("b.mid").read_bytes()
    assert mido.MidiFile("a.mid").length == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize(
    "line", ["export mine.pt --model mine.pt", "generate -o mine.mid --prime mine.mid", "generate -o mine.pt"]
)
def test_export_and_generate_keep_their_inputs(drumnet, files, line):
    files("mine.pt", "mine.mid")
    assert drumnet(line)[0] == 2
    assert all(Path(name).read_text() == name for name in ("mine.pt", "mine.mid"))


@pytest.mark.parametrize(("line", "name"), [("generate --bars 1 -o", "a.mid"), ("export", "a.pt")])
def test_export_and_generate_replace_only_their_own_unchanged_file(drumnet, files, monkeypatch, line, name):
    monkeypatch.setattr("drumnet.cli.export.export", lambda path, **_: write_text(path, "exported"))
    assert [drumnet(f"{line} {name}")[0] for _ in range(2)] == [0, 0]
    written = Path(name).read_bytes()
    files(name)
    status, _, (error,) = drumnet(f"{line} {name}")
    assert (status, Path(name).read_text()) == (1, name) and f"{name} was changed" in error
    assert (drumnet(f"{line} {name} --overwrite")[0], Path(name).read_bytes()) == (0, written)


@pytest.mark.parametrize("mine", ["drumnet.c", "drumnet.h"])
def test_a_c_export_writes_both_its_files_or_neither(drumnet, files, monkeypatch, mine):
    monkeypatch.setattr("drumnet.export.files.c_files", lambda _: ("source", "header"))
    files(mine)
    status, _, (error,) = drumnet("export drumnet.c")
    assert status == 1 and f"{mine} may be your own work" in error
    assert [path.read_text() for path in Path().glob("drumnet.*")] == [mine]
    assert [drumnet(f"export drumnet.c {flag}")[0] for flag in ("--overwrite", "")] == [0, 0]
    assert (Path("drumnet.c").read_text(), Path("drumnet.h").read_text()) == ("source", "header")


def test_train_has_its_own_help(drumnet):
    status, out, _ = drumnet("train --help")
    assert status == 0 and "experiment" in out
