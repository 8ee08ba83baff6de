import numpy as np
import pytest

from drumnet.events import Hit
from drumnet.model.second_pass.decoding import VOTE, latest_hit, revise
from drumnet.model.second_pass.network import FAMILIES, KINDS


def revised(first, *candidates, latest=99.0):
    """Each candidate is a time, a kind, its logit, and for a tom its pitch."""
    logits, kinds = np.full((len(candidates), len(FAMILIES)), -20.0), np.zeros((len(candidates), len(KINDS)))
    times, pitches = np.zeros_like(logits), np.zeros(len(candidates))
    for row, (time, kind, logit, *pitch) in enumerate(candidates):
        family = [kind in members for members in FAMILIES.values()].index(True)
        times[row], logits[row, family], pitches[row] = time, logit, sum(pitch)
        kinds[row] = np.log(np.where(np.array(KINDS) == kind, 0.97, 0.01))
    return revise(first, latest, logits, times, np.full_like(logits, 0.9), kinds, pitches)


def test_it_adds_drops_and_renames():
    first = [Hit(1.0, "kick", 0.5, 0.9), Hit(2.0, "hihat_closed", 0.5, 0.9)]
    hits = revised(first, (1.0, "kick", -9), (2.0, "hihat_open", 5), (3.0, "snare", 5))
    assert sorted((hit.time, hit.drum) for hit in hits) == [(2.0, "hihat_open"), (3.0, "snare")]


@pytest.mark.parametrize(
    ("chances", "label"),
    [
        ((0.05, 0.3, 0.6, 0.05), "clap"),
        ((0.001, 0.999, 0, 0), "stick"),
        ((0.15, 0.85, 0, 0), "snare"),
        ((0.3, 0, 0, 0.7), "snare"),
    ],
)
def test_a_hit_that_is_surely_not_plain_gets_the_likeliest_articulation(chances, label):
    logits, kinds = np.full((1, len(FAMILIES)), -20.0), np.full((1, len(KINDS)), 1e-9)
    logits[0, 1], kinds[0, 1:5] = 5, np.add(chances, 1e-9)
    (hit,) = revise([], 9.0, logits, np.ones_like(logits), np.ones_like(logits), np.log(kinds), np.zeros(1))
    assert hit.drum == label


def test_the_first_pass_settles_a_doubt_and_gives_the_time():
    doubtful = -VOTE / 2
    candidates = (1.004, "hihat_closed", doubtful), (2.0, "hihat_closed", doubtful)
    assert [hit.time for hit in revised([Hit(1.0, "hihat_open", 0.5, 0.9)], *candidates)] == [1.0]


def test_a_flam_keeps_the_time_and_velocity_of_its_main_hit():
    (hit,) = revised([Hit(0.98, "snare", 0.3, 0.9)], (1.0, "flam", 5))
    assert (hit.time, hit.drum, hit.velocity) == (1.0, "flam", pytest.approx(0.9))


def test_no_hihat_is_open_and_closed_at_once():
    hits = revised([], (1.0, "hihat_closed", 4), (1.02, "hihat_open", 6), (1.1, "hihat_pedal", 4))
    assert [hit.drum for hit in hits] == ["hihat_open", "hihat_pedal"]


def test_toms_are_named_in_order_of_pitch():
    toms = [("tom_low", -0.3), ("tom_high", -0.29), ("tom_low", -0.28), ("tom_low", -0.27), ("tom_high", 0.5)]
    hits = revised([], *((time, kind, 5, pitch) for time, (kind, pitch) in enumerate(toms)))
    assert [hit.drum for hit in hits] == ["tom_low"] * 4 + ["tom_high"]


@pytest.mark.parametrize(
    ("first", "drums"),
    [
        (Hit(1.04, "kick", 0.5, 0.98), ["kick", "hihat_closed"]),
        (Hit(1.04, "kick", 0.5, 0.7), ["hihat_closed"]),  # unsure
        (Hit(1.01, "kick", 0.5, 0.98), ["hihat_closed"]),  # judged, and refused
        (Hit(0.96, "hihat_open", 0.5, 0.98), ["hihat_closed"]),  # a grace note
    ],
)
def test_a_sure_hit_stays_if_no_candidate_is_about_it(first, drums):
    assert [hit.drum for hit in revised([first], (1.0, "hihat_closed", 5))] == drums


def test_without_any_candidate_the_sure_hits_stay():
    assert revised([hit := Hit(1.0, "tom_low", 0.5, 0.98)]) == [hit]


@pytest.mark.parametrize(("last_onset", "times"), [(1.0, [1.0]), (1.985, [1.0, 1.99])])
def test_a_hit_at_the_very_end_needs_an_onset_from_the_first_pass(last_onset, times):
    hits = revised([], (1.0, "kick", 5), (1.99, "kick", 5), latest=latest_hit(last_onset, 2.0))
    assert [hit.time for hit in hits] == times
