"""A take that the user has put right, as an input. Its events are kept, and only what is missing is found."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drumnet.errors import DrumnetError
from drumnet.events import Analysis, Beat, Hit
from drumnet.inference.ghosts import with_ghosts
from drumnet.inference.labelled import drums_of, read_hits
from drumnet.inference.notes import count_bars, track_hits
from drumnet.inference.pipeline import Pipeline
from drumnet.inference.rows import events_of, onsets_of
from drumnet.io.audio import Recording
from drumnet.io.corrected import CorrectedFiles
from drumnet.io.labels import read_beats
from drumnet.io.limits import MAX_SECONDS
from drumnet.io.note_maps import NoteMap, label_key
from drumnet.io.results.document import read_result
from drumnet.meters import meter_of
from drumnet.model.bars.pins import reaches
from drumnet.model.drums.roll import TOGETHER_SECONDS
from drumnet.vocabulary import OTHER, Drum

#: Without audio, a take lasts so much longer than its last label.
_RING_SECONDS = 1.0
#: That of an only beat, and the range that a result can hold.
_USUAL_TEMPO, _TEMPI = 120.0, (1.0, 10_000.0)


class Corrected(NamedTuple):
    """A take's events, every drum that they name, its audio if that was found, and the files read."""

    analysis: Analysis
    drums: list[Drum]
    recording: Recording | None
    inputs: list[Path]


def read_corrected(
    path: Path, pipeline: Pipeline, note_map: NoteMap, channel: int | None, causal: bool
) -> Corrected:
    """From a JSON result, or from hits and any beats beside them. The ``made_by`` is left empty."""
    files, model_drums = CorrectedFiles(path), pipeline.model.drums
    if files.is_beats:
        raise DrumnetError(f"{path}: holds only beats; give the take's .hits, and this is read with it")
    earlier = _earlier(files)
    if files.is_result:
        corrected, times, positions = _from_result(files, model_drums, channel), np.zeros(0), None
    else:
        times, positions = read_beats(files.beats) if files.beats else (np.zeros(0), None)
        corrected = _from_labels(files, earlier, model_drums, note_map, channel, times.max(initial=0))
    take = corrected.analysis
    pipeline.require_downbeats_within(take.duration, path)
    played = _as_played_by(model_drums, take, corrected.drums)
    if len(times):
        take.beats = _labelled(
            pipeline, played, times, positions, earlier.time_signature if earlier else None
        )
    if take.beats and _fit_the_options(pipeline, take):
        take.beats = _recounted(pipeline, played, take)
    else:
        pipeline.require_midi(path, "has only events")
        events = events_of(
            track_hits(pipeline, played, take.duration, causal), [each.name for each in model_drums]
        )
        take.beats = [event for event in events if isinstance(event, Beat)]
    return corrected


def pinned(beats: Sequence[Beat], downbeats: Sequence[float]) -> list[Beat]:
    """Beats in the same meters, counted so that a bar starts at the one nearest each of the ``downbeats``."""
    times = np.array([beat.time for beat in beats])
    pins = np.isin(np.arange(len(beats)), ((times[:-1] + times[1:]) / 2).searchsorted(downbeats))
    follows = [
        (after.position, after.time_signature) == (before.position % before.meter + 1, before.time_signature)
        for before, after in pairwise(beats)
    ]
    counted = list(beats)
    for pin, first, end in reaches(follows, pins.tolist()):
        for number in range(first, end):
            counted[number] = replace(beats[number], position=(number - pin) % beats[pin].meter + 1)
    return counted


def _from_result(files: CorrectedFiles, model_drums: Sequence[Drum], channel: int | None) -> Corrected:
    """A drum that was typed in another letter case is the same drum."""
    take = read_result(files.path)
    known = {label_key(name): name for name in take.notes}
    names = {
        hit.drum: hit.drum if hit.drum in take.notes else known.get(label_key(hit.drum), hit.drum)
        for hit in take.hits
    }
    hits = [replace(hit, drum=names[hit.drum]) for hit in take.hits]
    drums = drums_of(hits, model_drums, take.notes)
    notes = take.notes | {drum.name: drum.note for drum in drums if drum.name in names.values()}
    kept = replace(take, source=str(files.path), made_by={}, notes=notes, hits=hits)
    return Corrected(kept, drums, files.recording(take, 0, channel), files.inputs)


def _from_labels(
    files: CorrectedFiles,
    earlier: Analysis | None,
    model_drums: Sequence[Drum],
    note_map: NoteMap,
    channel: int | None,
    last_beat: float,
) -> Corrected:
    """The hits, with no beats yet."""
    hits, others = read_hits(files.path, model_drums, note_map, earlier.hits if earlier else ())
    drums = drums_of(hits, model_drums, earlier.notes if earlier else {})
    times = [*others, *(hit.time for hit in hits)]
    latest = max([0.0, *times])
    recording = files.recording(earlier, latest, channel)
    end = recording.duration if recording else earlier.duration if earlier else latest + _RING_SECONDS
    duration, notes = (
        min(max(end, latest, float(last_beat)), MAX_SECONDS),
        {each.name: each.note for each in drums},
    )
    take = Analysis(str(files.path), duration, {}, notes, onsets_of(times), with_ghosts(hits, drums), [])
    return Corrected(take, drums, recording, files.inputs)


def _earlier(files: CorrectedFiles) -> Analysis | None:
    """The result from which the labels were written. Any other JSON of that name is no concern of theirs."""
    try:
        return read_result(files.result) if files.result and not files.is_result else None
    except DrumnetError:
        return None


def _as_played_by(model_drums: Sequence[Drum], take: Analysis, drums: Sequence[Drum]) -> list[Hit]:
    """The hits and onsets under names that the model knows, by their roles, for the beat and bar stages."""
    by_role = {drum.role: drum.name for drum in reversed(model_drums)}
    names = {drum.name: by_role.get(drum.role, OTHER) for drum in drums}
    hits = [replace(hit, drum=names[hit.drum]) for hit in take.hits]
    times, onsets = np.array([hit.time for hit in hits]), np.array(take.onsets)
    is_alone = times.searchsorted(onsets - TOGETHER_SECONDS) == times.searchsorted(onsets + TOGETHER_SECONDS)
    return hits + [Hit(time, OTHER, 0.5, 1.0) for time in onsets[is_alone].tolist()]


def _fit_the_options(pipeline: Pipeline, take: Analysis) -> bool:
    """Another method for beats, or a tempo that these beats don't have, asks for new ones."""
    low, high = pipeline.tempo or _TEMPI
    return pipeline.is_default("beats") and (not pipeline.tempo or low <= (take.tempo or low) <= high)


def _recounted(pipeline: Pipeline, played: Sequence[Hit], take: Analysis) -> list[Beat]:
    """The same beats, in the bars that any options ask for."""
    if pipeline.meter in (None, take.time_signature) and pipeline.is_default("bars"):
        return pinned(take.beats, pipeline.downbeats)
    return count_bars(pipeline, played, take.beats, pipeline.downbeats)


def _labelled(
    pipeline: Pipeline,
    played: Sequence[Hit],
    times: np.ndarray,
    positions: np.ndarray | None,
    hint: str | None,
) -> list[Beat]:
    """Beats from their labels, which lack a tempo, a time signature, and at times a position."""
    intervals = np.pad(np.diff(times) if len(times) > 1 else [60 / _USUAL_TEMPO], (1, 2), "reflect")
    tempi = (60 / np.median(sliding_window_view(intervals, 3), axis=1)).clip(*_TEMPI)  # a gap is no tempo
    beats = [Beat(time, 1, tempo, 1.0) for time, tempo in zip(times.tolist(), tempi.tolist(), strict=False)]
    if positions is None:
        return count_bars(pipeline, played, beats, pipeline.downbeats)
    bars = np.append(0, np.diff(positions) <= 0).cumsum()
    lengths = _bar_lengths(positions[np.append(np.diff(bars) > 0, True)].tolist())
    usual = Counter(lengths).most_common(1)[0][0]
    known = (name for name in (pipeline.meter, hint) if name and meter_of(name).beats == usual)
    if (like := next(known, None)) is None:
        found = count_bars(pipeline, played, beats, times[positions == 1].tolist())
        like = _signature_like(Counter(beat.time_signature for beat in found), usual)
    signatures = [_signature(length, like) for length in lengths]
    return [
        replace(beat, position=position, time_signature=signatures[bar])
        for beat, position, bar in zip(beats, positions.tolist(), bars.tolist(), strict=True)
    ]


def _bar_lengths(lasts: list[int]) -> list[int]:
    """Each bar's meter in beats, from its last position. A lone short bar, or a last one, is cut short."""
    lengths: list[int] = []
    for length, run in groupby(lasts):
        count = len(list(run))
        lengths += [max(length, lengths[-1]) if lengths and count == 1 else length] * count
    return lengths if len(lengths) > 1 or lengths[0] > 2 else [4]


def _signature_like(found: Mapping[str, int], beats: int) -> str:
    """The one in which the model ``found`` most beats, if its beat suits a bar of so many, or else 4/4."""
    name = max(found, key=found.__getitem__)
    quarters = meter_of(name).beat_quarters
    suits = (quarters > 1 and beats <= 4) or (quarters < 1 and beats > 4)
    return name if suits else "4/4"


def _signature(beats: int, like: str) -> str:
    """The time signature of so many beats that are like another's, or else of so many quarters."""
    count, unit = map(int, like.split("/"))
    name = f"{beats * count // meter_of(like).beats}/{unit}"
    return name if meter_of(name).beats == beats and len(name) < 6 else f"{beats}/4"
