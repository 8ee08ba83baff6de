import dataclasses

import numpy as np
import pytest

from drumnet.events import Analysis, Beat, Hit


def analysis_of(beats):
    return Analysis(None, 60.0, {}, {}, [], [], beats)


def test_without_a_pulse_there_is_no_tempo_or_meter():
    analysis = analysis_of([])
    assert (analysis.tempo, analysis.meter, analysis.time_signature) == (None, None, None)


def test_one_beat_gives_its_own_tempo():
    assert analysis_of([Beat(1.0, 1, 97.0, 1.0)]).tempo == pytest.approx(97)


@pytest.mark.parametrize("seed", range(5))
def test_tempo_is_far_more_exact_than_any_one_beat(seed):
    rng = np.random.default_rng(seed)
    tempo = rng.uniform(50, 240)
    times = np.arange(100) * 60 / tempo + rng.uniform(-0.004, 0.004, 100)
    beats = [Beat(time, 1, tempo * rng.uniform(0.98, 1.02), 1.0) for time in times]
    assert analysis_of(beats).tempo == pytest.approx(tempo, rel=1e-3)


def test_a_gap_in_the_pulse_does_not_slow_the_tempo():
    times = [*np.arange(8) / 2, *(20 + np.arange(8) / 2)]
    assert analysis_of([Beat(time, 1, 120.0, 1.0) for time in times]).tempo == pytest.approx(120)


@pytest.mark.parametrize(("signature", "meter"), [("3/4", 3), ("6/8", 2), ("12/8", 4), ("7/8", 7)])
def test_the_meter_is_that_of_most_beats(signature, meter):
    analysis = analysis_of(
        [Beat(i / 2, 1, 120.0, 1.0, name) for i, name in enumerate(["4/4", signature, signature])]
    )
    assert (analysis.time_signature, analysis.meter, analysis.beats[-1].meter) == (signature, meter, meter)


def test_events_cannot_be_changed():
    with pytest.raises(dataclasses.FrozenInstanceError):
        Hit(0.0, "kick", 1.0, 1.0).time = 1.0
