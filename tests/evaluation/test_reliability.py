import numpy as np

from drumnet.evaluation.reliability import are_right
from drumnet.events import Beat


def test_a_beat_is_right_within_70_ms_on_either_side():
    beats = [Beat(time, 1, 60, 1) for time in (0.2, 0.94, 1.06, 1.5, 2.08)]
    assert are_right(beats, np.array([1.0, 2.0])).tolist() == [False, True, True, False, False]
    assert not are_right(beats, np.zeros(0)).any()
