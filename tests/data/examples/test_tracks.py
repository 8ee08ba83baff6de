import numpy as np

from drumnet.data.examples.songs import NO_LABEL
from drumnet.data.examples.tracks import counted_track
from drumnet.model.metrical_pass.network import Level


def test_each_count_is_labelled_as_what_it_is():
    rng, seen = np.random.default_rng(0), set()
    wanted = {
        Level.RIGHT: (1, 0),
        Level.HALF_TEMPO: (2, 0),
        Level.DOUBLE_TEMPO: (0.5, 0),
        Level.DOUBLE_TEMPO_BETWEEN: (0.5, 0.5),
        Level.OFF_BEAT: (1, 0.5),
    }
    for _ in range(200):
        track = counted_track(50.0 * np.arange(40), np.arange(40) % 4, rng)
        frames, periods, levels, labels = (field[track.levels != NO_LABEL].numpy() for field in track)
        seen |= set(levels)
        for level, (step, offset) in wanted.items():
            places = frames[levels == level] / 50 - offset
            assert np.abs(places - places.round()).max(initial=0) < 0.12
            assert np.abs(periods[levels == level] / 50 - step).max(initial=0) < 0.05
        assert labels.tolist() == np.where(levels == Level.RIGHT, np.rint(frames / 50) % 4, NO_LABEL).tolist()
    assert seen == {*wanted, Level.WRONG}
