"""Drum notes from MIDI files."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from drumnet.errors import DrumnetError, warn
from drumnet.events import Analysis, Beat, Hit
from drumnet.io.files import StrPath, read_bytes
from drumnet.io.limits import MAX_MIDI_BYTES, MAX_SECONDS, checked_duration
from drumnet.io.midi_grid import stated_beats
from drumnet.io.midi_score import DRUM_CHANNEL as DRUM_CHANNEL
from drumnet.io.midi_score import Note, Score
from drumnet.io.note_maps import DEFAULT_NOTES, GENERAL_MIDI, IGNORE, NoteMap
from drumnet.vocabulary import FOLDS, OTHER

MIDI_SUFFIXES = (".mid", ".midi")
PITCH_LABELS = np.array([DEFAULT_NOTES.get(pitch, OTHER) for pitch in range(128)], dtype=object)
#: The notes of each line of drum notation, from the top: four of cymbals, three of toms, snare and kick.
CYMBAL_LINES = ((49, 52, 55, 57), (51, 53, 59), (46,), (42, 44))
STAFF = (*CYMBAL_LINES, (48, 50), (45, 47), (41, 43), (37, 38, 39, 40), (35, 36))

_DRUM_TRACK = re.compile(r"drum|perc|kick|snare|hi.?hat|cymbal|\b(kit|hat|tom|ride|crash)s?\b", re.IGNORECASE)
_KIT_PROGRAMS = {0, 8, 16, 24, 25, 32, 40, 48}  # of GS and General MIDI 2
_part = attrgetter("track", "channel", "program")
_CLOSED_HIHAT = 42
_ARTICULATED = {
    FOLDS[label]: (label, note) for note, label in GENERAL_MIDI.items() if label in FOLDS and FOLDS[label][1]
}
_CORE = {"kick", "snare", "hihat"}
#: Notes of one drum that lie closer are one hit, layered or copied to a second track.
_DOUBLED_SECONDS = 0.002


class Notes(NamedTuple):
    """Hits as parallel arrays in order of time.

    Attributes:
        labels: an object array of what the note map calls them, such as ``snare`` or ``other``.
        velocities: 0-1.
        times, duration: seconds. The duration runs to the file's last event.
        pitches: MIDI note numbers. A hi-hat that the pedal closes has the note of a closed one.
        beats: those of the file's own tempo map and meter, or None unless the notes follow them.
    """

    times: np.ndarray
    labels: np.ndarray
    velocities: np.ndarray
    duration: float
    pitches: np.ndarray
    beats: list[Beat] | None = None


def read_notes(path: StrPath, note_map: NoteMap | None = None, name_unknown: bool = True) -> Notes:
    """The drum part of a MIDI file. With ``name_unknown``, a warning lists the notes that mean no drum."""
    note_map = note_map or NoteMap()
    if not (data := read_bytes(path, MAX_MIDI_BYTES)):
        raise DrumnetError(f"{path}: the file is empty")
    try:
        score = Score(data)
    except ValueError as error:
        raise DrumnetError(f"{path}: cannot be read as MIDI: {error}") from error
    notes = [note for note in score.notes if note.is_drum] or _likeliest_drums(score, note_map)
    played = {note.pitch for note in notes}
    labels = np.array([note_map.label(note.pitch, note.pedal, played) for note in notes], object)
    ticks, _, _, pitches, velocities, *_ = np.array(notes, np.int64).reshape(-1, len(Note._fields)).T
    pitches[labels != np.array([note_map.label(note.pitch) for note in notes], object)] = _CLOSED_HIHAT
    times, duration = score.seconds(ticks), float(score.seconds(np.array(score.end)))
    if score.is_damaged or duration > MAX_SECONDS:
        duration = checked_duration(float(times.max(initial=0)) if notes else duration, path)
        warn(f"{path}: its end is damaged; the rest was read")
    if name_unknown:
        note_map.warn_of_unknown(played, path)
    drums = np.where(labels == "clap", note_map.clapped, labels)  # producers lay claps over the snare
    kept = _undoubled(times, np.where(labels == OTHER, pitches, drums), velocities)
    beats = stated_beats(score, ticks[kept], labels[kept], velocities[kept])
    return Notes(times[kept], labels[kept], velocities[kept] / 127, duration, pitches[kept], beats)


def _undoubled(times: np.ndarray, drums: np.ndarray, velocities: np.ndarray) -> list[int]:
    """The indices of the notes that are hits: of those that double one another, the loudest."""
    kept: list[int] = []
    places: dict[object, int] = {}
    for index in np.flatnonzero(drums != IGNORE).tolist():
        drum = drums[index]
        if drum not in places or times[index] - times[kept[places[drum]]] > _DOUBLED_SECONDS:
            places[drum] = len(kept)
            kept.append(index)
        elif velocities[index] > velocities[kept[places[drum]]]:
            kept[places[drum]] = index
    return sorted(kept)


def _likeliest_drums(score: Score, note_map: NoteMap) -> list[Note]:
    """Where no channel is set to drums: the tracks that are named so, or else the parts most like a kit."""
    named = {track for track, name in score.track_names.items() if _DRUM_TRACK.search(name)}
    by_name = [note for note in score.notes if note.track in named]
    parts: dict[tuple[int, int, int], Counter[str]] = defaultdict(Counter)
    for note in by_name or score.notes:
        parts[_part(note)][note_map.label(note.pitch).partition("_")[0]] += 1
    # A bass line lies among the toms' notes, so those don't count; nor does much on an instrument's program.
    likeness = {
        part: (1 - (kinds["tom"] + kinds[OTHER]) / kinds.total())
        * (1 if by_name or part[2] in _KIT_PROGRAMS else 0.5)
        for part, kinds in parts.items()
    }
    if kits := [part for part, kinds in parts.items() if kinds.keys() >= _CORE and not by_name]:
        channel = max(kits, key=likeness.__getitem__)[1]  # to a whole kit, other channels add only cymbals
        kept = (part for part in parts if part[1] == channel or _CORE.isdisjoint(parts[part]))
        likeness = {part: likeness[part] for part in kept}
    else:  # each drum has its own part, or a name
        likeness |= {part: 1.0 for part, kinds in parts.items() if kinds.keys() == {"tom"}}
    enough = 0.75 * max(likeness.values(), default=0)
    return [note for note in score.notes if likeness.get(_part(note), -1) >= enough]


def require_notes(analysis: Analysis) -> None:
    """Refuse a result in which a hit's drum has no MIDI note."""
    if unknown := ", ".join(sorted({hit.drum for hit in analysis.hits} - analysis.notes.keys())):
        raise DrumnetError(f"{analysis.source or 'the result'}: its notes lack a MIDI note for {unknown}")


def midi_note(hit: Hit, notes: Mapping[str, int]) -> int:
    """The note of the articulation's label or else of the drum. A General MIDI kit has the articulation's."""
    label, own = _ARTICULATED.get((hit.drum, hit.articulation), ("", None))
    if label in notes:
        return notes[label]
    is_usual = GENERAL_MIDI.get(notes[hit.drum]) == hit.drum and own not in notes.values()
    return own if own and is_usual else notes[hit.drum]


def midi_velocity(velocity: float) -> int:
    """From 0-1 to 1-127. A velocity of 0 would be a note-off."""
    return min(max(round(velocity * 127), 1), 127)
