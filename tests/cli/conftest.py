from pathlib import Path

import pytest

from drumnet.cli import main


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def drumnet(capsys):
    """Run a command line, and return its status, its output and its lines on standard error."""

    def run(line):
        status = main(line.split())
        out, err = capsys.readouterr()
        return status, out, err.splitlines()

    return run


@pytest.fixture
def files():
    """Create files, each holding its own name."""

    def create(*names):
        for name in names:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(name)

    return create
