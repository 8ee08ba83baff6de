import os
import re
import runpy
import shlex
import shutil
import signal
import subprocess
import warnings
from ctypes.util import find_library
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from torch.utils import _pytree as pytree

import drumnet
from drumnet.cli import main
from drumnet.data.synthesis.demo import demo_take
from drumnet.data.synthesis.rendering import render
from drumnet.data.synthesis.synthesiser import synthesise
from drumnet.events import Analysis, Beat, Hit
from drumnet.inference.analyzer import Analyzer
from drumnet.io.audio import write_audio
from drumnet.io.results.midi import write_midi
from drumnet.model.drumnet import DrumNet

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["NUMBA_OPT"] = "0"  # librosa compiles for a minute in a new environment; this halves that
torch.set_num_threads(1)
# A shell's background job ignores Ctrl-C, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def need():
    """Skip a test for want of a program or a library, but never in CI."""

    def check(program, *libraries):
        if not (os.environ.get("CI") or (shutil.which(program) and all(map(find_library, libraries)))):
            pytest.skip(f"needs {', '.join([program, *libraries])}")

    return check


@pytest.fixture(scope="session")
def model():
    """The bundled model. Tests that change it work on a copy."""
    return drumnet.load()


@pytest.fixture(scope="session")
def analyze(model):
    """``analyze(source, rate)``, with the model loaded once."""
    return Analyzer(model)


@pytest.fixture(scope="session")
def causally(model):
    return Analyzer(model, causal=True)


class Rises(torch.nn.Module):
    """In place of a hit network: the late head finds a kick in each frame far louder than the last."""

    def __init__(self, network):
        super().__init__()
        self.inner, self.initial_state = network, network.initial_state

    def forward(self, mel, state):
        looks, after = self.inner(mel, state)
        loudness = torch.cat([state.frames, mel], dim=1).mean(2).add(1e-3).log()
        logits = torch.full_like(looks.logits, -20.0)
        logits[:, :, 1, [0, -1]] = 2 * loudness.diff(dim=1)[:, : mel.shape[1], None] - 3
        return looks._replace(logits=logits, offsets=torch.full_like(logits, 0.5)), after


@pytest.fixture(scope="session")
def click_detector(model):
    """A model that owes nothing to training. A click is a kick in the middle of the frame that holds it."""
    torch.manual_seed(0)
    own = DrumNet(model.drums, {"width": 16, "memory": 8})
    own.transcriber.network = Rises(own.transcriber.network)
    return own.eval()


@pytest.fixture(scope="session")
def take():
    """Synthesised audio at 44.1 kHz, and the performance that it holds.

    Only tests/quality/ may judge how well the bundled model does on it.
    """
    return demo_take()


@pytest.fixture(scope="session")
def band():
    """Makes rock beats whose every stroke is known, as events, audio or files."""
    notes = {"kick": 36, "snare": 38, "hihat_closed": 42, "other": 76}

    def hits(played):
        columns = played.times.tolist(), played.labels, played.velocities.tolist()
        return [Hit(*each, 1.0) for each in zip(*columns, strict=True)]

    def beats(played):
        columns = played.beats.tolist(), played.positions.tolist(), (60 / np.gradient(played.beats)).tolist()
        return [Beat(*each, 1.0) for each in zip(*columns, strict=True)]

    def audio(played, kit=0):
        rng = np.random.default_rng(kit)
        instruments = {label: [synthesise(label, rng)] for label in notes}
        return 0.4 * render(played, instruments, np.random.default_rng(0))

    def save(played, path, kit=0):
        if str(path).endswith(".mid"):
            write_midi(Analysis(None, played.duration, {}, notes, [], hits(played), []), path)
        else:
            write_audio(path, audio(played, kit), 44100)
        return played

    rock_beat = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "play_along.py"))["rock_beat"]
    return SimpleNamespace(rock_beat=rock_beat, hits=hits, beats=beats, audio=audio, save=save)


@pytest.fixture(scope="session")
def notation():
    """Known ``PARTS``, a ``performance`` of one, and ``read_part``, which reads MusicXML as a player does."""
    scripts = (
        Path(__file__).parents[1] / "benchmarks" / f"notation_{name}.py" for name in ("patterns", "reading")
    )
    return SimpleNamespace(
        **{name: value for script in scripts for name, value in runpy.run_path(str(script)).items()}
    )


@pytest.fixture
def tutorial(tmp_path, monkeypatch, capfd):
    """Follow a page of docs/ in ``tmp_path``, and return each command with what it printed.

    Every line of every ``sh`` block must succeed. A block whose first line is ``# FILE`` is saved as that
    file. ``hurry`` maps the start of a command to arguments that make it quick.
    """
    monkeypatch.chdir(tmp_path)

    def follow(page, hurry=None):
        text = (Path(__file__).parents[1] / "docs" / page).read_text()
        printed = {}
        for language, block in re.findall(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
            if named := re.match(r"# (\S+\.\w+)\n", block):
                Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
                Path(named[1]).write_text(block)
                continue
            for line in block.replace("\\\n", " ").splitlines() if language == "sh" else ():
                if not (words := shlex.split(line, comments=True)):
                    continue
                command = " ".join(words)
                words += [word for start in hurry or {} if command.startswith(start) for word in hurry[start]]
                status = main(words[1:]) if words[0] == "drumnet" else subprocess.call(line, shell=True)
                printed[command], complaints = capfd.readouterr()
                assert status == 0, f"{command}\n{complaints}"
        assert printed, f"{page} has no commands"
        return printed

    return follow


@pytest.fixture
def onnx_round_trip():
    """Check that a stage gives the same outputs and next state through ONNX Runtime as in PyTorch."""

    def check(stage, *arguments):
        import onnxruntime

        leaves, layout = pytree.tree_flatten(arguments)

        class Flat(torch.nn.Module):
            def __init__(self):
                super().__init__()
                self.stage = stage

            def forward(self, *tensors):
                return tuple(pytree.tree_leaves(self.stage(*pytree.tree_unflatten(list(tensors), layout))))

        leaves = [leaf.detach().clone() for leaf in leaves]
        names = [f"input{index}" for index in range(len(leaves))]
        with torch.no_grad(), warnings.catch_warnings(action="ignore"):
            expected = Flat().eval()(*leaves)
            program = torch.onnx.export(
                Flat().eval(), tuple(leaves), input_names=names, optimize=False, verbose=False
            )
        session = onnxruntime.InferenceSession(program.model_proto.SerializeToString())
        feeds = dict(zip(names, leaves, strict=True))
        outputs = session.run(None, {given.name: feeds[given.name].numpy() for given in session.get_inputs()})
        for output, wanted in zip(outputs, expected, strict=True):
            torch.testing.assert_close(torch.from_numpy(output), wanted, atol=2e-3, rtol=2e-3)

    return check


@pytest.fixture
def backing(tmp_path):
    """A folder with one song and no drums: a plucked chord on each beat at 120 BPM, another in each bar."""
    clock, beats = np.arange(22050) / 44100, np.arange(32)
    audio = []
    for beat in beats:
        notes = 110 * 2 ** (((0, 5, 9, 7)[beat // 4 % 4] + np.array([0, 12, 16, 19])) / 12)
        partials = sum(np.sin(2 * np.pi * hz * k * clock) / k**1.5 for hz in notes for k in range(1, 9))
        audio.append(0.08 * partials * np.exp(-clock / 0.15) * (clock / 0.004).clip(max=1))
    folder = tmp_path / "backing"
    write_audio(folder / "song.flac", np.concatenate(audio).astype(np.float32), 44100)
    rows = [f"{beat / 2}\tnote\n" for beat in beats] + [f"{beat / 2}\tchord\n" for beat in beats[::4]]
    (folder / "song.hits").write_text("".join(rows))
    (folder / "song.beats").write_text("".join(f"{beat / 2}\t{beat % 4 + 1}\n" for beat in beats))
    return folder


@pytest.fixture(name="drumnet")
def command_line(capfd):
    """Run a command line, and return its status, its output and its lines on standard error."""

    def run(line):
        status = main(shlex.split(line))
        out, err = capfd.readouterr()
        return status, out, err.splitlines()

    return run
