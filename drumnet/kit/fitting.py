"""From a sound check to a kit. The thesis chose thresholds on labelled takes; here they are rendered."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from drumnet.baselines.drums.templates import TemplateTranscriber, learn_templates
from drumnet.data.datasets.items import audio_fingerprint
from drumnet.data.filters import fade
from drumnet.kit.adaptation import adapt
from drumnet.kit.renderer import KitRenderer
from drumnet.kit.roles import CORE
from drumnet.kit.sound_check import SoundCheck
from drumnet.model.drumnet import DrumNet
from drumnet.model.frontend.timing import FRAME_SECONDS, SAMPLE_RATE
from drumnet.model.kit import MOST_TEMPLATES, STROKE_SAMPLES, Kit, Templates
from drumnet.model.storage import digest
from drumnet.vocabulary import Drum

_MOST_CLIPS, _CLIP_FRAMES = 40, 512
_NEAR_SECONDS = 0.03

#: Drummers play the core roles more often than the renderer does, so those need less evidence. Chosen on
#: Groove's validation split.
_CORE_SHARE = 0.75

#: For a drum that the clips never showed, and the least that any may have.
_FALLBACK, _LEAST = 1.0, 1e-4


def with_families(drums: Sequence[Drum], pairs: Iterable[tuple[str, str]]) -> list[Drum]:
    """Put drums that sound alike in one family, or a stroke that may be either would be lost between them."""
    families = {drum.name: drum.family or drum.name for drum in drums}
    for one, other in pairs:
        families |= {name: families[one] for name, family in families.items() if family == families[other]}
    sizes = list(families.values())
    return [
        replace(drum, family=families[drum.name] if sizes.count(families[drum.name]) > 1 else None)
        for drum in drums
    ]


def fit_kit(
    check: SoundCheck,
    drums: Sequence[Drum],
    model: DrumNet,
    *,
    steps: int,
    seed: int = 0,
    progress: Callable[[float, float], None] = lambda done, total: None,
) -> Kit:
    """Learn the templates, and adapt the model's transcriber. The same arguments give the same kit."""
    renderer = KitRenderer(drums, check, np.random.default_rng(seed % 2**64))
    templates = fit_templates(renderer, min(max(steps // 4, 8), _MOST_CLIPS))
    transcriber = adapt(model, renderer, steps, progress)
    base = digest(model.transcriber.state_dict().values())
    trained_on = tuple(map(audio_fingerprint, check.files))
    return Kit(tuple(drums), transcriber, base, *templates, trained_on, _playback_strokes(check))


def _playback_strokes(check: SoundCheck) -> dict[str, Tensor]:
    """Of each drum's louder strokes the one that rings longest, at its level beside the others."""
    chosen = {
        name: max(strokes[len(strokes) // 2 :], key=lambda stroke: min(len(stroke.sound), STROKE_SAMPLES))
        for name, strokes in check.sounds.items()
    }
    loudest, hold = (
        max(strokes[-1].peak for strokes in check.sounds.values()),
        STROKE_SAMPLES / SAMPLE_RATE - 0.3,
    )
    levels = {name: check.sounds[name][-1].peak / loudest / stroke.peak for name, stroke in chosen.items()}
    sounds = {name: fade(chosen[name].sound, 0.05, hold)[:STROKE_SAMPLES] * levels[name] for name in chosen}
    return {name: torch.from_numpy(sound).clamp(-1, 1) for name, sound in sounds.items()}


@torch.no_grad()
def fit_templates(
    renderer: KitRenderer, clips: int = _MOST_CLIPS, heads: int = MOST_TEMPLATES, tails: int = MOST_TEMPLATES
) -> tuple[tuple[Templates, ...], Tensor, Tensor]:
    """A kit's ``templates``, with at most so many for each drum; its ``thresholds``; and ``typical``."""
    drums, names = renderer.drums, [drum.name for drum in renderer.drums]
    sounds = ([torch.from_numpy(stroke.sound) for stroke in renderer.check.sounds[name]] for name in names)
    templates = tuple(learn_templates(each, heads, tails) for each in sounds)
    detector = TemplateTranscriber(drums, templates, *torch.ones(2, len(drums)))
    start, measured, played = detector.initial_state(1), [], []
    for clip in islice(renderer.clips(_CLIP_FRAMES), clips):
        (_, evidence, _), _ = detector(torch.from_numpy(clip.audio)[None], start)
        onsets, truth = evidence.logits[0, ..., -1] > 0, clip.performance
        times = (onsets.nonzero()[:, 0] + evidence.offsets[0, ..., -1][onsets]) * FRAME_SECONDS
        near = (times.unsqueeze(1) - torch.tensor(truth.times)).abs() < _NEAR_SECONDS
        own = torch.stack([torch.tensor((truth.labels == name) * truth.velocities) for name in names], dim=1)
        measured.append(evidence.activations[0][onsets])
        played.append((near.to(own) @ own).clamp(max=1).float())
    thresholds, typical = torch.tensor(list(map(_calibrate, torch.cat(measured).T, torch.cat(played).T))).T
    shares = torch.tensor([_CORE_SHARE if drum.role in CORE else 1 for drum in drums])
    return templates, thresholds * shares, typical.contiguous()


def _calibrate(amplitudes: Tensor, velocities: Tensor) -> tuple[float, float]:
    """From one drum's at each onset, its amplitude of best F-measure, and its amplitude at half velocity."""
    struck = (velocities > 0) & (amplitudes > _LEAST)
    if not struck.any():
        return _FALLBACK, _FALLBACK
    ranked, order = amplitudes.sort(descending=True, stable=True)
    best = int((struck[order].cumsum(0) / (torch.arange(1, len(order) + 1) + struck.sum())).argmax())
    threshold = ranked[best : best + 2].clamp(min=0.3 * ranked[best]).log().mean().exp()
    return float(threshold), float((amplitudes / (2 * velocities) ** 1.6)[struck].median())
