"""A sound check from a take whose hits are labelled: the strokes that were played alone."""

from collections import Counter
from pathlib import Path

import numpy as np

from drumnet.errors import DrumnetError
from drumnet.inference.corrections import read_corrected
from drumnet.inference.pipeline import Pipeline
from drumnet.io.note_maps import NoteMap
from drumnet.kit.sound_check import SoundCheck
from drumnet.kit.strokes import Stroke, read_strokes
from drumnet.model.drumnet import DrumNet

#: Strokes that are closer count as one, and a label is so near its stroke.
_GAP_SECONDS, _NEAR_SECONDS = 0.07, 0.03
_LEAST_STROKES = 3


def read_labelled(path: Path, model: DrumNet) -> SoundCheck:
    """From a JSON result or a file of hits, and the audio that it belongs to."""
    take, _, recording, _ = read_corrected(path, Pipeline(model), NoteMap(None, model.drums), None, False)
    if recording is None or recording.path is None:
        raise DrumnetError(f"{path}: its audio was not found; put that beside it, under the same name")
    times, alone = np.array([hit.time for hit in take.hits]), dict[str, list[Stroke]]()
    for stroke in read_strokes(recording.path, _GAP_SECONDS):
        near = take.hits[
            slice(*times.searchsorted([stroke.time - _NEAR_SECONDS, stroke.time + _GAP_SECONDS]))
        ]
        if len(near) == 1 and near[0].time < stroke.time + _NEAR_SECONDS:
            alone.setdefault(near[0].drum, []).append(stroke)
    check, counts = SoundCheck(files=[recording.path]), Counter(hit.drum for hit in take.hits)
    for name, strokes in alone.items():
        check.add(name, _clearest(strokes), len(strokes))
    if not alone:
        raise DrumnetError(f"{path}: no labelled drum is ever struck alone; record each by itself too")
    check.warnings += [
        f"{name}: is never struck alone, and is left out" for name in counts if name not in alone
    ]
    return check


def _clearest(strokes: list[Stroke]) -> list[Stroke]:
    """The half that has least of earlier strokes ringing in it."""
    ordered = sorted(strokes, key=lambda stroke: stroke.ringing)
    return ordered[: max(len(strokes) // 2, _LEAST_STROKES)]
