"""What any musician would count rightly."""

from dataclasses import replace

import numpy as np
import pytest

from drumnet.data.augmentation.splicing import join
from drumnet.data.synthesis.drumless import applause
from drumnet.data.synthesis.patterns import invent
from drumnet.data.synthesis.rendering import render
from drumnet.data.synthesis.styles import in_style
from drumnet.data.synthesis.synthesiser import synthesise
from drumnet.evaluation.reliability import are_right

RATE, SEEDS = 44100, range(4)


def agreement(result, played, after=0.0):
    """The F-measures of the beats and of the downbeats, from some time on."""
    scores = []
    for position in None, 1:
        found = [
            beat for beat in result.beats if beat.time > after - 0.05 and position in (None, beat.position)
        ]
        true = played.beats[(played.beats >= after) & ((played.positions == 1) | (position is None))]
        scores.append(2 * are_right(found, true).sum() / (len(found) + len(true)))
    return scores


def sounded(played, kit=0):
    rng = np.random.default_rng(kit)
    return 0.4 * render(
        played, {label: [synthesise(label, rng)] for label in sorted(set(played.labels))}, rng
    )


def rock(seed, bars, tempo):
    return invent(np.random.default_rng(seed), (4 * bars - 0.05) * 60 / tempo, "4/4", tempo)


@pytest.mark.parametrize(("style", "tempo"), [("double kick", 160), ("skank", 150), ("trap", 145)])
def test_fast_and_programmed_styles_are_counted_by_their_snare(analyze, causally, style, tempo):
    scores = []
    for seed in SEEDS:
        played = in_style(np.random.default_rng(seed), 14.0, style, tempo).excerpt(-0.4, 14.0)
        audio = sounded(played, seed)
        scores.append([agreement(each(audio, RATE), played, after=5.1)[0] for each in (analyze, causally)])
    assert np.mean(scores, axis=0).min() > 0.85


def test_a_blast_beat_is_counted_on_its_kicks(analyze, causally):
    """Its eighths are all alike, so which of them are the beats can't be told."""
    for seed in SEEDS:
        played = in_style(np.random.default_rng(seed), 14.0, "blast", 180).excerpt(-0.4, 14.0)
        for result in analyze(sounded(played, seed), RATE), causally(sounded(played, seed), RATE):
            eighths = (np.array([beat.time for beat in result.beats]) - 0.4) * 6
            assert result.tempo == pytest.approx(180, rel=0.02)
            assert np.median(np.abs(eighths - eighths.round())) < 0.2


@pytest.mark.parametrize(("bars", "tempo"), [(1, 120), (1, 93), (2, 140)])
def test_a_short_loop_gets_its_tempo_and_bars_from_its_length(analyze, bars, tempo):
    right = []
    for seed in SEEDS:
        played, samples = rock(seed, bars, tempo), round(bars * 240 / tempo * RATE)
        audio = np.pad(sounded(played, seed), (0, samples))[:samples]
        result = analyze(audio, RATE)
        right.append(result.tempo == pytest.approx(tempo, rel=0.01) and agreement(result, played) == [1, 1])
    assert np.mean(right) >= 0.75


def test_a_take_of_whole_bars_that_starts_on_the_snare_keeps_its_downbeats(analyze):
    takes = [rock(seed, 10, 120).excerpt(0.49, 16.0) for seed in SEEDS]
    assert np.mean([agreement(analyze(sounded(each)[: 16 * RATE], RATE), each)[1] for each in takes]) > 0.7


@pytest.mark.parametrize(("before", "after"), [(120, 90), (100, 128)])
def test_a_step_in_tempo_is_followed_from_its_first_beat(analyze, before, after):
    takes = [join(rock(seed, 6, before), rock(seed, 6, after)).excerpt(-0.4, 25.0) for seed in SEEDS]
    assert np.mean([agreement(analyze(sounded(each), RATE), each)[0] for each in takes]) > 0.95


@pytest.mark.parametrize("beats", [2, 3])
def test_the_downbeats_hold_on_both_sides_of_a_short_bar(analyze, beats):
    scores = []
    for seed in SEEDS:
        whole = rock(seed, 14, 126)
        start, stop = whole.beats[[24 + beats, 28]] - 0.03
        rest = whole.excerpt(stop, whole.duration - stop).warped(lambda times, start=start: times + start)
        kept = np.r_[0 : 24 + beats, 28 : len(whole.beats)]
        played = whole.only(whole.times < start).plus(rest.times, rest.labels, rest.velocities)
        counted = {
            "beats": whole.beats[: len(kept)],
            "positions": whole.positions[kept],
            "meters": whole.meters[kept],
        }
        played = replace(played, **counted).excerpt(-0.4, rest.duration + 0.4)
        scores.append(agreement(analyze(sounded(played, seed), RATE), played)[1])
    assert np.mean(scores) > 0.8


def test_applause_has_no_beats_and_the_song_after_it_has_its_own(analyze, causally):
    early, tempi = [], []
    for seed in SEEDS:
        clapping = applause(10.0, np.random.default_rng(seed))[0]
        clapping *= np.minimum(np.linspace(0, 5, len(clapping)), np.linspace(5, 0, len(clapping))).clip(max=1)
        audio = np.r_[0.5 * clapping / np.abs(clapping).max(), sounded(rock(seed, 6, 104), seed)]
        for result in analyze(audio, RATE), causally(audio, RATE):
            early.append(sum(beat.time < 9.8 for beat in result.beats))
            tempi.append(result.tempo)
    assert np.mean(early) < 1 and np.median(tempi) == pytest.approx(104, rel=0.01)
