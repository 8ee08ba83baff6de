"""One wiring: whatever a stage does, it does in every way of running the model."""

import runpy
import subprocess
from pathlib import Path

import numpy as np
import pytest
import torch
from torch.utils._pytree import tree_leaves

import drumnet
from drumnet.export.files import export
from drumnet.export.tracing import _Half
from drumnet.model.drumnet import DrumNet
from drumnet.model.drums.backbones import BACKBONES
from drumnet.nn import BarFinder, BeatTracker, Transcriber

pytestmark = pytest.mark.filterwarnings("ignore:.*torch.jit")

HOSTS = Path(__file__).parents[2] / "export"
HOST, BINDING = (runpy.run_path(str(HOSTS / name)) for name in ("onnx/host.py", "c/binding.py"))
TINY = {"bands": 24, "templates": 4, "channels": 4, "width": 16, "memory": 8, "listener": 2}


def tiny(model, backbone):
    torch.manual_seed(0)
    transcriber = {**TINY, "backbone": {"_target_": backbone}}
    return DrumNet(model.drums[:3], transcriber, {"width": 8, "context": 8}, {"hidden": [4, 4, 4]}).eval()


@pytest.mark.parametrize("backbone", BACKBONES)
@torch.no_grad()
def test_pieces_give_what_the_whole_gives(model, backbone):
    own = tiny(model, backbone)
    audio = torch.randn(2, 16 * own.step_samples) * torch.rand(2, 16 * 12).repeat_interleave(512, 1) ** 4
    whole, _ = own.step(audio, own.initial_state(2))
    state, pieces = own.initial_state(2), []
    for piece in audio.split([steps * own.step_samples for steps in (1, 1, 3, 11)], dim=1):
        outputs, state = own.step(piece, state)
        pieces.append(tree_leaves(outputs))
    for expected, parts in zip(tree_leaves(whole), zip(*pieces, strict=True), strict=True):
        torch.testing.assert_close(torch.cat(parts, dim=1), expected, atol=2e-3, rtol=1e-3)
    torch.testing.assert_close(own(audio).looks.logits[:, : 16 * 12], whole.looks.logits)


@pytest.mark.parametrize("shape", [(6144,), (1, 6000), (1, 0)])
def test_a_step_refuses_what_is_no_whole_steps(model, shape):
    with pytest.raises(drumnet.DrumnetError, match="a multiple of 6144"):
        model.step(torch.zeros(shape), model.initial_state(1))


@pytest.mark.parametrize("name", BACKBONES)
@torch.no_grad()
def test_each_backbone_survives_both_exports(name, onnx_round_trip):
    torch.manual_seed(0)
    backbone, features = BACKBONES[name](8).eval().requires_grad_(False), torch.randn(1, 7, 8)
    expected, state = backbone(features, backbone.initial_state(1))
    onnx_round_trip(backbone, features[:, :1], state)
    examples, settings = [features[:, :1], features[:, :3]], [torch.zeros(1)]
    half = _Half(
        lambda piece, _, state: backbone(piece, state), examples, settings, backbone.initial_state(1)
    )
    traced = torch.jit.script(half)
    pieces = [traced(piece, settings)[0] for piece in features.split([3, 1, 3], dim=1)]
    torch.testing.assert_close(torch.cat(pieces, dim=1), expected)


class OwnTranscriber(Transcriber):
    """A kick of velocity 0.25 in every frame that is loud."""

    def forward(self, audio, state):
        transcription, state = super().forward(audio, state)
        strokes, is_loud = transcription.strokes, audio.unflatten(1, (-1, 512)).amax(2) > 0.5
        first = torch.arange(2 * strokes.found.shape[3]).view(2, -1) == 0
        strokes = strokes._replace(
            found=is_loud[..., None, None] & first,
            velocity=strokes.velocity * 0 + 0.25,
            roll=strokes.roll * 0 + 0.5,
        )
        return transcription._replace(strokes=strokes), state


class OwnTracker(BeatTracker):
    """A beat in every step, with confidence 0.125."""

    def forward(self, roll, state):
        pulses, state = super().forward(roll, state)
        ones = torch.ones_like(pulses.ahead)
        return pulses._replace(
            announced=ones > 0, ahead=10 * ones, period=40 * ones, confidence=ones / 8
        ), state


class OwnFinder(BarFinder):
    """Every beat is the third."""

    def forward(self, roll, pulses, state):
        places, state = super().forward(roll, pulses, state)
        return places._replace(position=places.position * 0 + 3), state


@pytest.fixture(scope="module")
def own(model):
    own = tiny(model, "drumnet.nn.GRUBackbone")
    own.transcriber = OwnTranscriber(own.drums, **own.transcriber.arguments)
    own.beats, own.bars = OwnTracker(**own.beats.arguments), OwnFinder(**own.bars.arguments)
    return own.eval()


def marks(events):
    return {
        (each.drum, each.velocity) if isinstance(each, drumnet.Hit) else (each.position, each.confidence)
        for each in events
    }


@pytest.fixture(scope="module")
def clicks():
    return (np.arange(44100) % 11000 == 5000).astype(np.float32)


@pytest.mark.parametrize("causal", [False, True])
def test_own_stages_run_on_audio_and_midi(own, clicks, causal, tmp_path):
    result = drumnet.analyze(clicks, 44100, model=own, causal=causal)
    assert marks(result.hits + result.beats) == {("kick", 0.25), (3, 0.125)}
    assert len(result.hits) == 4
    result.beats = []
    result.save(tmp_path / "played.mid")
    assert marks(drumnet.analyze(tmp_path / "played.mid", model=own, causal=causal).beats) == {(3, 0.125)}


def test_own_stages_run_in_forward_and_in_a_stream(own, clicks):
    assert marks(drumnet.Stream(model=own).process(clicks)) == {("kick", 0.25), (3, 0.125)}
    _, _, strokes, pulses, places = own(torch.from_numpy(clicks)[None])
    assert strokes.velocity[strokes.found].tolist() == [0.25] * 4
    assert set(places.position[pulses.announced].tolist()) == {3}


@pytest.mark.parametrize("suffix", [".c", ".pt", ".onnx"])
def test_own_stages_and_drums_are_in_an_export(own, clicks, suffix, tmp_path, need):
    export(path := tmp_path / f"own{suffix}", own)
    with torch.jit.optimized_execution(False):
        if suffix == ".pt":
            exported = torch.jit.load(path)
            rows = exported.process(torch.from_numpy(clicks)).numpy()
        elif suffix == ".c":
            need("cc")
            subprocess.run(["cc", "-shared", "-fPIC", path, "-lm", "-o", tmp_path / "own.so"], check=True)
            exported = BINDING["NativeStream"](tmp_path / "own.so", 44100)
            rows = exported.process(clicks)
        else:
            exported = HOST["Drumnet"](str(path))
            rows = np.array(exported.process(clicks))
    assert exported.drums == [drum.name for drum in own.drums]
    assert rows[rows[:, 1] == 0, 3].tolist() == [0.25] * 4
    assert rows[rows[:, 1] == 1][:, [2, 4]].tolist() == [[3, 0.125]] * 7


def test_a_stage_that_branches_on_values_is_refused_and_not_frozen_on_one_branch():
    def branching(audio, settings, state):
        return audio if audio.sum() > 0 else -audio, state

    with pytest.raises(drumnet.DrumnetError, match=r"use torch\.where"):
        _Half(branching, [torch.zeros(1, 4)], [torch.zeros(1)], torch.zeros(1))


def test_an_own_finder_that_changes_nothing_gives_offline_beats_their_causal_places(model):
    class Same(BarFinder):
        def forward(self, *arguments):
            return super().forward(*arguments)

    finder, roll = Same(**model.bars.arguments).eval(), torch.zeros(2, 1200, 8)
    finder.load_state_dict(model.bars.state_dict())
    roll[:, 5::160, 0] = roll[:, 45::80, 1] = roll[:, 5::20, 2] = roll[:, 5::20, 6] = 0.8
    with torch.no_grad():
        tracks = model.beats.decode(roll, [1200, 700], lambda _: None)
        positions = finder.decode(roll, tracks).position.split([len(track.frame) for track in tracks])
    assert len(positions[1]) > 12
    assert positions[1].tolist() == positions[0][: len(positions[1])].tolist()
    assert set((positions[0][-8:].diff() % 4).tolist()) == {1}
