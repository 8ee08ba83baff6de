import os
import re
import shlex
import subprocess
import warnings
from pathlib import Path

import pytest
import torch
from torch.utils import _pytree as pytree

import drumnet
from drumnet.cli import main
from drumnet.data.demo import demo_take

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
torch.set_num_threads(1)


@pytest.fixture(scope="session")
def model():
    """The bundled model. Tests that change it work on a copy."""
    return drumnet.load()


@pytest.fixture(scope="session")
def take():
    """Synthesised audio at 44.1 kHz, and the performance that it holds."""
    return demo_take()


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
