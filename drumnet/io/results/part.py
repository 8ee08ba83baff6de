"""A result's hits on the grid that its notation and its quantised MIDI share."""

from drumnet.events import Analysis
from drumnet.io.midi import midi_note, require_notes
from drumnet.io.note_maps import GENERAL_MIDI
from drumnet.notation.grid import Grid
from drumnet.notation.staff import instruments
from drumnet.notation.strokes import Stroke, strokes_of


def quantized(analysis: Analysis) -> tuple[Grid, list[Stroke]]:
    """A drum's MIDI note says what it is, whatever it is called. So does an articulation's."""
    require_notes(analysis)
    hits, grid = sorted(analysis.hits, key=lambda hit: hit.time), Grid(analysis.beats)
    notes = [midi_note(hit, analysis.notes) for hit in hits]
    sounds = [
        (hit.drum if note == analysis.notes[hit.drum] else GENERAL_MIDI.get(note, hit.drum), note)
        for hit, note in zip(hits, notes, strict=True)
    ]
    placed = instruments(sounds, GENERAL_MIDI.values())
    return grid, strokes_of(hits, [placed[sound] for sound in sounds], grid)
