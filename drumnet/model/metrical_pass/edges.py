"""Find the beats that a track carries into the speech or applause before and after a song.

Beside music, the network takes those for a rest. So it is given a few at a time, with nothing around them.
Where claps are few, as when applause starts or dies away, some fall in time by chance.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drumnet.model.beats.track import CONTINUED, FRAME, PERIOD
from drumnet.model.metrical_pass.network import Level
from drumnet.model.metrical_pass.stage import GAP_BEATS, MetricalPass, Takes

_WINDOW_BEATS, _MOST_WINDOWS = 4, 24
_SURE = np.log(0.8)
#: A count of fewer beats, apart from a longer one, must be sure to be right.
_FEWEST_BEATS = 8


def stray(beats: np.ndarray, verdicts: np.ndarray) -> np.ndarray:
    """A mask of the beats in short and doubtful counts, with none just before or after them."""
    counts = np.cumsum(np.diff(beats[:, FRAME], prepend=-np.inf) > GAP_BEATS * beats[:, PERIOD])
    sizes = np.bincount(counts)
    is_doubtful = np.bincount(counts, verdicts[:, Level.RIGHT]) < _SURE * sizes
    return (is_doubtful & (sizes < _FEWEST_BEATS) & (sizes < sizes.max(initial=0)))[counts]


def outside_music(stage: MetricalPass, takes: Takes, tracks: Sequence[np.ndarray]) -> list[np.ndarray]:
    """For each take's rows of beats, a mask of those at either end of a count that lie in no music."""
    masks = [np.zeros(len(beats), bool) for beats in tracks]
    edges = []  # each is a take, and the beats of its windows from the outside in
    for take, beats in enumerate(tracks):
        for run in np.split(np.arange(len(beats)), np.flatnonzero(beats[:, CONTINUED] == 0)):
            if len(run) >= _WINDOW_BEATS:
                windows = sliding_window_view(run, _WINDOW_BEATS)
                edges += [(take, windows[::side][:_MOST_WINDOWS]) for side in (1, -1)]
    for count in 1, _MOST_WINDOWS:  # nearly always, the outermost is music already
        given = [(take, tracks[take][beats]) for take, windows in edges for beats in windows[:count]]
        verdicts, open_edges = iter(stage(takes, given)), []
        for take, windows in edges:
            is_outside = np.cumprod(
                [next(verdicts)[:, Level.NO_MUSIC].mean() > _SURE for _ in windows[:count]]
            )
            masks[take][windows[: is_outside.sum()]] = True
            open_edges += [(take, windows)] * is_outside[0]
        edges = open_edges
    return masks
