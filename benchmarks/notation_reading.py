"""A drum part read back from MusicXML as a player would read it, with none of drumnet's code."""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

QUARTERS = {
    name: Fraction(4, 2**index)
    for index, name in enumerate(
        ("whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th", "256th")
    )
}
SWUNG_PAIRS = {"Straight": Fraction(0), "Swing 8ths": Fraction(1), "Swing 16ths": Fraction(1, 2)}


class Note(NamedTuple):
    """A note as it is played: quarter notes from the first bar line, and its MIDI note."""

    place: Fraction
    pitch: int
    is_grace: bool
    element: Element


class Reading(NamedTuple):
    """The notes, and a line for each voice of a bar whose values don't fill its meter."""

    notes: list[Note]
    faults: list[str]


def read_part(text: str) -> Reading:
    root, reading = fromstring(text), Reading([], [])
    pitches = {
        each.get("id"): int(each.findtext("midi-unpitched", "")) - 1 for each in root.iter("midi-instrument")
    }
    divisions = int(root.findtext(".//divisions", ""))
    start = length = pair = Fraction(0)
    for measure in root.iter("measure"):
        if (time := measure.find("attributes/time")) is not None:
            length = Fraction(4 * int(time.findtext("beats", "")), int(time.findtext("beat-type", "")))
        for words in measure.iter("words"):
            pair = SWUNG_PAIRS.get(words.text or "", pair)
        filled, at, notes = defaultdict[str, Fraction](Fraction), Fraction(0), []
        for note in measure.iter("note"):
            voice, is_grace = note.findtext("voice", ""), note.find("grace") is not None
            if note.find("chord") is None:
                at = filled[voice]
                filled[voice] += 0 if is_grace else _value(note, length)
            if not is_grace and _value(note, length) != Fraction(
                int(note.findtext("duration", "")), divisions
            ):
                reading.faults.append(f"bar {measure.get('number')}: a duration is not its note's value")
            if (instrument := note.find("instrument")) is not None:
                notes.append(Note(at, pitches[instrument.get("id")], is_grace, note))
        reading.faults.extend(
            f"bar {measure.get('number')}: voice {voice} has {quarters} of {length} quarters"
            for voice, quarters in (filled or {"1": Fraction(0)}).items()
            if quarters != length
        )
        # Under a swing mark a pair is long and short, unless it is divided further.
        divided = {note.place // pair for note in notes if note.place % (pair / 2)} if pair else set()
        for each in notes:
            is_swung = pair and each.place % pair == pair / 2 and each.place // pair not in divided
            reading.notes.append(each._replace(place=start + each.place + (pair / 6 if is_swung else 0)))
        start += length
    return reading


def _value(note: Element, bar: Fraction) -> Fraction:
    if note.find("rest[@measure='yes']") is not None:
        return bar
    ratio = Fraction(
        *(int(note.findtext(f"time-modification/{each}-notes", "1")) for each in ("normal", "actual"))
    )
    return (
        QUARTERS[note.findtext("type", "")] * ratio * (Fraction(3, 2) if note.find("dot") is not None else 1)
    )
