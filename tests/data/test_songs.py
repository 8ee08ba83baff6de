from itertools import islice

import numpy as np
import pytest

from drumnet.data.repertoire import Repertoire
from drumnet.data.songs import render_songs
from drumnet.data.synthesis.backing import read_songs
from drumnet.data.synthesis.recordings import Recordings
from drumnet.data.synthesis.styles import STYLES, in_style
from drumnet.vocabulary import CHORD, NOTE


def test_a_drummer_plays_on_the_songs_beats_and_from_its_bar_lines(backing):
    settings = 700, 1.0, read_songs(backing), 1.0, [], 0.0, Recordings(), np.random.default_rng(0)
    on_downbeats = []
    for audio, played, _ in islice(render_songs(Repertoire([], 1.0), [], *settings), 10):
        assert len(audio) == 700 * 512
        downbeats = played.beats[played.positions == 1]
        assert played.times[played.labels == NOTE] == pytest.approx(played.beats)
        assert played.times[played.labels == CHORD] == pytest.approx(downbeats)
        if len(kicks := played.times[played.labels == "kick"]):
            on_downbeats += list(np.abs(downbeats[:, None] - kicks).min(1) < 0.04)
    assert len(on_downbeats) > 8 and np.mean(on_downbeats) > 0.8


@pytest.mark.parametrize(("name", "snares"), [("double kick", [1, 3]), ("skank", [0.5, 1.5]), ("trap", [2])])
def test_a_style_is_counted_by_its_snare(name, snares):
    for seed in range(5):
        played = in_style(np.random.default_rng(seed), 8.0, name)
        assert STYLES[name].tempi[0] <= 60 / played.period <= STYLES[name].tempi[1]
        places = played.times[played.on(("snare", "clap"))] / played.period
        assert np.abs(places[:, None] - snares).min(0).max() < 0.12
