import os
import signal
import time
from pathlib import Path

import pytest
from torch import distributed

from drumnet import Result
from drumnet.cli import analyze
from drumnet.errors import DrumnetError
from drumnet.events import Beat, Hit, Section
from drumnet.version import __version__


class StandIn:
    """An analyser that goes by a file's name. Like the real one, it has an order of its own."""

    def __init__(self, arguments, device):
        if arguments.model and distributed.is_initialized() and distributed.get_rank() == 1:
            raise DrumnetError(f"{arguments.model}: is missing here")
        self.made_by = {
            "version": __version__,
            "model": "new",
            "causal": arguments.causal,
            "tempo": arguments.tempo,
        }
        self.made_by |= {"second_pass": True} if arguments.second_pass else {}
        self.made_by |= {"sections": "fitness"} if arguments.sections else {}

    def many(self, paths, progress):
        for path in sorted(paths):
            if path.stem == "bug":
                raise ValueError("a\nb")
            if path.stem == "stop":
                raise KeyboardInterrupt
            if path.stem == "kill" and Path("armed").exists():
                while not any(path.stat().st_size for path in Path("out").glob("*.json*")):
                    time.sleep(0.01)  # until some take is done
                os.kill(os.getpid(), signal.SIGKILL)
            if path.stem == "slow":  # and the user loses patience
                time.sleep(1)
                os.kill(os.getppid(), signal.SIGINT)
                time.sleep(600)
            if path.stem == "growing" and Path("armed").exists():  # the copy ends, with the original's date
                path.write_text("the whole take")
                os.utime(path, (0, 0))
            progress(1.0, 2.0)
            yield path, DrumnetError("bad.wav: is bad") if path.stem == "bad" else self._result(path)

    def _result(self, path):
        hits = [Hit(0.5 + 0.1 * self.made_by["causal"], "kick", 0.8, 1.0)]
        beats = [] if path.stem == "rubato" else [Beat(i / 2, i + 1, 120.0, 1.0) for i in range(4)]
        chart = (
            {"sections": [Section(0.0, 2.0, "verse", "A")], "fills": []} if "sections" in self.made_by else {}
        )
        return Result(str(path), 2.0, self.made_by, {"kick": 36}, [], hits, beats, **chart)


@pytest.fixture
def stand_in(monkeypatch):
    monkeypatch.setattr(analyze, "_analyzer", StandIn)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def files():
    """Create files, each holding its own name."""

    def create(*names):
        for name in names:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(name)

    return create
