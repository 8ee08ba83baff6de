"""From a tracker's beats to those that the metrical pass agrees with, and its evidence on their bars."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from drumnet.meters import METERS
from drumnet.model.bars.finder import LABELS
from drumnet.model.beats.track import CONFIDENCE, PERIOD, Track, as_rows, as_tracks
from drumnet.model.metrical_pass.edges import outside_music, stray
from drumnet.model.metrical_pass.levels import recounted
from drumnet.model.metrical_pass.loops import loop_counts
from drumnet.model.metrical_pass.network import Level
from drumnet.model.metrical_pass.stage import MetricalPass, Takes

#: A loop is judged on at least so many beats, by going round it again, and must be this likely to be right.
_LOOPED_BEATS, _LIKELY_LOOP = 24, 0.3
#: As the bar finder's arguments of these names. Its verdicts on neighbouring beats are nearly one verdict.
_TRUST, _DOUBT = 0.1, 0.003
#: The nats by which each beat of a loop leans to whole bars from its start. A snare on one outweighs it.
_LOOP_PRIOR = 0.8
_LENGTHS, _POSITIONS = np.array([(METERS[meter].beats, position) for meter, position in LABELS]).T
_ON_A_BEAT = [Level.RIGHT, Level.HALF_TEMPO, Level.DOUBLE_TEMPO]

#: Rows of beats, and the verdict on each.
_Judged = tuple[np.ndarray, np.ndarray]


def revise(
    stage: MetricalPass, takes: Takes, tracks: Sequence[Track], periods: Sequence[float] | None
) -> tuple[list[Track], Tensor]:
    """Each take's beats, and the :func:`bar_evidence` of them all. ``periods`` is any range asked for."""
    tracked = as_rows(tracks)
    verdicts = stage(takes, list(enumerate(tracked)))
    loops = _loops(stage, takes, periods, list(zip(tracked, verdicts, strict=True)))
    for beats, verdict, is_outside in zip(
        tracked, verdicts, outside_music(stage, takes, tracked), strict=True
    ):
        verdict[is_outside | stray(beats, verdict), Level.NO_MUSIC] = 0.0
    # Of drums alone, the tracker has seen all that there is, and it errs less on grooves that are new.
    faults = [Level.OFF_BEAT, *(() if periods else (Level.HALF_TEMPO, Level.DOUBLE_TEMPO))]
    mended = [
        recounted(beats, verdicts[take], takes.frames[take], faults if takes.has_band[take] else [])
        for take, beats in enumerate(tracked)
    ]
    changed = [take for take in range(len(tracks)) if mended[take] is not tracked[take] and take not in loops]
    for take, verdict in zip(changed, stage(takes, [(take, mended[take]) for take in changed]), strict=True):
        verdicts[take] = verdict
    for take, loop in loops.items():
        mended[take], verdicts[take] = loop

    beats, judged = np.concatenate(mended), np.concatenate(verdicts)
    both = np.stack([beats[:, CONFIDENCE], np.exp(judged[:, _ON_A_BEAT]).sum(1)])
    confidence, on_a_beat = torch.from_numpy(both).to(takes.hits)
    beats[:, CONFIDENCE] = stage.calibration(confidence, on_a_beat.logit(0.005)).cpu().numpy()
    evidence = [_evidence(verdict, take in loops) for take, verdict in enumerate(verdicts)]
    return as_tracks(beats, [len(each) for each in mended]), torch.from_numpy(np.concatenate(evidence))


def bar_evidence(stage: MetricalPass, takes: Takes, tracks: Sequence[Track]) -> Tensor:
    """Log likelihoods for the bar HMM, ``[beats, labels]``, one take after another."""
    verdicts = stage(takes, list(enumerate(as_rows(tracks))))
    return torch.from_numpy(np.concatenate([_evidence(verdict) for verdict in verdicts]))


def _evidence(verdicts: np.ndarray, is_loop: bool = False) -> np.ndarray:
    from_start = np.arange(len(verdicts))[:, None] % _LENGTHS + 1 == _POSITIONS
    prior = np.float32(_LOOP_PRIOR * is_loop) * (from_start & (len(verdicts) % _LENGTHS == 0))
    return _TRUST * np.log(np.exp(verdicts[:, len(Level) :]) + _DOUBT) + prior


def _loops(
    stage: MetricalPass, takes: Takes, periods: Sequence[float] | None, tracked: Sequence[_Judged]
) -> dict[int, _Judged]:
    """For each take that is a loop, its likeliest beats and their verdicts. ``tracked`` has the tracker's."""
    counts = [
        (take, beats)
        for take, beats in loop_counts(takes.hits, takes.frames)
        if periods is None or min(periods) <= beats[0, PERIOD] <= max(periods)
    ]
    looped = [(take, np.tile(beats, (-(-_LOOPED_BEATS // len(beats)), 1))) for take, beats in counts]
    found, best = {}, np.full(len(tracked), np.log(_LIKELY_LOOP))
    for (take, beats), verdict in zip(counts, stage(takes, looped), strict=True):
        score, (own, rival) = verdict[:, Level.RIGHT].mean(), tracked[take]
        is_other_tempo = len(own) and abs(np.median(own[:, PERIOD]) / beats[0, PERIOD] - 1) > 0.03
        if is_other_tempo and score < rival[:, Level.RIGHT].mean():
            continue
        if (
            score > best[take]
            and len(beats) % _LENGTHS[np.exp(verdict[:, len(Level) :]).sum(0).argmax()] == 0
        ):
            found[take], best[take] = (beats, verdict[: len(beats)]), score
    return found
