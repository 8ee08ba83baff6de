"""From a tracker's beats to those that the metrical pass agrees with, and its evidence on their bars."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from drumnet.model.beats.track import Track
from drumnet.model.metrical_pass.levels import as_track, recounted
from drumnet.model.metrical_pass.loops import loop_counts
from drumnet.model.metrical_pass.network import Level, Verdict
from drumnet.model.metrical_pass.stage import MetricalPass, Takes

#: A loop is judged on at least so many beats, by going round it again.
_LOOPED_BEATS = 24
#: As the bar finder's arguments of these names. Its verdicts on neighbouring beats are nearly one verdict.
_TRUST, _DOUBT = 0.1, 0.003
_ON_A_BEAT = [Level.RIGHT, Level.HALF_TEMPO, Level.DOUBLE_TEMPO]


class Revised(NamedTuple):
    """Each take's beats, and their :func:`bar_evidence`; and which takes are loops."""

    tracks: list[Track]
    evidence: list[Tensor]
    loops: list[int]


def revise(
    stage: MetricalPass, takes: Takes, tracks: Sequence[Track], periods: Sequence[float] | None
) -> Revised:
    """``periods`` is the range of periods that the user asked for, if any."""
    verdicts, loops = stage(takes, list(enumerate(tracks))), _loops(stage, takes, periods)
    # Of drums alone, the tracker has seen all that there is, and it errs less on grooves that are new.
    ways = [(), (Level.OFF_BEAT, *(() if periods else (Level.HALF_TEMPO, Level.DOUBLE_TEMPO)))]
    mended = [
        recounted(track, verdict.levels, end, ways[has_band])
        for track, verdict, end, has_band in zip(
            tracks, verdicts, takes.frames, takes.has_band.tolist(), strict=True
        )
    ]
    changed = [
        (take, new) for take, new in enumerate(mended) if new is not tracks[take] and take not in loops
    ]
    for (take, _), verdict in zip(changed, stage(takes, changed), strict=True):
        verdicts[take] = verdict
    for take, (track, verdict) in loops.items():
        mended[take], verdicts[take] = track, verdict
    joined, levels = Track.joined(mended), torch.cat([verdict.levels for verdict in verdicts])
    both = torch.stack([joined.confidence, levels[:, _ON_A_BEAT].exp().sum(1)], dim=1)
    confidence = stage.calibration(both.logit(0.005).to(takes.hits.device))[:, 0].sigmoid().cpu()
    calibrated = joined._replace(confidence=confidence).split([len(track.frame) for track in mended])
    return Revised(calibrated, bar_evidence(verdicts), list(loops))


def bar_evidence(verdicts: Sequence[Verdict]) -> list[Tensor]:
    """Log likelihoods for the bar HMM, ``[beats, labels]``."""
    return [_TRUST * (verdict.labels.exp() + _DOUBT).log() for verdict in verdicts]


def _loops(
    stage: MetricalPass, takes: Takes, periods: Sequence[float] | None
) -> dict[int, tuple[Track, Verdict]]:
    """For each take that is a loop, its likeliest count."""
    counts = [
        (take, as_track(np.insert(beats, 2, 0.9, axis=1)))
        for take, end in enumerate(takes.frames)
        for beats in loop_counts(takes.hits[take], end)
        if periods is None or min(periods) <= beats[0, 1] <= max(periods)
    ]
    looped = [(take, Track.joined([track] * -(-_LOOPED_BEATS // len(track.frame)))) for take, track in counts]
    found, best = {}, np.full(len(takes.frames), np.log(0.3))
    for (take, track), verdict in zip(counts, stage(takes, looped), strict=True):
        if (score := float(verdict.levels[:, Level.RIGHT].mean())) > best[take]:
            found[take], best[take] = (track, Verdict(*(each[: len(track.frame)] for each in verdict))), score
    return found
