"""The beats and bars of a batch of whole takes, from their rolls."""

from collections.abc import Iterable, Iterator, Sequence

import torch
from torch import Tensor

from drumnet.beats.grid import STEP_FRAMES
from drumnet.beats.smoothing import Hindsight
from drumnet.beats.tracker import BeatTracker
from drumnet.drums.picking import ROLL_LAG_FRAMES
from drumnet.inference.chain import Chain
from drumnet.inference.offline import place_beats, track_beats
from drumnet.inference.rows import RowWriter, used
from drumnet.patterns.bars import BarFinder


def count(chain: Chain, rolls: Iterable[Tensor], frames: Sequence[int], causal: bool) -> Iterator[Tensor]:
    """Each take's rows of beats, with a backward pass in each stage that has one, if that is allowed.

    Args:
        chain: the stages.
        rolls: pieces of ``[batch, steps * STEP_FRAMES, channels]``; at least one.
        frames: each take's whole frames of audio. It is read only once the pieces have run out.
        causal: give what a stream would have given.
    """
    writer = RowWriter(chain.model.drums, onsets=False).to(chain.device)
    if causal:
        for rows, length in zip(_as_it_goes(chain, writer, rolls, len(frames)), frames, strict=True):
            yield used(rows[: length // STEP_FRAMES])
        return
    if not (isinstance(chain.tracker, BeatTracker) and isinstance(chain.finder, BarFinder)):
        for roll, length in zip(torch.cat(list(rolls), dim=1), frames, strict=True):
            track = track_beats(chain.tracker, roll, length)
            yield writer.beats(
                track.frame, track.period, track.confidence, place_beats(chain.finder, roll, track)
            )
        return
    hindsight = Hindsight(chain.tracker, len(frames))
    for roll in rolls:
        hindsight.hear(roll)
    for roll, beats in hindsight.finish([length + ROLL_LAG_FRAMES + 1 for length in frames]):
        places = chain.finder.smooth(roll, beats.frame, beats.period, beats.continued)
        yield writer.beats(beats.frame, beats.period, beats.confidence, places)


def _as_it_goes(chain: Chain, writer: RowWriter, rolls: Iterable[Tensor], batch: int) -> Tensor:
    tracker_state, finder_state = chain.tracker.initial_state(batch), chain.finder.initial_state(batch)
    rows, first_frame = [], 0
    for roll in rolls:
        pulses, tracker_state = chain.tracker(roll, tracker_state)
        places, finder_state = chain.finder(roll, pulses, finder_state)
        rows.append(writer.steps(pulses, places, first_frame))
        first_frame += roll.shape[1]
    return torch.cat(rows, dim=1)
