"""Saving a result in the format that a file's suffix names."""

from pathlib import Path

from drumnet.errors import UsageError
from drumnet.events import Analysis
from drumnet.io.audio import WRITTEN_SUFFIXES, Recording
from drumnet.io.files import StrPath, checked_path, require_not_an_input, write_text
from drumnet.io.midi import MIDI_SUFFIXES
from drumnet.io.results import CHART_ENDINGS, tables
from drumnet.io.results.clicks import write_clicks
from drumnet.io.results.document import as_document, json_text
from drumnet.io.results.jams import jams_text
from drumnet.io.results.midi import MidiOptions, write_midi
from drumnet.io.results.musicxml import musicxml_text
from drumnet.io.results.pdf import write_pdf
from drumnet.io.results.playback import Sampler, write_playback

#: The formats that are made from a result's document.
TEXTS = {
    ".json": json_text,
    ".csv": tables.csv_text,
    ".jams": jams_text,
    ".hits": tables.hits_text,
    ".beats": tables.beats_text,
    ".sections": tables.sections_text,
    ".fills": tables.fills_text,
}


def save(
    analysis: Analysis,
    path: StrPath,
    recording: Recording | None = None,
    midi: MidiOptions | None = None,
    sampler: Sampler | None = None,
) -> None:
    """Replace any file at ``path`` but the result's own input.

    The ``recording`` that was analysed gives the picture its waveform, and the clicks something to lie over.
    With a ``sampler``, audio whose name ends as ``take.playback.wav`` does gets the hits in place of clicks.
    """
    suffix = checked_path(path).suffix.lower()
    if suffix in CHART_ENDINGS and analysis.sections is None:
        raise UsageError(f"{path}: this result has no {suffix[1:]}; analyse the take with sections=True")
    require_not_an_input(path, analysis.source, recording.path if recording else None)
    if suffix in TEXTS:
        write_text(path, TEXTS[suffix](as_document(analysis)))
    elif suffix in MIDI_SUFFIXES:
        write_midi(analysis, path, midi)
    elif suffix == ".musicxml":
        write_text(path, musicxml_text(analysis))
    elif suffix == ".pdf":
        write_pdf(analysis, path)
    elif suffix in WRITTEN_SUFFIXES and sampler and Path(path).stem.lower().split(".")[-1] == "playback":
        write_playback(analysis, path, recording, sampler)
    elif suffix in WRITTEN_SUFFIXES:
        write_clicks(analysis, path, recording)
    elif suffix == ".png":
        from drumnet.io.plots.picture import write_picture  # matplotlib is slow to import

        write_picture(analysis, path, recording)
    else:
        suffixes = f"{' '.join(TEXTS)} .mid .musicxml .pdf .png .wav"
        raise UsageError(f"{path}: the suffix names no format; use one of {suffixes}")
