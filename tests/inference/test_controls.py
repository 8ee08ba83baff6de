"""The three controls of a running stream. The exports' own tests hold them to these."""

import math

import numpy as np
import pytest

import drumnet
from drumnet.errors import UsageError


def events_of(stream, audio):
    return stream.process(audio) + stream.flush()


def hits_of(events):
    return [event for event in events if isinstance(event, drumnet.Hit)]


def near(events):
    return pytest.approx([value for event in events for value in (event.time, event.confidence)], abs=1e-4)


@pytest.fixture(scope="module")
def audio(take):
    return take[0][:400_000]


@pytest.mark.parametrize(
    ("control", "values", "option"),
    [
        ("set_sensitivity", (-1, -0.9), {"sensitivity": -0.9}),
        ("set_sensitivity", ("*", 1), {"sensitivity": 1}),
        ("set_sensitivity", ("snare", -1), {"sensitivity": {"snare": -1}}),
        ("set_sensitivity", (np.int64(0), np.float32(-1)), {"sensitivity": {"kick": -1}}),
        ("set_sensitivity", ("hihat", -1), {"sensitivity": {"hihat": -1}}),
        ("set_tempo_range", (200, 260), {"tempo": (200, 260)}),
        ("set_tempo_range", (56, 56), {"tempo": 56}),
    ],
)
def test_a_control_does_what_its_option_does_and_outlasts_a_reset(model, audio, control, values, option):
    stream = drumnet.Stream(model=model)
    usual = events_of(stream, audio)
    getattr(stream, control)(*values)
    stream.reset()
    found = near(events_of(stream, audio)).expected
    assert found == near(events_of(drumnet.Stream(model=model, **option), audio)) and found != near(usual)


def test_controls_take_back_the_options_and_leave_the_callers_model_alone(model, audio):
    stream, biases = drumnet.Stream(model=model, tempo=220, sensitivity=-1), model.transcriber.picker.biases
    stream.set_tempo_range(0, 0)
    stream.set_sensitivity(-1, 0)
    stream.set_gate(-math.inf)
    assert events_of(stream, audio) == events_of(drumnet.Stream(model=model), audio) != []
    assert model.transcriber.picker.biases is biases and model.threshold.level is None


def test_a_new_tempo_range_is_followed_within_seconds(model, take):
    stream = drumnet.Stream(model=model)
    stream.process(take[0][:300_000])
    stream.set_tempo_range(200, 260)
    tempi = [event.tempo for event in stream.process(take[0][300_000:]) if isinstance(event, drumnet.Beat)]
    assert len(tempi) > 10 and 190 < min(tempi) <= max(tempi) < 275


@pytest.mark.parametrize("rate", [44100, 48000])
@pytest.mark.parametrize(("gate", "kept"), [(-50, 12), (-30, 8), (-20, 4), (0, 0)])
def test_nothing_quieter_than_the_gate_is_a_hit(click_detector, rate, gate, kept):
    audio, peaks = np.zeros(13 * rate // 2), 10 ** (np.tile([-10, -25, -40], 4) / 20)
    for number, peak in enumerate(peaks, 1):
        audio[number * rate // 2 :][:200] = peak * np.sin(np.arange(200) / 5)
    stream = drumnet.Stream(rate, model=click_detector)
    stream.set_gate(gate)
    found = [round(hit.time * 2) for hit in hits_of(events_of(stream, audio))]
    assert found == [number for number, peak in enumerate(peaks, 1) if peak > 10 ** (gate / 20)]
    assert len(found) == kept


def test_what_the_gate_holds_back_gives_no_beats_either(model, audio):
    stream = drumnet.Stream(model=model)
    stream.set_gate(-20)
    assert events_of(stream, audio / 20) == []
    assert {type(event) for event in events_of(stream, audio)} == {drumnet.Hit, drumnet.Beat}


@pytest.mark.parametrize(
    ("control", "values", "message"),
    [
        ("set_sensitivity", ("cowbell", 0), "'cowbell', which is not one of kick"),
        ("set_sensitivity", (8, 0), "from 0 to 7, or -1 for all, not 8"),
        ("set_sensitivity", (0.5, 0), "by its name or its index"),
        ("set_sensitivity", (0, 1.5), "from -1 to 1, not 1.5"),
        ("set_sensitivity", (0, math.nan), "from -1 to 1, not nan"),
        ("set_gate", (math.nan,), "not NaN"),
        ("set_gate", ("loud",), "takes a number, not 'loud'"),
        ("set_tempo_range", (120, 60), "must rise between 40 and 340 BPM"),
        ("set_tempo_range", (0, 100), "or be 0, 0, not 0.0, 100.0"),
    ],
)
def test_a_wrong_value_is_refused(model, control, values, message):
    with pytest.raises(UsageError, match=message):
        getattr(drumnet.Stream(model=model), control)(*values)


def test_a_published_method_refuses_a_control_that_it_would_ignore(model):
    with pytest.raises(UsageError, match="autocorrelation for beats can't take a new tempo range"):
        drumnet.Stream(model=model, beats="autocorrelation").set_tempo_range(60, 90)
