from itertools import pairwise

import numpy as np
import pytest
import torch

from drumnet.events import Beat, Hit
from drumnet.inference.chain import Chain
from drumnet.inference.notes import NoteStreamer, hear_hits
from drumnet.inference.rows import events_of


@torch.inference_mode()
def test_notes_heard_as_they_come_give_the_events_of_the_whole_file(model, take):
    played, chain = take[1].excerpt(0, 10), Chain(model)
    hits = [Hit(*each, 1.0) for each in zip(played.times, played.labels, played.velocities, strict=True)]
    names = [drum.name for drum in model.drums]
    expected = events_of(hear_hits(chain, hits, 10, causal=True), names)

    streamer, edges = NoteStreamer(chain), [0, *np.sort(np.random.default_rng(0).uniform(0, 10, 150)), 10]
    rows = [streamer([hit for hit in hits if start <= hit.time < end], end) for start, end in pairwise(edges)]
    live = [event for event in events_of(torch.cat(rows), names) if event.time <= 10]
    assert sum(isinstance(event, Beat) for event in expected) > 8
    assert [getattr(event, "position", None) for event in live] == [
        getattr(event, "position", None) for event in expected
    ]
    assert [event.time for event in live] == pytest.approx([event.time for event in expected], abs=1e-4)
