"""Hits as the user has labelled them, with a drum for each, whatever they call it."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from drumnet.errors import DrumnetError, warn
from drumnet.events import Hit
from drumnet.io.labels import Label, read_labels
from drumnet.io.labels.entries import LineError, naming, quoted
from drumnet.io.midi import midi_velocity
from drumnet.io.note_maps import GENERAL_MIDI, IGNORE, NoteMap, label_key
from drumnet.vocabulary import FOLDS, OTHER, Drum, check_name, familiar

_USUAL_VELOCITY = 100 / 127
#: More unknown labels than this are a column of something else, such as ids.
_MOST_NEW = 64
#: A label this near an earlier hit is at that hit's time. Label files round to 0.1 ms.
_UNMOVED_SECONDS = 0.001
#: Of the notes that General MIDI gives no drum of a kit, its hand percussion comes first.
_SPARE_NOTES = [note for note in chain(range(60, 128), range(60)) if note not in GENERAL_MIDI]


def read_hits(
    path: Path, drums: Sequence[Drum], note_map: NoteMap, earlier: Sequence[Hit] = ()
) -> tuple[list[Hit], list[float]]:
    """The hits of a label file, and the times that it calls ``other``.

    Labels have no articulation, and Audacity's no velocity. An ``earlier`` hit at a label's time gives those.
    """
    own, names = {drum.name for drum in drums}, _Names(drums, note_map, (hit.drum for hit in earlier))
    hits, others, times = [], [], [hit.time for hit in earlier]
    with naming(path):
        rows = [(row, names(row)) for row in read_labels(path)]
    labelled: dict[float, set[str]] = defaultdict(set)
    for row, name in rows:
        labelled[row.time].add(name)
    for row, name in rows:
        if name == OTHER:
            others.append(row.time)
        elif name != IGNORE:
            drum, way = FOLDS[name] if name in FOLDS and name not in own and FOLDS[name][1] else (name, None)
            hit = Hit(row.time, drum, _USUAL_VELOCITY if row.velocity is None else row.velocity, 1.0, way)
            start, stop = (bisect_left(times, row.time + side * _UNMOVED_SECONDS) for side in (-1, 1))
            hits.append(_completed(hit, row.velocity is None, earlier[start:stop], labelled[row.time]))
    if names.new:
        listed = ", ".join(map(quoted, list(names.new.values())[:5]))
        warn(f"{path}: the model has no drum called {listed}; each is kept as a drum of your own")
    return hits, others


def _completed(hit: Hit, lacks_velocity: bool, earlier: Sequence[Hit], labelled: set[str]) -> Hit:
    """A hit that was only renamed keeps its velocity. Ghost notes are marked anew, from the velocities."""
    same = next((each for each in earlier if each.drum == hit.drum), None)
    if lacks_velocity and (
        was := same or next((each for each in earlier if each.drum not in labelled), None)
    ):
        hit = replace(hit, velocity=midi_velocity(was.velocity) / 127)
    if same and same.articulation != "ghost":
        hit = replace(hit, articulation=hit.articulation or same.articulation)
    return hit


class _Names:
    """What each label stands for. Those that are ``new`` are kept as they were first written."""

    def __init__(self, drums: Sequence[Drum], note_map: NoteMap, earlier: Iterable[str]) -> None:
        known = chain(GENERAL_MIDI.values(), FOLDS, (OTHER, IGNORE), earlier, (drum.name for drum in drums))
        self._known, self._notes = {label_key(name): name for name in known}, note_map.labels
        self.new: dict[str, str] = {}

    def __call__(self, label: Label) -> str:
        key = label_key(label.name)
        if name := self._known.get(key) or (key.isdecimal() and self._notes.get(int(key))):
            return name
        if not key:
            raise LineError(
                label.line, "the time has no drum after it; if it is a beat, call the file .beats"
            )
        if key not in self.new and len(self.new) == _MOST_NEW:
            raise LineError(label.line, f"over the limit of {_MOST_NEW} labels name no drum of the model")
        try:
            return self.new.setdefault(key, check_name(label.name))
        except DrumnetError as error:
            raise LineError(label.line, str(error)) from error


def drums_of(hits: Sequence[Hit], drums: Sequence[Drum], notes: Mapping[str, int]) -> list[Drum]:
    """The ``drums``, and one for each other name among the hits. Those that have ``notes`` keep them."""
    found = {drum.name: replace(drum, note=notes.get(drum.name, drum.note)) for drum in drums}
    taken = {*notes.values(), *(drum.note for drum in drums)}
    spare = (note for note in _SPARE_NOTES if note not in taken)
    for name in dict.fromkeys([*notes, *(hit.drum for hit in hits)]):
        if name not in found:
            role, usual, family = familiar(name)
            usual = (int(name),) if name.isdecimal() and int(name) < 128 else usual
            note = notes[name] if name in notes else usual[0] if usual else next(spare, 0)
            role = role or familiar(GENERAL_MIDI.get(note, ""))[0] or "onset"
            found[name] = Drum(name, note, role, family)
    return list(found.values())
