"""Results as MIDI files."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from drumnet.errors import warn
from drumnet.events import Analysis, Hit
from drumnet.io.files import MARK, StrPath, atomic_write
from drumnet.io.midi import DRUM_CHANNEL, midi_note, midi_velocity, require_notes
from drumnet.io.note_maps import OutNoteMap
from drumnet.io.results.part import quantized
from drumnet.io.results.tempo_map import TempoMap, constant, following
from drumnet.notation.grid import SIXTEENTH, TICKS_PER_QUARTER, Grid
from drumnet.notation.strokes import Stroke

#: How far a quantised grace note lies from the next note: 21 ms at 120 BPM.
_GRACE_TICKS = 40


class MidiOptions(NamedTuple):
    """How MIDI is written, as :func:`drumnet.analyze` describes it."""

    quantize: bool = False
    constant_tempo: bool = False
    out_note_map: OutNoteMap | None = None


def write_midi(analysis: Analysis, path: StrPath, options: MidiOptions | None = None) -> None:
    """Write the hits on channel 10, by default at their true times under the beats' tempo map."""
    import mido

    def track(events: list[tuple[int, mido.Message | mido.MetaMessage]]) -> mido.MidiTrack:
        messages, now = mido.MidiTrack(), 0
        for tick, message in sorted(events, key=lambda event: event[0]):
            message.time, now = tick - now, tick
            messages.append(message)
        messages.append(mido.MetaMessage("end_of_track", time=max(end - now, 0)))
        return messages

    require_notes(analysis)
    options, sections = options or MidiOptions(), analysis.sections or []
    if options.quantize and not analysis.beats:
        warn(f"{path}: there is no pulse to quantise to, so the notes keep their times")
    others = [*(section.start for section in sections), analysis.duration]
    tempo_map, notes, (*markers, end) = _laid_out(analysis, options, others)

    conductor = [(0, mido.MetaMessage("text", text=MARK))]
    conductor += [
        (at, mido.MetaMessage("time_signature", **new._asdict())) for at, new in tempo_map.signatures
    ]
    conductor += [(tick, mido.MetaMessage("set_tempo", tempo=tempo)) for tick, tempo in tempo_map.tempi]
    for tick, section in zip(markers, sections, strict=True):
        conductor.append((tick, mido.MetaMessage("marker", text=section.label.encode().decode("latin-1"))))

    drums = [(0, mido.MetaMessage("track_name", name="Drums"))]
    keys = options.out_note_map(analysis.notes) if options.out_note_map else analysis.notes
    pitches, starts = [midi_note(hit, keys) for _, hit in notes], [start for start, _ in notes]
    for (start, hit), pitch, stop in zip(notes, pitches, _stops(pitches, starts), strict=True):
        note = {"channel": DRUM_CHANNEL, "note": pitch}
        if hit.articulation == "flam":  # it has no note of its own
            drums.append((start, mido.MetaMessage("text", text="flam")))
        drums.append((start, mido.Message("note_on", velocity=midi_velocity(hit.velocity), **note)))
        drums.append((stop, mido.Message("note_off", **note)))

    file = mido.MidiFile(type=1, ticks_per_beat=TICKS_PER_QUARTER, tracks=[track(conductor), track(drums)])
    with atomic_write(path) as temporary:
        file.save(temporary)


def _laid_out(
    analysis: Analysis, options: MidiOptions, others: Sequence[float]
) -> tuple[TempoMap, list[tuple[int, Hit]], list[int]]:
    """The tempo map, each hit with its tick in order, and the ticks of some ``others`` times."""
    if options.quantize and analysis.beats:
        grid, strokes = quantized(analysis)
        first = strokes[0].tick if strokes else grid.ticks[0]
        tempo_map = (
            constant(grid, first, keeps_bars=True) if options.constant_tempo else following(grid, first)
        )
        places = (grid.places(others) / SIXTEENTH).round().astype(int) * SIXTEENTH - tempo_map.origin
        notes = sorted(_notes(strokes, tempo_map.origin), key=lambda note: note[0])
        return tempo_map, notes, places.clip(min=0).tolist()
    tempo_map, times = TempoMap(), [hit.time for hit in analysis.hits]
    if analysis.beats:
        grid = Grid(analysis.beats)
        first = round(grid.places(min(times, default=grid.times[0])) / SIXTEENTH) * SIXTEENTH
        tempo_map = (
            constant(grid, first, keeps_bars=False) if options.constant_tempo else following(grid, first)
        )
    return tempo_map, list(zip(tempo_map.ticks(times), analysis.hits, strict=True)), tempo_map.ticks(others)


def _notes(strokes: Sequence[Stroke], origin: int) -> Iterator[tuple[int, Hit]]:
    """A grace note that would come before the file's start follows its stroke."""
    for stroke in strokes:
        for count, hit in enumerate([stroke.hit, *stroke.graces[::-1]]):
            yield abs(stroke.tick - origin - count * _GRACE_TICKS), hit


def _stops(pitches: list[int], starts: list[int]) -> list[int]:
    """A note lasts a thirty-second, or until its drum is struck again."""
    next_start: dict[int, int] = {}
    stops = []
    for pitch, start in zip(reversed(pitches), reversed(starts), strict=True):
        stop = start + SIXTEENTH // 2
        stops.append(min(stop, next_start.get(pitch, stop)))
        next_start[pitch] = start
    return stops[::-1]
