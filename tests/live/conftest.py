import os
import runpy
import shutil
from ctypes.util import find_library
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from drumnet.data.rendering import render
from drumnet.data.synthesis import synthesise
from drumnet.events import Analysis, Beat, Hit
from drumnet.io.audio import write_audio
from drumnet.io.midi import write_midi

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
NOTES = {"kick": 36, "snare": 38, "hihat_closed": 42, "other": 76}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def need():
    """Skip a test for want of a program or a library, but never in CI."""

    def check(program, *libraries):
        if not (os.environ.get("CI") or (shutil.which(program) and all(map(find_library, libraries)))):
            pytest.skip(f"needs {', '.join([program, *libraries])}")

    return check


@pytest.fixture(scope="session")
def rig():
    """The JACK server and clients of the benchmark."""
    return SimpleNamespace(**runpy.run_path(str(BENCHMARKS / "live.py")))


@pytest.fixture(scope="session")
def band():
    """Makes rock beats whose every stroke is known, as events, audio or files."""
    rng = np.random.default_rng(0)
    instruments = {label: [synthesise(label, rng)] for label in NOTES}

    def hits(played):
        columns = played.times.tolist(), played.labels, played.velocities.tolist()
        return [Hit(*each, 1.0) for each in zip(*columns, strict=True)]

    def beats(played):
        columns = played.beats.tolist(), played.positions.tolist(), (60 / np.gradient(played.beats)).tolist()
        return [Beat(*each, 1.0) for each in zip(*columns, strict=True)]

    def audio(played):
        return 0.4 * render(played, instruments, np.random.default_rng(0))

    def save(played, path):
        if str(path).endswith(".mid"):
            write_midi(Analysis(None, played.duration, {}, NOTES, [], hits(played), []), path)
        else:
            write_audio(path, audio(played), 44100)
        return played

    rock_beat = runpy.run_path(str(BENCHMARKS / "play_along.py"))["rock_beat"]
    return SimpleNamespace(rock_beat=rock_beat, hits=hits, beats=beats, audio=audio, save=save)
