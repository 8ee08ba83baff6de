"""MIDI notes in place of the transcriber's hits: a whole file's, or a kit's as they are played."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from drumnet.events import Beat, Hit
from drumnet.inference.pipeline import Pipeline
from drumnet.inference.recordings import Progress
from drumnet.inference.rows import RowWriter, hit_rows, roll_of, used
from drumnet.inference.tracking import bar_positions, beat_rows, live_beat_rows
from drumnet.io.midi import Notes
from drumnet.meters import METERS
from drumnet.model.beats.grid import STEP_FRAMES
from drumnet.model.beats.track import Track
from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.model.metrical_pass.stage import Takes

#: No stage remembers anything for so long, so a longer silence is skipped.
_LONGEST_SILENCE_SECONDS = 30.0

#: A beat that comes more periods than this after the last starts a new count.
_LONGEST_BEAT = 1.5

#: A hit may merge with its neighbours, so a live roll is drawn this much wider on both sides.
_CONTEXT_FRAMES = 4 * STEP_FRAMES


def as_hits(notes: Notes) -> list[Hit]:
    """The notes as hits, named by their labels."""
    columns = notes.times.tolist(), notes.labels.tolist(), notes.velocities.tolist()
    return [Hit(*fields, confidence=1.0) for fields in zip(*columns, strict=True)]


def track_hits(
    pipeline: Pipeline, hits: Sequence[Hit], duration: float, causal: bool, progress: Progress | None = None
) -> np.ndarray:
    """The rows of hits, onsets and beats."""
    rows = hit_rows(sorted(hits, key=lambda hit: hit.time), pipeline.model.drums)
    skipped = _skipped(np.append(rows[:, 0], duration))
    packed = np.column_stack([rows[:, 0] - skipped[:-1], rows[:, 1:]])
    frames = (duration - skipped[-1]) / FRAME_SECONDS
    steps = math.ceil(frames) // STEP_FRAMES + 2
    roll = _roll(pipeline, packed, 0, steps * STEP_FRAMES).to(pipeline.device)

    def advance(share: float) -> None:
        if progress:
            progress(share * duration, duration)

    stages = pipeline.stages()
    writer = RowWriter(pipeline.model.drums, stages.resampler, onsets=False).to(pipeline.device)
    if causal:
        beats = live_beat_rows(stages, writer, roll, np.array([math.ceil(frames)]), advance)[0].numpy()
    else:
        anchors = np.append(rows[:, 0], duration)
        pins = np.interp(pipeline.downbeats, np.append(0, anchors), np.append(0, anchors - skipped)).tolist()
        take = Takes.of(roll, roll, None, np.array([frames + ROLL_LAG_FRAMES]))
        beats = beat_rows(pipeline, stages, writer, roll, take, pins, advance)[0].numpy()
    # A beat in a silence follows the hit before it, unless it leads into the next by a second or less.
    beats[:, 0] += np.append(0, skipped[:-1])[packed[:, 0].searchsorted(beats[:, 0] + 1)]
    return np.concatenate([rows, beats[beats[:, 0] <= duration]])


def count_bars(
    pipeline: Pipeline, hits: Sequence[Hit], beats: Sequence[Beat], downbeats: Sequence[float]
) -> list[Beat]:
    """The same beats in the bars that the hits suggest. One starts nearest each of the ``downbeats``."""
    rows, times = hit_rows(hits, pipeline.model.drums), np.array([beat.time for beat in beats]).clip(min=0)
    events = np.unique(np.concatenate([rows[:, 0], times]))
    packed = events - _skipped(events)
    rows[:, 0] = np.interp(rows[:, 0], events, packed)
    roll = _roll(pipeline, rows, 0, (int(packed[-1] / FRAME_SECONDS) // STEP_FRAMES + 3) * STEP_FRAMES)
    frames, pins = (
        np.interp(each, events, packed) / FRAME_SECONDS + ROLL_LAG_FRAMES for each in (times, downbeats)
    )
    periods = np.array([60 / beat.tempo / FRAME_SECONDS for beat in beats], np.float32)
    continued = torch.from_numpy(np.diff(frames, prepend=-np.inf) < _LONGEST_BEAT * periods)
    ones = torch.ones(len(beats))
    track = Track(torch.from_numpy(frames), torch.from_numpy(periods), ones, continued, -ones.long())
    take = Takes.of(roll, roll.to(pipeline.device), None, np.array([roll.shape[1]]))
    places = bar_positions(pipeline, pipeline.stages(), take.hits, take, [track], pins)
    counted = zip(beats, places.position.tolist(), places.meter.tolist(), strict=True)
    return [replace(beat, position=at, time_signature=METERS[meter].name) for beat, at, meter in counted]


def _skipped(times: np.ndarray) -> np.ndarray:
    """The seconds of long silences, in whole steps, that lie before each of some rising times."""
    step_seconds, silences = STEP_FRAMES * FRAME_SECONDS, np.diff(times, prepend=0)
    return np.cumsum((silences - _LONGEST_SILENCE_SECONDS).clip(min=0) // step_seconds) * step_seconds


class NoteStreamer:
    """The notes of a MIDI kit in, rows of hits, onsets and beats out."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self._stages = pipeline, pipeline.stages()
        self._writer = RowWriter(pipeline.model.drums, self._stages.resampler, onsets=False)
        self._state = self._stages.tracking_state(1)
        self._recent = hit_rows([], ())
        self._tracked_frames = 0

    def __call__(self, hits: Sequence[Hit], now: float) -> Tensor:
        """Take the notes since the last call. No more will come from before ``now``."""
        rows = hit_rows(hits, self._pipeline.model.drums)
        self._recent = np.concatenate([self._recent, rows])
        frames = int(now / FRAME_SECONDS) // STEP_FRAMES * STEP_FRAMES - self._tracked_frames
        if frames <= 0:
            return torch.from_numpy(rows)
        first = self._tracked_frames - _CONTEXT_FRAMES
        wide = _roll(self._pipeline, self._recent, first, frames + 2 * _CONTEXT_FRAMES)
        roll = wide[:, _CONTEXT_FRAMES:-_CONTEXT_FRAMES]
        (pulses, places), self._state = self._stages.track(roll, self._state)
        beats = used(self._writer.steps(pulses, places, self._tracked_frames))
        self._tracked_frames += frames
        self._recent = self._recent[self._recent[:, 0] >= (first + frames) * FRAME_SECONDS]
        return torch.cat([torch.from_numpy(rows), beats])


def _roll(pipeline: Pipeline, rows: np.ndarray, first_frame: int, frames: int) -> Tensor:
    """``[1, frames, roles]``, which trails the hits as a transcriber's would."""
    return roll_of(rows, rows[:, 0] / FRAME_SECONDS - first_frame, pipeline.model.drums, frames)[None]
