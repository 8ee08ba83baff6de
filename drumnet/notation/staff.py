"""Where each drum stands on the five-line staff, after Weinberg's guide for the Percussive Arts Society."""

from collections.abc import Iterable
from itertools import chain, cycle
from typing import NamedTuple

#: A line or space, as the pitch that a treble clef would give it, and a notehead as MusicXML names it.
_Spot = tuple[str, str]

#: By General MIDI note. A drummer needs no key to these.
_KIT: dict[int, _Spot] = {
    35: ("E4", "normal"),
    36: ("F4", "normal"),
    37: ("C5", "x"),
    38: ("C5", "normal"),
    40: ("C5", "normal"),
    41: ("G4", "normal"),
    42: ("G5", "x"),
    43: ("A4", "normal"),
    44: ("D4", "x"),
    45: ("D5", "normal"),
    46: ("G5", "x"),
    47: ("D5", "normal"),
    48: ("E5", "normal"),
    49: ("A5", "x"),
    50: ("E5", "normal"),
    51: ("F5", "x"),
    53: ("F5", "diamond"),
}
_OTHERS: dict[int, _Spot] = {
    39: ("B4", "x"),
    52: ("C6", "diamond"),
    54: ("B4", "diamond"),
    55: ("C6", "x"),
    56: ("E5", "diamond"),
    57: ("B5", "x"),
    59: ("D5", "x"),
}
#: For any other drum. These heads are the ones that Verovio draws, besides the normal one.
_SPARE = [(line, "diamond") for line in ("A4", "D5", "G5", "B4", "E5", "G4", "C5", "A5")]
_SPARE += [(line, "x") for line in ("A4", "E5", "G4", "B4", "D5", "B5")]

OPEN_HIHAT, CLOSED_HIHAT = 46, 42
_FEET = (35, 36, 44)


class Instrument(NamedTuple):
    """A drum or a way to play it, and its General MIDI note. If it ``needs_key``, the page names it."""

    name: str
    note: int
    line: str
    head: str
    needs_key: bool

    @property
    def is_foot(self) -> bool:
        return self.note in _FEET

    @property
    def height(self) -> int:
        return 7 * int(self.line[1]) + "CDEFGAB".index(self.line[0])


def instruments(
    sounds: Iterable[tuple[str, int]], usual_names: Iterable[str]
) -> dict[tuple[str, int], Instrument]:
    """An instrument for each name and note. While spots last, only an open and a closed hi-hat share one."""
    placed: dict[tuple[str, int], Instrument] = {}
    owners: dict[_Spot, int] = {}
    usual, shared = set(usual_names), cycle(_SPARE)
    for name, note in sorted(set(sounds), key=lambda each: (each[0] not in usual, each[1] not in _KIT, each)):
        own = _KIT.get(note) or _OTHERS.get(note)
        free = (spot for spot in chain([own] if own else [], _SPARE) if spot not in owners)
        is_pair = own in owners and {owners[own], note} == {OPEN_HIHAT, CLOSED_HIHAT}
        spot = own if own and is_pair else next(free, None) or next(shared)
        owners[spot] = note
        placed[name, note] = Instrument(name, note, *spot, name not in usual or spot != _KIT.get(note))
    return placed
