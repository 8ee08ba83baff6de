from itertools import cycle

import numpy as np
import pytest

import drumnet
from drumnet.evaluation.scores import beat_scores
from drumnet.inference.analyzer import Analyzer
from drumnet.inference.methods import AUDIO, METHODS

RATE = 44100
NAMED = [(stage, name) for stage in ("onsets", "beats", "bars") for name in list(METHODS[stage])[1:]]
FED = [name for name, method in METHODS["beats"].items() if method.takes_onset_function]


def amlt(performance, result):
    return beat_scores(performance.beats, np.array([beat.time for beat in result.beats]))["amlt"]


@pytest.mark.parametrize(("beats", "bars"), list(zip(METHODS["beats"], cycle(reversed(METHODS["bars"])))))
def test_every_tracker_follows_a_known_take(take, beats, bars):
    result = drumnet.analyze(take[0], RATE, beats=beats, bars=bars)
    assert result.made_by.items() >= {"beats": beats, "bars": bars}.items()
    assert amlt(take[1], result) > 0.85


@pytest.mark.parametrize(("onsets", "beats"), list(zip(cycle(list(METHODS["onsets"])[1:]), FED)))
def test_an_onset_function_finds_the_strokes_and_feeds_a_tracker(take, onsets, beats):
    result = drumnet.analyze(take[0], RATE, onsets=onsets, beats=beats)
    kicks = take[1].times[take[1].labels == "kick"]
    assert np.abs(kicks[1:, None] - result.onsets).min(1).max() < 0.03
    assert amlt(take[1], result) > 0.8


@pytest.mark.parametrize(
    "methods",
    [
        {"beats": "wavelet", "bars": "templates"},
        {"onsets": "log_difference", "beats": "beatroot"},
        {"beats": "worm"},
    ],
    ids=str,
)
def test_a_stream_gives_the_causal_beats_before_they_fall(take, methods):
    audio = take[0][: 7 * RATE]
    stream, beats = drumnet.Stream(RATE, **methods), []
    cuts = np.cumsum(np.random.default_rng(0).integers(0, 1000, 700)).clip(max=len(audio))
    for start, stop in zip([0, *cuts], cuts, strict=False):
        fresh = [event for event in stream.process(audio[start:stop]) if isinstance(event, drumnet.Beat)]
        assert all(beat.time > start / RATE - 0.08 for beat in fresh)
        beats += fresh
    wanted = drumnet.analyze(audio, RATE, causal=True, **methods).beats
    assert len(wanted) >= 4
    assert [beat.time for beat in beats] == pytest.approx([beat.time for beat in wanted], abs=2e-3)
    assert [beat.position for beat in beats] == [beat.position for beat in wanted]


@pytest.mark.parametrize(("stage", "name"), NAMED)
def test_no_method_hears_anything_in_hiss_or_in_no_samples(stage, name):
    analyzer = Analyzer(**{stage: name})
    for audio in (np.random.default_rng(0).normal(0, 0.003, 3 * RATE), np.zeros(0)):
        result = analyzer(audio, RATE)
        assert (result.onsets, result.beats) == ([], [])


def test_a_method_that_needs_audio_refuses_midi(tmp_path):
    drumnet.Result(None, 1.0, {}, {"kick": 36}, [], [drumnet.Hit(0.5, "kick", 1, 1)], []).save(
        tmp_path / "a.mid"
    )
    for stage, name in [("onsets", "log_difference"), ("beats", "wavelet")]:
        assert AUDIO in METHODS[stage][name].needs
        with pytest.raises(drumnet.DrumnetError, match=f"a.mid: is MIDI.*{name}.*needs audio"):
            drumnet.analyze(tmp_path / "a.mid", **{stage: name})
