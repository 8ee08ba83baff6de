import pytest
import torch

import drumnet
from drumnet.model.frontend.timing import FRAME_SECONDS


def test_gradients_reach_the_waveform_and_every_weight_that_finds_strokes(take):
    model = drumnet.load()
    audio = torch.tensor(take[0][None, :44100], requires_grad=True)
    _, looks, strokes, *_ = model(audio)
    (looks.logits.sum() + looks.offsets.sum() + strokes.velocity.sum()).backward()
    weights = (
        each
        for name, each in model.transcriber.named_parameters()
        if not name.startswith(("listener.", "harmony."))
    )
    for tensor in (audio, *weights):
        assert tensor.grad.isfinite().all()
        assert tensor.grad.any()


def test_gradients_of_the_beats_and_bars_reach_the_waveform(take):
    audio = torch.tensor(take[0][None, : 5 * 44100], requires_grad=True)
    outputs = drumnet.load()(audio)
    for output in (outputs.pulses.ahead, outputs.places.confidence):
        (gradient,) = torch.autograd.grad(output[outputs.pulses.announced].sum(), audio, retain_graph=True)
        assert gradient.isfinite().all()
        assert gradient.any()


@torch.no_grad()
def test_each_take_of_a_padded_batch_gives_the_events_of_analyze(model, take):
    lengths = torch.tensor([300000, 220000])
    outputs = model(torch.tensor(take[0][:300000]).expand(2, -1), lengths)
    for item, length in enumerate(lengths):
        expected = drumnet.analyze(take[0][:length], 44100, causal=True)
        found = outputs.strokes.found[item, ..., :-1]
        times = (found.nonzero()[:, 0] + outputs.strokes.time[item, ..., :-1][found]) * FRAME_SECONDS
        assert (
            sorted(times.clamp(min=0).tolist())
            == pytest.approx([hit.time for hit in expected.hits], abs=1e-3)
            != []
        )
        positions = outputs.places.position[item][outputs.pulses.announced[item]]
        assert positions.tolist() == [beat.position for beat in expected.beats] != []


@torch.no_grad()
def test_double_precision_and_nan_in_the_padding_change_nothing(model, take):
    audio = torch.tensor(take[0][None, :30000])
    padded = torch.cat([audio.double(), torch.full((1, 200), torch.nan)], dim=1)
    found = model(audio).strokes.found
    assert found.any() and torch.equal(model(padded, [30000]).strokes.found, found)


@pytest.mark.parametrize("arguments", [[torch.zeros(9)], [[[0.0]]], [torch.zeros(2, 9), torch.tensor([9])]])
def test_what_is_no_batch_of_audio_is_refused(model, arguments):
    with pytest.raises(drumnet.DrumnetError, match="must be"):
        model(*arguments)
