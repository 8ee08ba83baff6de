"""Results as drum notation, in MusicXML 3.1, which is the latest that all common editors read."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from drumnet.events import Analysis
from drumnet.io.corrected import take_name
from drumnet.io.files import MARK
from drumnet.io.midi import DRUM_CHANNEL, midi_velocity
from drumnet.io.results.part import quantized
from drumnet.notation.grid import TICKS_PER_QUARTER, WHOLE, Bar
from drumnet.notation.score import Measure, Score, Voice, score_of
from drumnet.notation.staff import CLOSED_HIHAT, OPEN_HIHAT, Instrument
from drumnet.notation.strokes import Stroke
from drumnet.notation.swing import EIGHTHS, SIXTEENTHS
from drumnet.notation.values import Value

_HEADER = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 3.1 Partwise//EN" \
"http://www.musicxml.org/dtds/partwise.dtd">
"""
#: Each is half as long as the one before. From the eighth on, each has one more beam.
_TYPES = ("whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th", "256th")
_FEELS = {0: "Straight", EIGHTHS: "Swing 8ths", SIXTEENTHS: "Swing 16ths"}
_NO_PULSE = "Free time: no pulse was found, so each bar is two seconds"
#: What XML can't hold, even escaped. A file's name may.
_FORBIDDEN = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
#: MusicXML gives a note's velocity as a percentage of this.
_FORTE = 90


def musicxml_text(analysis: Analysis) -> str:
    """The whole take on one percussion staff, under the name of its source."""
    grid, strokes = quantized(analysis)
    score, root = score_of(analysis, strokes, grid), Element("score-partwise", version="3.1")
    _add(root, "work/work-title", title_of(analysis))
    _add(root, "identification/encoding/software", MARK)
    writer = _PartWriter(score)
    writer.declare(_add(root, "part-list/score-part", id="P1"))
    writer.write(_add(root, "part", id="P1"))
    indent(root)
    return f"{_HEADER}{tostring(root, encoding='unicode')}\n"


def title_of(analysis: Analysis) -> str:
    """The source's name without its suffix."""
    return _FORBIDDEN.sub("\ufffd", take_name(Path(analysis.source or "Drums")))


def _add(parent: Element, path: str, text: object = None, **attributes: str) -> Element:
    """A new element for each step of a path. The last gets the text and the attributes."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.attrib.update(attributes)
    parent.text = None if text is None else _FORBIDDEN.sub("\ufffd", str(text))
    return parent


def _fill(parent: Element, **children: object) -> None:
    for name, text in children.items():
        _add(parent, name.replace("_", "-"), text)


class _PartWriter:
    """It remembers what the page has said so far: the meter, the drums that it named, an open hi-hat."""

    def __init__(self, score: Score) -> None:
        self._score, self._is_open = score, False
        self._ids = {instrument: f"P1-I{number}" for number, instrument in enumerate(score.instruments, 1)}
        self._unnamed = {instrument for instrument in score.instruments if instrument.needs_key}
        self._has_feet = any(instrument.is_foot for instrument in score.instruments)

    def declare(self, part: Element) -> None:
        _add(part, "part-name", "Drum set", **{"print-object": "no"})
        for instrument, name in self._ids.items():
            _add(_add(part, "score-instrument", id=name), "instrument-name", instrument.name)
        for instrument, name in self._ids.items():  # MusicXML counts channels and notes from 1
            sound = _add(part, "midi-instrument", id=name)
            _fill(sound, midi_channel=DRUM_CHANNEL + 1, midi_program=1, midi_unpitched=instrument.note + 1)

    def write(self, part: Element) -> None:
        measures = self._score.measures
        for number, measure in enumerate(measures):
            element, bar = _add(part, "measure", number=str(number + 1)), measure.bar
            self._attributes(element, bar, measures[number - 1].bar if number else None)
            self._marks(element, measure, is_first=not number)
            self._voice(element, measure.hands, bar, 1, is_hidden=False)
            if self._has_feet:
                _add(element, "backup/duration", bar.end - bar.start)
                self._voice(element, measure.feet, bar, 2, is_hidden=not measure.hands.beats)
            if number + 1 == len(measures) or measures[number + 1].section:
                style = "light-heavy" if number + 1 == len(measures) else "light-light"
                _add(_add(element, "barline", location="right"), "bar-style", style)

    def _attributes(self, measure: Element, bar: Bar, before: Bar | None) -> None:
        if before and (before.numerator, before.denominator) == (bar.numerator, bar.denominator):
            return
        attributes = _add(measure, "attributes")
        if not before:
            _add(attributes, "divisions", TICKS_PER_QUARTER)
        _fill(_add(attributes, "time"), beats=bar.numerator, beat_type=bar.denominator)
        if not before:
            _add(attributes, "clef/sign", "percussion")
            _add(attributes, "staff-details/staff-lines", 5)

    def _marks(self, element: Element, measure: Measure, is_first: bool) -> None:
        if measure.section:
            _direction(element, "rehearsal", measure.section.capitalize())
        if measure.tempo:
            mark = _direction(element, "metronome")
            halvings, is_dotted = _shape(measure.bar.beat_ticks)
            _fill(mark, beat_unit=_TYPES[halvings], **({"beat_unit_dot": None} if is_dotted else {}))
            _add(mark, "per-minute", measure.tempo)
            _add(
                element[-1], "sound", tempo=f"{measure.tempo * measure.bar.beat_ticks / TICKS_PER_QUARTER:g}"
            )
        if measure.swing is not None:
            _direction(element, "words", _FEELS[measure.swing]).set("font-weight", "bold")
        if is_first and self._score.instruments and not self._score.has_pulse:
            _direction(element, "words", _NO_PULSE)

    def _voice(self, measure: Element, voice: Voice, bar: Bar, number: int, is_hidden: bool) -> None:
        if not voice.beats:
            rest = _add(measure, "note", **({"print-object": "no"} if is_hidden else {}))
            _add(rest, "rest", measure="yes")
            _fill(rest, duration=bar.end - bar.start, voice=number)
        for beat in voice.beats:
            for value, beams, bracket in zip(beat, _beams(beat), _brackets(beat), strict=True):
                chord = voice.chords.get(value.start, []) if not value.is_rest else []
                self._name(measure, chord, number)
                slurred, sign = self._graces(measure, chord, number), self._hihat_sign(chord)
                if slurred and sign == "stopped":  # MuseScore takes it for an ornament, and mutes the graces
                    _direction(measure, "words", "+").attrib.update(
                        {"font-style": "normal", "font-weight": "bold"}
                    )
                    sign = None
                notes = [
                    self._note(measure, value, number, stroke, stroke is not chord[0]) for stroke in chord
                ]
                first = notes[0] if notes else self._note(measure, value, number, None, False)
                for level, beam in enumerate(beams, 1):
                    _add(first, "beam", beam, number=str(level))
                self._notations(first, chord, bracket, slurred, sign, number)

    def _name(self, measure: Element, chord: Sequence[Stroke], voice: int) -> None:
        """Name each drum that a reader wouldn't know at its first note, from the top down."""
        if new := [stroke.instrument for stroke in reversed(chord) if stroke.instrument in self._unnamed]:
            self._unnamed -= set(new)
            _direction(
                measure, "words", " / ".join(each.name for each in new), "above" if voice == 1 else "below"
            )

    def _hihat_sign(self, chord: Sequence[Stroke]) -> str | None:
        """Of the closed hi-hats, only the one that closes it needs to say so."""
        notes, was_open = {stroke.instrument.note for stroke in chord}, self._is_open
        self._is_open = OPEN_HIHAT in notes or (was_open and CLOSED_HIHAT not in notes)
        return "open-string" if OPEN_HIHAT in notes else "stopped" if was_open and not self._is_open else None

    def _graces(self, measure: Element, chord: Sequence[Stroke], voice: int) -> bool:
        """A flam's slashed eighth, or a drag's sixteenths."""
        graces = [(stroke.instrument, velocity) for stroke in chord for velocity in stroke.grace_velocities]
        for index, (instrument, velocity) in enumerate(graces):
            note = _add(measure, "note", dynamics=_dynamics(velocity))
            _add(note, "grace", slash="yes" if len(graces) == 1 else "no")
            _unpitched(note, instrument)
            _add(note, "instrument", id=self._ids[instrument])
            _fill(note, voice=voice, type="eighth" if len(graces) == 1 else "16th", stem=_stem(voice))
            _add(note, "notehead", instrument.head)
            for level in ("1", "2") if len(graces) > 1 else ():
                _add(note, "beam", _link(index > 0, index + 1 < len(graces)), number=level)
            if not index:
                _add(note, "notations/slur", type="start", number=str(voice), placement="below")
        return bool(graces)

    def _note(
        self, measure: Element, value: Value, voice: int, stroke: Stroke | None, joins: bool
    ) -> Element:
        note = _add(measure, "note")
        if joins:
            _add(note, "chord")
        if stroke:
            note.set("dynamics", _dynamics(stroke.hit.velocity))
            _unpitched(note, stroke.instrument)
        else:
            _add(note, "rest")
        _add(note, "duration", value.ticks)
        if stroke:
            _add(note, "instrument", id=self._ids[stroke.instrument])
        halvings, is_dotted = _shape(value.written_ticks)
        _fill(note, voice=voice, type=_TYPES[halvings], **({"dot": None} if is_dotted else {}))
        if value.tuplet:
            count = value.tuplet[1]
            _fill(_add(note, "time-modification"), actual_notes=count, normal_notes=count * 2 // 3)
        if stroke:
            _add(note, "stem", _stem(voice))
            is_ghost = stroke.hit.articulation == "ghost"
            _add(note, "notehead", stroke.instrument.head, **({"parentheses": "yes"} if is_ghost else {}))
        return note

    def _notations(
        self,
        note: Element,
        chord: Sequence[Stroke],
        bracket: dict[str, str],
        is_slurred: bool,
        sign: str | None,
        voice: int,
    ) -> None:
        notations, side = Element("notations"), "above" if voice == 1 else "below"
        if is_slurred:
            _add(notations, "slur", type="stop", number=str(voice))
        if bracket:
            _add(notations, "tuplet", placement=side, **bracket)
        if any(stroke.is_accented for stroke in chord):
            _add(notations, "articulations/accent", placement=side)
        if sign:
            _add(notations, f"technical/{sign}", placement=side)
        if len(notations):
            note.append(notations)


def _direction(measure: Element, kind: str, text: str | None = None, side: str = "above") -> Element:
    return _add(_add(measure, "direction", placement=side), f"direction-type/{kind}", text)


def _unpitched(note: Element, instrument: Instrument) -> None:
    _fill(_add(note, "unpitched"), display_step=instrument.line[0], display_octave=instrument.line[1])


def _dynamics(velocity: float) -> str:
    return f"{100 * midi_velocity(velocity) / _FORTE:.0f}"


def _stem(voice: int) -> str:
    return "up" if voice == 1 else "down"


def _shape(ticks: int) -> tuple[int, bool]:
    """A written length's index in :data:`_TYPES`, and whether it has a dot."""
    halvings = next(count for count in range(len(_TYPES)) if WHOLE >> count <= ticks)
    return halvings, ticks > WHOLE >> halvings


def _link(has_before: bool, has_after: bool) -> str:
    return "continue" if has_before and has_after else "end" if has_before else "begin"


def _beams(beat: Sequence[Value]) -> Iterator[list[str]]:
    """Each value's beams. They run from a beat's first short note to its last, over any rests between."""
    counts = [max(_shape(value.written_ticks)[0] - _TYPES.index("quarter"), 0) for value in beat]
    beamed = [index for index, value in enumerate(beat) if counts[index] and not value.is_rest]
    span = range(beamed[0], beamed[-1] + 1) if len(beamed) > 1 else range(0)
    counts = [count if index in span else 0 for index, count in enumerate(counts)]
    for before, count, after in zip([0, *counts], counts, [*counts[1:], 0], strict=False):
        hook = "backward hook" if before >= after else "forward hook"
        yield [
            _link(before > level, after > level) if max(before, after) > level else hook
            for level in range(count)
        ]


def _brackets(beat: Sequence[Value]) -> Iterator[dict[str, str]]:
    """The attributes that start or stop a tuplet at each value. One that its beam spans needs no bracket."""
    for tuplet, group in groupby(beat, lambda value: value.tuplet):
        values = list(group)
        marks: list[dict[str, str]] = [{} for _ in values]
        if tuplet:
            is_spanned = len(values) == len(beat) and not (values[0].is_rest or values[-1].is_rest)
            marks[0], marks[-1] = (
                {"type": "start", "bracket": "no" if is_spanned else "yes"},
                {"type": "stop"},
            )
        yield from marks
