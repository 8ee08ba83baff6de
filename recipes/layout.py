"""Write performances and songs in the layouts that training reads."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

import mido
import numpy as np

from drumnet.data.filters import normalise
from drumnet.data.groove import Take
from drumnet.data.performance import Performance
from drumnet.io.audio import write_audio
from drumnet.io.files import atomic_write, write_text
from drumnet.io.midi import DRUM_CHANNEL, PITCH_LABELS
from drumnet.meters import METERS, meter_of
from drumnet.model.frontend.timing import SAMPLE_RATE
from drumnet.vocabulary import CHORD, NOTE

_COLUMNS = ("midi_filename", "split", "style", "beat_type", "time_signature", "bpm", "duration")
_TICKS_A_SECOND = 2000  # at MIDI's default of 120 BPM


def write_takes(out: Path, takes: Iterable[Take]) -> None:
    """As the Groove MIDI Dataset. Each take keeps one tempo and meter, and starts on the downbeat."""
    index = io.StringIO()
    rows = csv.writer(index)
    rows.writerow(_COLUMNS)
    pitches = {label: pitch for pitch, label in enumerate(PITCH_LABELS)}
    for name, style, _, take in takes:
        ticks = np.diff(np.rint(take.times * _TICKS_A_SECOND), prepend=0).astype(int).tolist()
        velocities = np.rint(127 * take.velocities).clip(1, 127).astype(int).tolist()
        track = mido.MidiTrack(
            mido.Message("note_on", channel=DRUM_CHANNEL, note=pitches[label], velocity=velocity, time=tick)
            for tick, label, velocity in zip(ticks, take.labels, velocities, strict=True)
        )
        with atomic_write(out / f"{name}.mid") as temporary:
            mido.MidiFile(ticks_per_beat=_TICKS_A_SECOND // 2, tracks=[track]).save(temporary)
        meter = METERS[take.meters[0]]
        bpm = 60 * meter.beat_quarters / (take.beats[1] - take.beats[0])
        rows.writerow(
            [f"{name}.mid", "train", style, "beat", meter.name.replace("/", "-"), bpm, take.duration]
        )
    write_text(out / "info.csv", index.getvalue())


def counted(seconds: float, beats: np.ndarray, per_bar: int = 4) -> Performance:
    """Beats from a downbeat, with nothing known of what is played."""
    nothing = Performance.without_beats(seconds, np.zeros(0), np.zeros(0, object), np.zeros(0))
    return nothing.with_beats(beats, meter_of(f"{per_bar}/4"))


def write_song(stem: Path, audio: np.ndarray, played: Performance) -> None:
    """As :func:`drumnet.data.synthesis.backing.read_songs` reads it. The audio, last, marks it done."""
    played = played.excerpt(0, played.duration - 0.001)  # or rounding could put a beat past the end
    is_pitched = played.on((NOTE, CHORD))
    for kind, part in ("hits", played.only(is_pitched)), ("drums", played.only(~is_pitched)):
        if rows := list(zip(part.times, part.labels, part.velocities, strict=True)):
            write_text(Path(f"{stem}.{kind}"), "".join("{:.4f}\t{}\t{:.3f}\n".format(*row) for row in rows))
    beats = zip(played.beats, played.positions, strict=True)
    write_text(Path(f"{stem}.beats"), "".join(f"{time:.4f}\t{position}\n" for time, position in beats))
    write_audio(Path(f"{stem}.flac"), 0.9 * normalise(audio), SAMPLE_RATE)
