"""Which drum each MIDI note means: in General MIDI, on common kits and samplers, or by a user's table."""

import hashlib
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from drumnet.errors import DrumnetError, UsageError, warn
from drumnet.io.files import StrPath, identity
from drumnet.io.folders import name_key
from drumnet.io.labels.cells import split_rows
from drumnet.io.labels.entries import LineError, naming, number
from drumnet.io.text import read_text
from drumnet.vocabulary import FOLDS, OTHER, Drum, fold

#: The label of a note that is no hit, such as a cymbal's choke.
IGNORE = "ignore"
#: The controller by which a kit tells how far down the hi-hat's pedal is.
PEDAL_CONTROLLER = 4


def _notes(**labels: Iterable[int]) -> dict[int, str]:
    return {note: label for label, notes in labels.items() for note in notes}


# fmt: off
GENERAL_MIDI = _notes(
    kick=(36, 35), snare=(38, 40), stick=(37,), clap=(39,),
    hihat_closed=(42,), hihat_pedal=(44,), hihat_open=(46,), tom_high=(48, 50), tom_mid=(45, 47),
    tom_low=(43, 41), ride=(51, 59), ride_bell=(53,), crash=(49, 52, 55, 57),
)
#: Unless a map is chosen, Roland's hi-hat edge and tom rim are known too.
DEFAULT_NOTES = GENERAL_MIDI | _notes(hihat_closed=(22,), hihat_open=(26,), tom_low=(58,))
#: Factory settings. A hi-hat that has one note for every position of the pedal counts as open.
NOTE_MAPS = {
    "gm": GENERAL_MIDI,
    "roland": DEFAULT_NOTES | _notes(snare=(23,), tom_low=(39,)),
    "yamaha": GENERAL_MIDI | _notes(
        kick=(33,), snare=(31, 34), stick=(27,), hihat_closed=(79, 86), hihat_open=(78, 83, 85),
        ride=(52,), crash=(59,),
    ),
    "alesis": GENERAL_MIDI | _notes(hihat_open=(8, 21, 23), tom_low=(39, 58)),
    "toontrack": GENERAL_MIDI | _notes(
        kick=(34,), snare=(33, 39), hihat_closed=(11, 22, 61, 62, 63, 64, 65, 122), hihat_pedal=(10, 21),
        hihat_open=(*range(12, 18), 23, 24, 25, 26, 60, 120, 121, 123, 124), crash=range(27, 33),
        tom_high=(82,), tom_mid=(78, 80), tom_low=(73, 75), ignore=(50, 54, 56, 58, 83),
    ),
    "addictive": _notes(
        kick=(36,), snare=(35, 37, 38, 39, 40, 41, 43), stick=(42, 44), hihat_closed=range(49, 54),
        hihat_pedal=(48,), hihat_open=(7, 8, 9, *range(54, 60)), tom_high=(71, 72), tom_mid=(69, 70),
        tom_low=range(65, 69), ride=(45, 60, 62, 84, 86), ride_bell=(61, 85), crash=(46, 77, 79, 81, 89),
        ignore=(63, 78, 80, 82, 87),
    ),
}
#: What is written for a label, where General MIDI's first note won't do. A kit plays the nearest that it has.
_WRITTEN = {
    "roland": {"clap": 38},
    "yamaha": {"clap": 38, "tom_mid": 47},
    "alesis": {"clap": 38, "stick": 40, "ride_bell": 51},
    "toontrack": {"clap": 38},
    "addictive": {
        "stick": 42, "clap": 38, "hihat_closed": 49, "hihat_pedal": 48, "hihat_open": 55, "tom_high": 71,
        "tom_mid": 69, "tom_low": 67, "ride": 60, "ride_bell": 61, "crash": 77,
    },
}
# fmt: on

# The pedal's value from which a hi-hat is closed. Roland's kits call theirs open up to 90, in the Groove
# MIDI Dataset, so a kit that has a note for a closed hi-hat is overruled only near the end of the range.
_CLOSED_FROM, _SURELY_CLOSED_FROM = 80, 100


class NoteMap:
    """The label of each note: one of ``drums``, a standard name such as ``stick``, ``other`` or ``ignore``.

    ``source`` is a name in :data:`NOTE_MAPS`, or a table of notes and drums that amends the default. Each of
    a model's ``drums`` takes the place of what its own note means by default. A result records the map's
    ``name``: for a table, a digest of what that says, and for the default None.
    """

    def __init__(self, source: StrPath | None = None, drums: Sequence[Drum] = ()) -> None:
        own = {drum.note: drum.name for drum in reversed(drums)}
        meant = {label: own.get(note, label) for note, label in reversed(GENERAL_MIDI.items())}
        meant |= {name: name for name in (OTHER, IGNORE, *(drum.name for drum in drums))}
        self.name, notes = None, DEFAULT_NOTES
        if isinstance(source, str) and source.casefold() in NOTE_MAPS:
            self.name, notes = source.casefold(), NOTE_MAPS[source.casefold()]
        changed = {note: label for note, label in notes.items() if label != DEFAULT_NOTES.get(note)}
        if source is not None and self.name is None:
            changed = _read_table(source, meant)
            self.name = _digest(changed)
        self.labels = notes | own | {note: meant[label] for note, label in changed.items()}
        self._open, self._closed = meant["hihat_open"], meant["hihat_closed"]
        self.clapped = fold("clap", own.values())

    def label(self, note: int, pedal: int = 0, played: Collection[int] = ()) -> str:
        """What a note means at a value of :data:`PEDAL_CONTROLLER`, on a kit that has ``played`` notes."""
        label = self.labels.get(note, OTHER)
        if label != self._open or pedal < _CLOSED_FROM:
            return label
        has_closed_note = self._closed in map(self.labels.get, played)
        return label if has_closed_note and pedal < _SURELY_CLOSED_FROM else self._closed

    def warn_of_unknown(self, notes: Iterable[int], source: StrPath) -> None:
        """Name those of the notes that mean no drum, and the maps that know them."""
        if unknown := sorted(set(notes) - self.labels.keys()):
            fitting = [name for name, known in NOTE_MAPS.items() if known.keys() >= set(unknown)]
            listed = f"note{'s' * (len(unknown) > 1)} {', '.join(map(str, unknown))}"
            advice = f"to name them, give --note-map {' or '.join([*fitting, 'FILE'])}"
            warn(f"{source}: no drum has the MIDI {listed}, so only the onsets count; {advice}")


class OutNoteMap:
    """The notes to write: those of a name in :data:`NOTE_MAPS`, or a table's, whose first for a drum counts.

    A table may name standard labels and ``drums``. ``name`` is as for a :class:`NoteMap`.
    """

    def __init__(self, source: StrPath, drums: Collection[str] = ()) -> None:
        self._named: dict[int, str] | None = None
        if isinstance(source, str) and source.casefold() in NOTE_MAPS:
            self.name = source.casefold()
            usual = {label: note for note, label in reversed(GENERAL_MIDI.items())}
            self._notes, self._named = usual | _WRITTEN.get(self.name, {}), NOTE_MAPS[self.name]
        else:
            rows = list(_rows(source, dict.fromkeys([*GENERAL_MIDI.values(), OTHER, IGNORE, *drums])))
            self._notes = {label: note for _, note, label in reversed(rows) if label not in (OTHER, IGNORE)}
            self.name = _digest(self._notes)

    def __call__(self, notes: Mapping[str, int]) -> dict[str, int]:
        """A vocabulary's notes in this map. Those of articulations are added, by labels such as ``stick``."""
        ways = {label: note for label, note in self._notes.items() if label in FOLDS}
        return ways | {drum: self._note(drum, note) for drum, note in notes.items()}

    def _note(self, drum: str, note: int) -> int:
        """A drum goes by its name, or else by what its note is in General MIDI, as a second crash's is."""
        if drum in self._notes:
            return self._notes[drum]
        label = GENERAL_MIDI.get(note, OTHER)
        is_fit = self._named is not None and self._named.get(note) == label and label not in FOLDS
        return note if is_fit else self._notes.get(label, note)


def _digest(table: Mapping[int, str] | Mapping[str, int]) -> str:
    return hashlib.sha256(repr(sorted(table.items())).encode()).hexdigest()[:12]


def _read_table(path: StrPath, labels: Collection[str]) -> dict[int, str]:
    table: dict[int, str] = {}
    with naming(path):
        for line, note, label in _rows(path, labels):
            if table.setdefault(note, label) != label:
                raise LineError(line, f"the note {note} is already another drum's")
    return table


def _rows(path: StrPath, labels: Collection[str]) -> Iterator[tuple[int, int, str]]:
    """Each line with its note and drum, which stand in either order, under any titles and header."""
    if not (isinstance(path, str | Path) and identity(path)):
        raise UsageError(f"{path}: is neither a file nor one of the note maps {', '.join(NOTE_MAPS)}")
    known, has_row = {label_key(label): label for label in labels}, False
    with naming(path):
        rows = list(split_rows(re.sub(r"(?<!sep) *(=|->|:) *", "\t", read_text(path))))
        header = next((row.line for row in rows if {"note", "pitch", "midinote"} & set(row.headings)), 0)
        for row in (row for row in rows if row.line > header):
            numbers = [value for cell in row.cells if (value := number(cell)) is not None]
            words = [label_key(cell) for cell in row.cells if cell and number(cell) is None]
            label = next((known[key] for key in ("_".join(words), *words) if key in known), None)
            if not (has_row or numbers or label):
                continue
            if len(numbers) != 1 or numbers[0] not in range(128) or label is None:
                raise LineError(row.line, f"needs one note from 0 to 127, and one of {', '.join(labels)}")
            has_row = True
            yield row.line, int(numbers[0]), label
    if not has_row:
        raise DrumnetError(f"{path}: has no row of a note and a drum, such as: 33 kick")


def label_key(label: object) -> str:
    """The form in which labels are compared, so that ``Closed Hat`` is ``closed_hat``."""
    return re.sub(r"[\s-]+", "_", name_key(str(label)))
