"""The hits played back beside the take, so that a missed or a false one can be heard."""

from bisect import bisect
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from drumnet.events import Analysis
from drumnet.io.audio import Recording, write_blocks
from drumnet.io.files import StrPath
from drumnet.io.midi import midi_note, require_notes
from drumnet.io.note_maps import GENERAL_MIDI
from drumnet.io.results.overlay import take_blocks, with_track
from drumnet.notation.strokes import GRACE_SHARE

#: From a drum's name, its hit's MIDI note and a sample rate, to a full stroke with a peak of up to 1.
Sampler = Callable[[str, int, int], np.ndarray]

_TAKE_PEAK, _STROKE_PEAK = 0.8, 0.6
#: Amplitude is velocity to this power, as in the model's training.
_DYNAMICS = 1.55
_GRACE_SECONDS = 0.025
#: The next stroke on a hi-hat stops an open one, with this time constant.
_CHOKE_SECONDS = 0.02


def write_playback(analysis: Analysis, path: StrPath, recording: Recording | None, sampler: Sampler) -> None:
    """Write the take on the left and the hits on the right. Without a recording, the hits are on both."""
    require_notes(analysis)
    take, rate = take_blocks(recording, analysis.duration, _TAKE_PEAK)
    pairs = with_track(take, _sounds(analysis, cache(sampler), rate))
    sides = ((block if recording else np.tanh(track), np.tanh(track)) for block, track in pairs)
    write_blocks(path, map(np.column_stack, sides), rate, channels=2)


def _sounds(analysis: Analysis, sampler: Sampler, rate: int) -> Iterator[tuple[int, np.ndarray]]:
    strokes = []
    for hit in analysis.hits:
        sound, level = (hit.drum, midi_note(hit, analysis.notes)), _STROKE_PEAK * hit.velocity**_DYNAMICS
        strokes.append((hit.time, *sound, level))
        if hit.articulation == "flam":
            strokes.append((hit.time - _GRACE_SECONDS, *sound, GRACE_SHARE**_DYNAMICS * level))
    strokes.sort()
    hats = [time for time, _, note, _ in strokes if GENERAL_MIDI.get(note, "").startswith("hihat")]
    for time, drum, note, level in strokes:
        samples = level * sampler(drum, note, rate)
        if GENERAL_MIDI.get(note) == "hihat_open" and (later := bisect(hats, time + _CHOKE_SECONDS)) < len(
            hats
        ):
            since = np.arange(len(samples)) / rate - (hats[later] - time)
            samples *= np.exp(-since.clip(min=0) / _CHOKE_SECONDS)
        yield round(time * rate), samples
