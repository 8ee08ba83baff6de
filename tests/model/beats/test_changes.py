import numpy as np
import pytest

from drumnet.model.beats.changes import traced_back


def rows(frames):
    return np.column_stack(
        [frames, np.diff(frames, append=2 * frames[-1] - frames[-2]), np.ones((len(frames), 2))]
    )


def struck(frames):
    return np.bincount(np.rint(frames).astype(int), minlength=4000).astype(float)


@pytest.mark.parametrize("seed", range(8))
def test_a_new_tempo_is_carried_back_to_its_first_beat(seed):
    rng = np.random.default_rng(seed)
    old, late = rng.uniform(35, 60), rng.integers(3, 7)
    new = old * np.exp(rng.choice([-1, 1]) * rng.uniform(0.12, 0.4))
    before, after = 10 + old * np.arange(20), 10 + 19 * old + new * np.arange(1, 25)
    stale = 10 + old * np.arange(40)
    tracked = np.concatenate([rows(stale[stale < after[late] - new / 2]), rows(after[late:])])
    found = traced_back(tracked, struck(np.r_[before, after]))
    assert found[:, 0] == pytest.approx(np.r_[before, after], abs=0.01)


def test_a_change_that_was_tracked_in_time_and_a_steady_pulse_stay_as_they_are():
    for frames in np.r_[40.0 * np.arange(20), 760 + 52.0 * np.arange(1, 20)], 40.0 * np.arange(40):
        assert traced_back(rows(frames), struck(frames))[:, 0] == pytest.approx(frames)
