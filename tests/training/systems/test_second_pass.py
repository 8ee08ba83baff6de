import numpy as np
import torch

from drumnet.data.clips import Clip
from drumnet.data.examples.candidates import store, unpacked, varied
from drumnet.data.performance import Performance
from drumnet.data.synthesis.drum_sets import DrumSets
from drumnet.model.second_pass.features import Spectrogram, find_candidates
from drumnet.model.second_pass.network import KINDS
from drumnet.training.systems.second_pass import targets_of


def test_targets_follow_their_hits_through_every_variation():
    labels = np.array(["kick", "snare", "snare", "tom_low", "tom_high"], object)
    times, velocities = np.array([0.1, 0.58, 0.6, 1.1, 1.6]), np.array([0.9, 0.4, 0.9, 0.9, 0.9])
    played, rng = Performance.without_beats(2.1, times, labels, velocities), np.random.default_rng(0)
    audio, tom_hz = DrumSets([], 1.0, rng).play(played)
    stored = store(Clip(audio[: 180 * 512], played, 0.0, None, tom_hz), Spectrogram())
    torch.manual_seed(0)
    variations = varied(*(each.expand(9, -1, -1) for each in stored))
    magnitudes, hits = (
        torch.cat([one[None], more]) for one, more in zip(unpacked(*stored), variations, strict=True)
    )
    candidates = find_candidates(magnitudes)
    targets = targets_of(candidates, hits)
    for passage in magnitudes[:, 140].all(1).nonzero()[:, 0].tolist():  # those that were not cut short
        rows = targets[candidates.passages == passage].flatten(0, 1)
        offsets, kinds, _, pitches = rows[rows[:, 1] >= 0].T
        assert [KINDS[int(kind)] for kind in kinds] == ["kick", "flam", "tom_low", "tom_high"]
        assert offsets[[0, 2, 3]].abs().max() < 1.5
        assert pitches[3] > pitches[2]
