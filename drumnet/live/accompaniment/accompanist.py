"""Putting a part's strokes on beats that have yet to fall."""

from collections import deque
from collections.abc import Sequence

from drumnet.events import Beat, Hit
from drumnet.live.accompaniment.count_in import CountIn
from drumnet.live.accompaniment.parts import Click, Stroke
from drumnet.live.hearing import Heard
from drumnet.live.pulse import period_of, position_after

#: Notes are fixed this long before they must leave, which covers a block and the model's slowest step.
_MARGIN_SECONDS = 0.05
#: A note that would leave later than this is better left out.
_OVERDUE_SECONDS = 0.03


class Accompanist:
    """Plays on from the latest announced beat, by one beat more than has been announced at most.

    A beat is announced too late for a slow output, so most notes go by the beat before and its tempo.

    Attributes:
        beats: those that the last call went by: the tracker's, or the count-in's.
    """

    def __init__(self, part: Click, count_in: CountIn | None = None) -> None:
        self._part, self._count_in = part, count_in
        self.beats: Sequence[Beat] = []
        self._beat: Beat | None = None
        self._index = 0  # of that beat
        self._planned = -1  # the index of the last beat that the part was asked for
        self._strokes: deque[tuple[int, Stroke]] = deque()

    def hear(self, heard: Heard, delay: float) -> list[Hit]:
        """The notes to fix now if sound takes ``delay`` to get out, timed as they should be heard."""
        now, self.beats = heard.chunk.until, heard.beats
        if self._count_in:
            self.beats = self._count_in.hear(heard.onsets, heard.beats, now)
        self._part.hear(heard.hits, self.beats)
        for beat in self.beats:
            self._index += (
                max(round((beat.time - self._beat.time) / period_of(self._beat)), 1) if self._beat else 0
            )
            self._beat = beat
        if self._beat is None:
            return []
        notes = self._until(self._beat, now + delay + _MARGIN_SECONDS)
        return [note for note in notes if note.time > now + delay - _OVERDUE_SECONDS]

    def _until(self, beat: Beat, horizon: float) -> list[Hit]:
        reach = self._index + (horizon - beat.time) / period_of(beat)
        self._planned = max(self._planned, self._index - 1)
        while self._planned < self._index + 1 and self._planned + 1 <= reach:
            self._planned += 1
            position = position_after(beat, self._planned - self._index)
            self._strokes.extend(
                (self._planned, stroke) for stroke in self._part.strokes(position, beat.meter)
            )
        notes = []
        while self._strokes and (place := self._strokes[0][0] + self._strokes[0][1].fraction) <= reach:
            _, stroke = self._strokes.popleft()
            time = beat.time + (place - self._index) * period_of(beat)
            notes.append(Hit(time, stroke.voice, stroke.velocity, beat.confidence))
        return notes
