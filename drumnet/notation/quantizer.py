"""Each hit's place in the bar, by a metrical HMM.

A hit's state is its cell's subdivision and a slot of that. The moves between states were learned from
drummers, so simple figures and an unchanged subdivision are the likely ones. Viterbi's path is found a few
times over. Each path shows how far ahead and how loosely this drummer plays, how hard they swing, and which
figures they favour, and the next is found with that.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from drumnet.notation.grid import TICKS_PER_QUARTER, WHOLE, Grid
from drumnet.notation.prior import EDGE, SUBDIVISIONS, Moves, bundled_prior

# The constants were set on Groove's training split and on random grooves with fills.
_PASSES = 3
#: A hit may take the nearest slot of each subdivision, or one beside that.
_NEIGHBOURS = np.array([-1, 0, 1])
_STATES = np.repeat(np.arange(len(SUBDIVISIONS)), len(_NEIGHBOURS))
_SLOTS, _PAIRS = (np.array([getattr(each, name) for each in SUBDIVISIONS]) for name in ("slots", "pairs"))
_BLOCK_HITS = 512

#: Timing errors follow Student's t. Its scale starts here, in seconds, and is never under the second.
_DEGREES, _USUAL_SCALE, _LEAST_SCALE = 8.0, 0.018, 0.006
#: How late the drummer plays is a mean over about so many cells, of hits this near their starts.
_LAG_CELLS, _NEAR_START = 4.0, 0.14
#: The long note's share of a swung pair. Under the least it is straight, and over the most it is dotted.
_USUAL_SWING, _LEAST_SWING, _MOST_SWING = 0.65, 0.59, 0.7
#: Each row of the prior counts as so many of the take's own moves, and each usual value as so many hits.
_PRIOR_MOVES, _PRIOR_HITS = 20.0, 4.0
_EMPTY_CELL_NATS = 2.0
#: The prior knows no tempo. A move to a slot that is nearer than so many seconds costs up to so much more.
_HURRIED_SECONDS, _HURRIED_NATS = 0.11, 4.0

#: A grace note comes at most so long before its stroke.
_FLAM_SECONDS = 0.05
#: What it costs to write two hits of a drum on one slot: as a flam, as one whose first is soft, or otherwise.
_FLAM_NATS, _SOFT_FLAM_NATS, _DOUBLED_NATS = 4.0, 1.0, 12.0
_SOFT_SHARE = 0.75


class Playing(NamedTuple):
    """A drummer's timing: seconds after the grid in each cell, the errors' scale, and the swing's share."""

    lag: np.ndarray
    scale: float
    swing: float


class _States(NamedTuple):
    """``[hits, states]`` or, for a path, ``[hits]``. ``errors`` are seconds from the slot to the hit."""

    subdivisions: np.ndarray
    cells: np.ndarray
    slots: np.ndarray
    errors: np.ndarray


def quantize(
    times: np.ndarray,
    drums: Sequence[Hashable],
    velocities: np.ndarray,
    grid: Grid,
    prior: Moves | None = None,
) -> np.ndarray:
    """The tick of each hit. Hits of one drum that get the same tick are a stroke and its grace notes.

    Args:
        times, drums, velocities: of the hits, in order of time.
    """
    if not len(times):
        return np.zeros(0, int)
    decoder = Decoder(times, drums, velocities, grid)
    return decoder.ticks(decoder.fit(prior or bundled_prior()))


class Decoder:
    """One take's hits among its cells. Paths have a grace note next to its stroke, whatever falls between."""

    def __init__(
        self, times: np.ndarray, drums: Sequence[Hashable], velocities: np.ndarray, grid: Grid
    ) -> None:
        first, last = grid.places(times[[0, -1]])
        bars = grid.bars(first - WHOLE, last + WHOLE)
        self._edges = np.array([*(tick for bar in bars for tick in bar.cells), bars[-1].end])
        self._kinds = (np.diff(self._edges) < TICKS_PER_QUARTER).astype(int)
        self._starts = grid.seconds(self._edges)

        earlier, keys = _earlier(drums), times.copy()
        close = np.flatnonzero((earlier >= 0) & (times - times[earlier] < _FLAM_SECONDS))
        keys[earlier[close]] = times[close] - 1e-9
        self._order = np.argsort(keys, kind="stable")
        self._times, self._keys, velocities = (each[self._order] for each in (times, keys, velocities))
        self._earlier = _earlier([drums[index] for index in self._order])
        is_next = self._earlier == np.arange(len(times)) - 1
        is_close = self._times - self._times[self._earlier] < _FLAM_SECONDS
        is_soft = velocities[self._earlier] < _SOFT_SHARE * velocities
        self._is_flam = is_next & is_close & (self._earlier >= 0)
        self._flam_nats = np.where(is_soft, _SOFT_FLAM_NATS, _FLAM_NATS)

    def fit(self, prior: Moves) -> _States:
        """The likeliest path, once the model has adapted to the take."""
        places = np.interp(self._times, self._starts, np.arange(len(self._starts)))
        cells = places.round().astype(int).clip(max=len(self._kinds) - 1)
        near = np.abs(places - cells) < _NEAR_START
        lag = self._lag(cells[near], (self._times - self._starts[cells])[near])
        playing, moves = Playing(lag, _USUAL_SCALE, _USUAL_SWING), prior
        for _ in range(_PASSES - 1):
            path = self._viterbi(playing, moves)
            playing, moves = self._playing(path, playing), prior.updated(self.counts(path), _PRIOR_MOVES)
        return self._viterbi(playing, moves)

    def ticks(self, path: _States) -> np.ndarray:
        """Those of a path's hits, in the order in which they were given."""
        slots = _SLOTS[path.subdivisions, self._kinds[path.cells]]
        ticks = self._edges[path.cells] + np.diff(self._edges)[path.cells] * path.slots // slots
        return ticks[np.argsort(self._order)]

    def counts(self, path: _States) -> Moves:
        """How often a path makes each move."""
        size, (subdivisions, cells, slots, _) = len(SUBDIVISIONS), path
        counts = Moves(np.zeros((2, size, EDGE + 1, EDGE + 1)), np.zeros((2, size, size)))
        opens, kinds = np.diff(cells, prepend=-1) > 0, self._kinds[cells]
        closes = np.roll(opens, -1)
        np.add.at(counts.slots, (kinds, subdivisions, np.where(opens, EDGE, np.roll(slots, 1)), slots), 1)
        np.add.at(counts.slots[..., EDGE], (kinds[closes], subdivisions[closes], slots[closes]), 1)
        np.add.at(counts.changes, (kinds[opens][1:], subdivisions[opens][:-1], subdivisions[opens][1:]), 1)
        return counts

    def _lag(self, cells: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """For each cell, the mean of the errors around it, which leans to the whole take's."""
        usual = errors.sum() / (len(errors) + _PRIOR_HITS)
        sums = (np.bincount(cells, each, len(self._kinds)) for each in (errors - usual, np.ones(len(cells))))
        reach = round(4 * _LAG_CELLS)
        bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / _LAG_CELLS) ** 2)
        error, weight = (np.convolve(each, bell)[reach:-reach] for each in sums)
        return usual + error / (weight + _PRIOR_HITS)

    def _playing(self, path: _States, before: Playing) -> Playing:
        subdivisions, cells, slots, errors = path
        is_stroke = ~np.append(self._is_flam[1:] & (np.diff(cells) == 0) & (np.diff(slots) == 0), False)
        on_start = is_stroke & (slots == 0)
        lag = self._lag(cells[on_start], (errors + before.lag[cells])[on_start])
        errors = errors + (before.lag - lag)[cells]
        pairs = _PAIRS[subdivisions, self._kinds[cells]]
        swung = is_stroke & (pairs > 0) & (slots % 3 == 2)
        shares = before.swing + (errors * pairs / np.diff(self._starts)[cells])[swung]
        swing = (shares.sum() + _PRIOR_HITS * _USUAL_SWING) / (len(shares) + _PRIOR_HITS)
        sizes = np.append(np.abs(errors[is_stroke]), [0.7 * _USUAL_SCALE] * round(_PRIOR_HITS))
        scale = float(np.quantile(sizes, 0.75)) / 1.24  # that of Student's t
        return Playing(lag, max(scale, _LEAST_SCALE), min(max(swing, _LEAST_SWING), _MOST_SWING))

    def _candidates(self, playing: Playing) -> _States:
        columns = []
        for subdivision, (slot_counts, pairs) in enumerate(zip(_SLOTS, _PAIRS, strict=True)):
            counts = slot_counts[self._kinds]
            cells = np.repeat(np.arange(len(counts)), counts)
            slots = np.arange(len(cells)) - (counts.cumsum() - counts)[cells]
            bend = (pairs[self._kinds[cells]] > 0) * slots % 3 * (1.5 * playing.swing - 1)
            due = self._starts[cells] + np.diff(self._starts)[cells] * (slots + bend) / counts[cells]
            due = np.maximum.accumulate(due + playing.lag[cells])
            nearest = ((due[:-1] + due[1:]) / 2).searchsorted(self._keys)
            near = (nearest[:, None] + _NEIGHBOURS).clip(0, len(due) - 1)
            errors = self._times[:, None] - due[near]
            columns.append((np.full_like(near, subdivision), cells[near], slots[near], errors))
        return _States(*(np.hstack(field) for field in zip(*columns, strict=True)))

    def _viterbi(self, playing: Playing, moves: Moves) -> _States:
        states = self._candidates(playing)
        fits = -(_DEGREES + 1) / 2 * np.log1p((states.errors / playing.scale) ** 2 / _DEGREES)
        flam_fit = np.log(2.6 * playing.scale / _FLAM_SECONDS)  # any gap is as likely, on the scale of `fits`
        with np.errstate(divide="ignore"):
            nats = Moves(*map(np.log, moves))
        kinds, columns = self._kinds[states.cells[0]], np.arange(len(_STATES))
        best = (
            fits[0] + nats.slots[kinds, _STATES, EDGE, states.slots[0]] + nats.changes[kinds, 0, _STATES] / 2
        )
        origins = np.zeros(fits.shape, np.uint8)
        chords = np.zeros(len(_STATES), int)  # on each state's best path, the first hit on its slot
        for first in range(1, len(fits), _BLOCK_HITS):
            block = self._moves(states, slice(first - 1, first + _BLOCK_HITS), nats)
            for hit, (scores, stays) in enumerate(zip(*block, strict=True), first):
                if self._is_flam[hit]:
                    scores += stays * (flam_fit - self._flam_nats[hit] - fits[hit - 1])[:, None]
                else:
                    scores -= stays * (_DOUBLED_NATS * (chords <= self._earlier[hit]))[:, None]
                scores += best[:, None]
                origin = origins[hit] = scores.argmax(0)
                best = scores[origin, columns] + fits[hit]
                chords = np.where(stays[origin, columns], chords[origin], hit)
        path = [(best + nats.slots[self._kinds[states.cells[-1]], _STATES, states.slots[-1], EDGE]).argmax()]
        for origin in origins[:0:-1]:
            path.append(origin[path[-1]])
        return _States(*(field[np.arange(len(path)), path[::-1]] for field in states))

    def _moves(self, states: _States, hits: slice, nats: Moves) -> tuple[np.ndarray, np.ndarray]:
        """Each move's log probability, and whether it stays on its slot: ``[hits - 1, states, states]``."""
        cells, slots = states.cells[hits], states.slots[hits]
        kinds = self._kinds[cells]
        closing, opening = nats.slots[kinds, _STATES, slots, EDGE], nats.slots[kinds, _STATES, EDGE, slots]
        ahead, was, now = cells[1:, None] - cells[:-1, :, None], slots[:-1, :, None], slots[1:, None]
        change = nats.changes[kinds[1:, None], _STATES[:, None], _STATES]
        across = closing[:-1, :, None] + change + opening[1:, None] - _EMPTY_CELL_NATS * (ahead - 1)
        is_within = (ahead == 0) & (_STATES[:, None] == _STATES)
        within = np.where(is_within, nats.slots[kinds[1:, None], _STATES, was, now], -np.inf)
        stays, due = is_within & (was == now), self._times[hits, None] - states.errors[hits]
        hurry = (1 - (due[1:, None] - due[:-1, :, None]) / _HURRIED_SECONDS).clip(min=0) * ~stays
        return np.where(ahead > 0, across, within) - _HURRIED_NATS * hurry, stays


def _earlier(drums: Sequence[Hashable]) -> np.ndarray:
    """For each hit, the index of the one before it on its drum, or -1."""
    latest: dict[Hashable, int] = {}
    earlier = np.empty(len(drums), int)
    for index, drum in enumerate(drums):
        earlier[index], latest[drum] = latest.get(drum, -1), index
    return earlier
