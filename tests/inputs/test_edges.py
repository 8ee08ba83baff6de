"""Takes with nothing in them, and strokes at a take's very ends."""

import numpy as np
import pytest
import torch

RATE = 44100
TIME = np.arange(3 * RATE) / RATE
HISS = np.random.default_rng(0).normal(0, 1, len(TIME))

NOTHING = {
    "silence": 0 * TIME,
    "an offset": 0 * TIME + 0.3,
    "faint hiss": 1e-4 * HISS,
    "loud hiss": 0.1 * HISS,
    "50 Hz": 0.05 * np.sin(2 * np.pi * 50 * TIME),
    "60 Hz": 0.3 * np.cos(2 * np.pi * 60 * TIME),
    "120 Hz": 0.05 * np.sin(2 * np.pi * 120 * TIME),
    "buzz": sum(0.05 / k * np.sin(2 * np.pi * 60 * k * TIME) for k in range(1, 8)),
    "hum and hiss": 0.1 * np.sin(2 * np.pi * 50 * TIME) + 0.003 * HISS,
    "50 ms": 0.01 * HISS[:2205],
    "one sample": np.zeros(1),
    "no samples": np.zeros(0),
}


@pytest.mark.parametrize("kind", NOTHING)
def test_audio_without_drums_gives_an_empty_result(analyze, causally, kind):
    for result in analyze(NOTHING[kind], RATE), causally(NOTHING[kind], RATE):
        assert (result.onsets, result.hits, result.beats, result.tempo) == ([], [], [], None)


@pytest.mark.parametrize("drum", ["kick", "snare"])
def test_a_stroke_on_the_first_sample_is_found(analyze, take, drum):
    audio, performance = take
    for time in performance.times[(performance.labels == drum) & (performance.velocities > 0.6)][:3]:
        hits = analyze(audio[round(time * RATE) :][:RATE], RATE).hits
        assert drum in [hit.drum for hit in hits if hit.time < 0.015]


def test_nearly_any_stroke_is_named_where_a_take_is_cut_at_it(model, take):
    audio, performance = take
    times = performance.times[1:][np.diff(performance.times) > 0.1][:40]
    with torch.no_grad():
        strokes = model(torch.from_numpy(np.stack([audio[round(t * RATE) :][:4096] for t in times]))).strokes
    assert strokes.found[:, :7, :, :-1].flatten(1).any(1).float().mean() > 0.9


@pytest.mark.parametrize("rate", [44100, 48000])
def test_a_stroke_on_the_last_sample_is_an_onset(analyze, rate):
    """One sample can't say which drum it is."""
    assert analyze(np.r_[np.zeros(rate - 1), 0.5], rate).onsets == pytest.approx([1], abs=0.01)


@pytest.mark.parametrize("drum", ["kick", "snare"])
def test_a_stroke_in_the_last_twenty_milliseconds_is_named(analyze, take, drum):
    audio, performance = take
    time = performance.times[(performance.labels == drum) & (performance.velocities > 0.6)][3]
    hits = analyze(audio[: round((time + 0.02) * RATE)], RATE).hits
    assert drum in [hit.drum for hit in hits if abs(hit.time - time) < 0.01]


def test_the_cut_at_the_end_of_a_take_is_no_stroke(causally, take):
    audio, performance = take
    calm = performance.times[:-1][np.diff(performance.times) > 0.12]
    cuts = [audio[: round((time + 0.09) * RATE)][-RATE // 2 :] for time in calm[2:14]]
    cuts += [
        (TIME * np.sin(2 * np.pi * hz * TIME))[:samples] for hz in (50, 120) for samples in (30000, 30150)
    ]
    for cut in cuts:
        assert max(causally(cut, RATE).onsets, default=0) < len(cut) / RATE - 0.04
