import os
import subprocess
import sys

import pytest

from drumnet.cli.parser import parse
from drumnet.errors import UsageError
from drumnet.version import __version__


@pytest.mark.parametrize(
    ("line", "culprit"),
    [
        ("", "COMMAND"),
        ("analyse a.wav", "analyse"),
        ("analyze", "INPUT"),
        ("analyze a.wav --loud", "--loud"),
        ("analyze a.wav -o out --format json,docx", "docx"),
        ("analyze a.wav --format midi", "-o DIR"),
        ("analyze a.wav --skip-existing", "-o DIR"),
        ("analyze a.wav --tempo fast", "fast"),
        ("analyze a.wav --tempo nan", "nan"),
        ("analyze a.wav --tempo 130-90", "low to high"),
        ("analyze a.wav --meter 9/16", "6/8"),
        ("analyze a.wav --threads 0", "--threads"),
        ("generate", "-o"),
        ("evaluate data --model a.pt --model b.pt", "--model: takes one value"),
        ("analyze a.wav -o one b.wav --output two", "--output: takes one value"),
        ("generate -o a.mid --seed 0 --seed 1", "--seed: takes one value"),
    ],
)
def test_wrong_usage_gets_one_line_and_status_2(drumnet, line, culprit):
    status, out, err = drumnet(line)
    assert (status, out, len(err)) == (2, "", 1)
    assert culprit in err[0]


@pytest.mark.parametrize(
    "line",
    [
        "analyze a.wav -o",
        "demo -o",
        "export",
        "generate -o",
        "kit fit drums -o",
        "evaluate data --plot",
        "listen --record",
        "practice -o",
        "accompany -o",
        "data check",
    ],
)
def test_an_empty_path_is_not_taken_for_the_working_directory(line):
    with pytest.raises(UsageError, match="the path is empty"):
        parse([*line.split(), ""])


@pytest.mark.parametrize(("text", "tempo"), [("112.5", 112.5), ("90-130", (90, 130))])
def test_a_tempo_is_a_number_or_a_range(text, tempo):
    assert parse(["analyze", "a.wav", "--tempo", text]).tempo == tempo


def test_an_option_may_repeat_its_value_and_a_list_may_grow():
    parsed = parse(["analyze", "a.wav", "-o", "out", "--format", "csv", "-o", "out/", "--format", "png"])
    assert (parsed.output.name, parsed.format) == ("out", ["csv", "png"])


def test_train_keeps_its_arguments_for_hydra():
    assert parse(["train", "--help", "-m", "seed=1,2"]).overrides == ["--help", "-m", "seed=1,2"]


@pytest.mark.parametrize("command", ["analyze", "demo", "methods", "export", "generate"])
def test_each_command_has_help(drumnet, command):
    status, out, _ = drumnet(f"{command} --help")
    assert status == 0 and out.startswith(f"usage: drumnet {command}")


@pytest.mark.parametrize(("flag", "text"), [("--help", "analyze"), ("--version", __version__)])
def test_help_and_version_import_nothing_heavy(flag, text):
    command = [sys.executable, "-X", "importtime", "-m", "drumnet", flag]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert text in done.stdout
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert imported & {"argparse", "torch", "numpy"} == {"argparse"}


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "drumnet", "--help"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.stderr == b""
