from itertools import islice

import numpy as np
import torch
from torch.utils.data import default_collate

from drumnet.data.clips import Clip
from drumnet.data.examples.stored import Excerpt, excerpts, stored_clip, varied_examples, whole_example
from drumnet.data.performance import Performance
from drumnet.model.frontend.spectrogram import MelSpectrogram
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.model.second_pass.features import Spectrogram

NAMES = ["kick", "snare"]


def test_targets_stay_on_their_sounds_in_every_excerpt():
    rng, frames = np.random.default_rng(0), np.array([12, 47, 90, 131, 170])
    audio = rng.normal(0, 1e-4, 200 * 512).astype(np.float32)
    audio[frames * 512 + 128] = 1
    labels = np.array(["kick", "clap", "snare", "kick", "stick"], object)
    played = Performance.without_beats(3, (frames + 0.25) * FRAME_SECONDS, labels, np.ones(5))
    clip = stored_clip(Clip(audio, played, 0.0), Spectrogram(), MelSpectrogram(24), NAMES)
    whole = whole_example(clip)
    assert whole.target[:, :2].nonzero().tolist() == [[12, 0], [47, 1], [90, 1], [131, 0], [170, 1]]

    torch.manual_seed(0)
    starts, batch = set(), Excerpt(*default_collate(list(islice(excerpts([clip], 80, rng), 40))))
    for example in map(whole._make, zip(*varied_examples(batch, []), strict=True)):
        levels = example.mel.mean(1)
        sounds = (levels[1:] > 30 * levels[:-1]).nonzero()[:, 0] + 1
        assert (example.target[1:, -1].nonzero()[:, 0] + 1).tolist() == sounds.tolist()
        assert example.headroom > 0 or sounds[0] == 12  # only the clip's own start begins a take
        starts.add(int(sounds[0]))
    assert len(starts) > 10
