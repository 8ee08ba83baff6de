"""The whole pipeline as one C file and its header."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, cast

import torch
from torch import Tensor, nn
from torch.utils._pytree import tree_flatten, tree_leaves, tree_unflatten

from drumnet.export.c.loops import Port, literal
from drumnet.export.c.recorder import record
from drumnet.export.c.source import c_source, defines, runtime, string_literal
from drumnet.inference.controls import OPEN_GATE_DB, Adjuster, Controls
from drumnet.inference.pipeline import Pipeline
from drumnet.inference.rows import COLUMNS, EXPORTED_COLUMNS, RowWriter
from drumnet.inference.streamer import live_stages
from drumnet.io.files import MARK
from drumnet.io.limits import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE
from drumnet.meters import METERS
from drumnet.model.beats.filter import FASTEST_BPM, SLOWEST_BPM
from drumnet.model.beats.grid import STEP_FRAMES
from drumnet.model.drums.picking import REPORT_FRAMES, ROLL_LAG_FRAMES
from drumnet.model.frontend.ending import ENDING_FRAMES, TAIL_FRAMES
from drumnet.model.frontend.resampler import Resampler
from drumnet.model.frontend.timing import HOP_SAMPLES, SAMPLE_RATE
from drumnet.version import __version__

HEADER = "drumnet.h"

#: The stream around the step, each part after those that it calls.
_SHELL = ("resampler.c", "ending.c", "queue.c", "stream.c")


class _Resampled(nn.Module):
    """In the resampler's place. Its shapes depend on the rate, so the shell has one that takes any."""

    def initial_state(self, batch: int) -> tuple[()]:
        return ()

    def forward(self, audio: Tensor, state: tuple[()]) -> tuple[Tensor, tuple[()]]:
        return audio, state


class _Halves:
    """The halves of the step on flat lists of tensors, with the controls as inputs and rows as outputs."""

    def __init__(self, pipeline: Pipeline) -> None:
        self.stages = live_stages(pipeline, SAMPLE_RATE)
        self.stages.resampler = cast(Resampler, _Resampled())
        self.adjust = Adjuster(pipeline, self.stages)
        # With this clock the rows count in frames, which the shell turns into seconds at its own rate.
        clock: Any = SimpleNamespace(frame_seconds=1.0, delay_seconds=0.0)
        self.writer = RowWriter(pipeline.model.drums, clock, onsets=False)
        first, second = self.stages.initial_state(1)
        (self.first, self._first_tree), (self.second, self._second_tree) = map(tree_flatten, (first, second))

    def transcribe(self, audio: Tensor, sensitivity: Tensor, gate_db: Tensor, *state: Tensor) -> list[Tensor]:
        """The rows of one frame's hits, its roll, and the next state."""
        self.adjust.sensitivity(sensitivity)
        self.adjust.gate(gate_db)
        (_, _, strokes), after = self.stages.transcribe(audio, tree_unflatten(state, self._first_tree))
        return [self.writer.hits(strokes, 0)[..., :EXPORTED_COLUMNS], strokes.roll, *tree_leaves(after)]

    def track(self, roll: Tensor, tempo_range: Tensor, *state: Tensor) -> list[Tensor]:
        """One step's row, the frames from its end to the next unannounced beat, and the next state."""
        self.adjust.tempo_range(tempo_range)
        (pulses, places), after = self.stages.track(roll, tree_unflatten(state, self._second_tree))
        row = self.writer.steps(pulses, places, 0)
        return [row, pulses.ahead + pulses.announced * pulses.period, *tree_leaves(after)]


def c_files(pipeline: Pipeline) -> tuple[str, str]:
    """The texts of the source and of :data:`HEADER`."""
    halves, controls, drums = _Halves(pipeline), Controls(pipeline), pipeline.model.drums
    sensitivity, gate_db, tempo_range = controls.sensitivity, controls.gate_db, controls.tempo_range
    first_inputs = _ports(audio=torch.zeros(1, HOP_SAMPLES), sensitivity=sensitivity, gate_db=gate_db)
    with torch.no_grad():
        hits, roll, *_ = halves.transcribe(*(port.example for port in first_inputs), *halves.first)
    second_inputs = _ports(step_roll=roll.repeat(1, STEP_FRAMES, 1), tempo_range=tempo_range)
    first_outputs = _ports(hits=hits, roll=roll)
    second_outputs = _ports(beat=hits.new_zeros(1, 1, COLUMNS), next_beat=torch.zeros(1, 1))
    first, second = _numbered("transcription", halves.first), _numbered("tracking", halves.second)
    routines = {
        "start": record(lambda: [*halves.first, *halves.second], [], first + second, halves.stages),
        "transcribe": record(halves.transcribe, first_inputs + first, first_outputs + first, halves.stages),
        "track": record(halves.track, second_inputs + second, second_outputs + second, halves.stages),
    }
    ports = first_inputs + first_outputs + second_inputs + second_outputs + first + second
    sizes = defines(
        VERSION=string_literal(__version__),
        DRUMS=len(drums),
        DRUM_NAMES=", ".join(string_literal(drum.name) for drum in drums),
        NAME_BYTES=max(len(drum.name.encode()) for drum in drums) + 1,
        METERS=len(METERS),
        TIME_SIGNATURES=", ".join(string_literal(meter.name) for meter in METERS),
        FIRST_SENSITIVITY=_floats(sensitivity),
        FIRST_TEMPO_RANGE=_floats(tempo_range),
        OPEN_GATE_DB=f"({literal(OPEN_GATE_DB, 'float')})",
        SLOWEST_BPM=literal(SLOWEST_BPM, "float"),
        FASTEST_BPM=literal(FASTEST_BPM, "float"),
        MIN_SAMPLE_RATE=MIN_SAMPLE_RATE,
        MAX_SAMPLE_RATE=MAX_SAMPLE_RATE,
        SAMPLE_RATE=SAMPLE_RATE,
        HOP_SAMPLES=HOP_SAMPLES,
        STEP_FRAMES=STEP_FRAMES,
        LATEST_REPORT_FRAMES=REPORT_FRAMES[1],
        ROLL_LAG_FRAMES=ROLL_LAG_FRAMES,
        ENDING_FRAMES=ENDING_FRAMES,
        TAIL_FRAMES=TAIL_FRAMES,
        ROLES=roll.shape[2],
        HIT_ROWS=hits.shape[1],
        COLUMNS=EXPORTED_COLUMNS,
    )
    notice = f"/* {MARK} {__version__}, from a model. To change it, export again. */\n"
    parts = [notice, f'#include "{HEADER}"\n', sizes, c_source(routines, ports), *map(runtime, _SHELL)]
    return "\n".join(parts), f"{notice}\n{runtime(HEADER)}"


def _ports(**examples: Tensor) -> list[Port]:
    return [Port.named(name, example) for name, example in examples.items()]


def _numbered(name: str, examples: Sequence[Tensor]) -> list[Port]:
    return [Port.named(f"{name}_{number}", example) for number, example in enumerate(examples)]


def _floats(values: Tensor) -> str:
    return ", ".join(literal(value, "float") for value in values.tolist())
