"""The halves of the step as TorchScript graphs of fixed shapes.

They are recorded as they run, so whatever a stage's ``forward`` does in Python is what a host gets.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_flatten, tree_leaves, tree_unflatten

from drumnet.errors import DrumnetError
from drumnet.export.pacer import GATHERED_FRAMES, GATHERED_STEPS, Pacer, hints
from drumnet.inference.controls import Adjuster, Controls
from drumnet.inference.pipeline import Pipeline
from drumnet.model.bars.positions import BarPositions
from drumnet.model.beats.grid import STEP_FRAMES
from drumnet.model.beats.predictions import BeatPredictions
from drumnet.model.drums.picking import Detections
from drumnet.model.stages import Stages, TrackingState, TranscriptionState
from drumnet.vocabulary import ROLES

_State = TypeVar("_State")
READING_VALUES = Tensor.__bool__, Tensor.__float__, Tensor.__int__, Tensor.item, Tensor.tolist, Tensor.numpy


class TracedHalves(nn.Module):
    """:class:`drumnet.inference.streamer.Halves`, with a graph for each number of frames and of steps."""

    def __init__(self, pipeline: Pipeline, stages: Stages) -> None:
        super().__init__()
        self.controls, adjust = Controls(pipeline), Adjuster(pipeline, stages)

        def transcribe(audio: Tensor, settings: list[Tensor], state: TranscriptionState) -> object:
            adjust.sensitivity(settings[0])
            adjust.gate(settings[1])
            (_, looks, strokes), state = stages.transcribe(audio, state)
            return strokes, hints(pipeline.model.transcriber.picker, looks.logits), state

        def track(roll: Tensor, settings: list[Tensor], state: TrackingState) -> object:
            adjust.tempo_range(settings[0])
            return stages.track(roll, state)

        self.frame_counts = [GATHERED_STEPS * STEP_FRAMES, *range(GATHERED_FRAMES, 0, -1)]
        self.step_counts = list(range(GATHERED_STEPS, 0, -1))
        first, second = stages.initial_state(1)
        audio = [torch.zeros(1, count * stages.resampler.hop_samples) for count in self.frame_counts]
        rolls = [torch.zeros(1, count * STEP_FRAMES, len(ROLES)) for count in self.step_counts]
        self.first = _Half(transcribe, audio, [self.controls.sensitivity, self.controls.gate_db], first)
        self.second = _Half(track, rolls, [self.controls.tempo_range], second)
        self.pacer = Pacer(stages.resampler.hop_samples)

    def reset(self) -> None:
        self.first.reset()
        self.second.reset()
        self.pacer.reset()

    def transcribe(self, audio: Tensor) -> Detections:
        settings = [self.controls.sensitivity, self.controls.gate_db]
        found, time, velocity, confidence, roll, hinted = self.first(audio, settings)
        self.pacer.note_hints(hinted)
        return Detections(found, time, velocity, confidence, roll)

    def track(self, roll: Tensor) -> tuple[BeatPredictions, BarPositions]:
        outputs = self.second(roll, [self.controls.tempo_range])
        announced, ahead, period, mass, continued, own, lost, position, meter, confidence = outputs
        pulses = BeatPredictions(announced, ahead, period, mass, continued, own, lost)
        self.pacer.note_beats(pulses)
        return pulses, BarPositions(position, meter, confidence)


class _Half(nn.Module):
    """Holds a half's state, which comes last in its results, and runs the graph for the input's length."""

    state: list[Tensor]

    def __init__(
        self,
        half: Callable[[Tensor, list[Tensor], _State], object],
        examples: list[Tensor],
        settings: list[Tensor],
        state: _State,
    ) -> None:
        super().__init__()
        self.initial, layout = tree_flatten(state)
        self.lengths = [example.shape[1] for example in examples]
        self.reset()

        def flat(inputs: Tensor, settings: list[Tensor], state: list[Tensor]) -> list[Tensor]:
            with _FixedShapes():
                return tree_leaves(half(inputs, settings, tree_unflatten(state, layout)))

        self.graphs = nn.ModuleList(
            _Graph(torch.jit.trace(flat, (example, settings, self.state), strict=False, check_trace=False))
            for example in examples
        )

    def reset(self) -> None:
        self.state = [leaf.clone() for leaf in self.initial]

    def forward(self, inputs: Tensor, settings: list[Tensor]) -> list[Tensor]:
        chosen, outputs = self.lengths.index(inputs.shape[1]), self.state
        for index, graph in enumerate(self.graphs):
            if index == chosen:
                outputs = graph(inputs, settings, self.state)
        self.state = outputs[-len(self.state) :]
        return outputs[: -len(self.state)]


class _Graph(nn.Module):
    def __init__(self, function: Callable[[Tensor, list[Tensor], list[Tensor]], list[Tensor]]) -> None:
        super().__init__()
        self.function = function

    def forward(self, inputs: Tensor, settings: list[Tensor], state: list[Tensor]) -> list[Tensor]:
        return self.function(inputs, settings, state)


class _FixedShapes(TorchFunctionMode):
    """Keeps arithmetic on shapes, and views that change nothing, out of a trace, and refuses branches."""

    def __torch_function__(
        self,
        func: Callable[..., object],
        types: object,
        args: Sequence[object] = (),
        kwargs: Mapping[str, object] | None = None,
    ) -> object:
        if func in READING_VALUES:
            raise DrumnetError("a stage reads a tensor's values in Python; to export it, use torch.where")
        with warnings.catch_warnings(action="ignore", category=torch.jit.TracerWarning):
            result = func(*args, **kwargs or {})
            if isinstance(result, torch.Size):
                return torch.Size(map(int, result))
            if not isinstance(result, Tensor):
                return result
            if func in (Tensor.size, Tensor.numel):
                return int(result)
            source = args[0] if args else None
            is_same = isinstance(source, Tensor) and result is not source and result.is_set_to(source)
            return source if is_same else result
