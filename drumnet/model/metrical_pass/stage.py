"""The metrical pass as a stage, which judges any beats in a batch of whole takes."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from drumnet.model.bars.finder import LABELS
from drumnet.model.beats.grid import excerpts
from drumnet.model.beats.track import FRAME, PERIOD
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.model.layers.calibration import Calibration
from drumnet.model.metrical_pass.features import PITCH_FRAMES, POOLED_FRAMES, Sound, lay_on_beats
from drumnet.model.metrical_pass.network import Level, MetricalNetwork
from drumnet.model.targets import arguments_of
from drumnet.model.ties import Tie
from drumnet.vocabulary import ROLES

#: A passage has at most so many beats, and a margin on each side beyond which the network sees nothing.
_PASSAGE_BEATS, _MARGIN_BEATS = 192, 36
#: After a gap of so many beats, what came before is no context.
GAP_BEATS = 4
#: Frames before a passage's first beat and after its last: more than a cell, and a beat, at any tempo.
_LEAD_FRAMES, _TRAIL_FRAMES = 24, 160
#: Drums alone seldom give so much in a second to the roll's channel of chords.
_BAND_CHORDS = 0.15


class Takes(NamedTuple):
    """The roll of the drums' hits; the sound, unless it is MIDI; each take's frames, and if a band plays."""

    hits: Tensor
    sound: Sound | None
    frames: np.ndarray
    has_band: np.ndarray

    @classmethod
    def of(cls, roll: Tensor, hits: Tensor, sound: Sound | None, frames: np.ndarray) -> "Takes":
        """``roll`` has the band's channels, as well as the drums'."""
        chords = roll[..., ROLES.index("harmony")].sum(1).cpu().numpy()
        return cls(hits, sound, frames, chords > _BAND_CHORDS * FRAME_SECONDS * frames)


class _Passage(NamedTuple):
    """A take; the beats that are given to the network; and those of them whose verdict counts."""

    take: int
    seen: range
    kept: range


class MetricalPass(nn.Module):
    """Judges tracked beats by the hits and the sound before and after each.

    It tells half or double tempo, the off-beat and speech from a right count, and places beats in their bars.

    Args:
        channels: of the first convolution over the sound.
        width, layers: of the residual convolutions over the beats.

    Attributes:
        calibration: of the tracker's confidence, by its own log odds that a beat is on a true one.
        beats_tie, bars_tie: it overrules only the stages that it was trained beside, since others may have
            been taught another count.
    """

    def __init__(self, *, channels: int = 24, width: int = 128, layers: int = 6) -> None:
        super().__init__()
        self.arguments: dict[str, object] = arguments_of(locals())
        self.network = MetricalNetwork(channels, width, layers)
        self.calibration = Calibration()
        self.beats_tie, self.bars_tie = Tie(), Tie()
        self.batch_beats = 8192, 256  # judged at a time: on an accelerator, and on a CPU

    def tie_to(self, beats: nn.Module, bars: nn.Module) -> None:
        self.beats_tie.to_stage(beats)
        self.bars_tie.to_stage(bars)

    def forward(self, takes: Takes, tracks: Sequence[tuple[int, np.ndarray]]) -> list[np.ndarray]:
        """For each pair of a take's index and rows of beats, log probabilities of levels, then labels."""
        if not tracks:
            return []
        counts, beats = [len(rows) for _, rows in tracks], np.concatenate([rows for _, rows in tracks])
        frames, periods = beats[:, FRAME], beats[:, PERIOD]
        passages = list(_passages([take for take, _ in tracks], counts, frames, periods))
        passages.sort(key=lambda passage: len(passage.seen))
        judged = np.zeros((len(beats), len(Level) + len(LABELS)), np.float32)
        while passages:
            count = max(self.batch_beats[takes.hits.is_cpu] // len(passages[-1].seen), 1)
            batch, passages = passages[-count:], passages[:-count]
            verdicts = self._judge(takes, batch, frames, periods).cpu().numpy()
            for (_, seen, kept), rows in zip(batch, verdicts, strict=True):
                judged[kept.start : kept.stop] = rows[kept.start - seen.start :][: len(kept)]
        return np.split(judged, np.cumsum(counts)[:-1])

    def _judge(
        self, takes: Takes, batch: Sequence[_Passage], frames: np.ndarray, periods: np.ndarray
    ) -> Tensor:
        owners, firsts, stops = np.array([(take, seen.start, seen.stop) for take, seen, _ in batch]).T
        beats = firsts[:, None] + np.arange((stops - firsts).max())
        present, beats = beats < stops[:, None], np.minimum(beats, stops[:, None] - 1)
        starts = (frames[beats].min(1) - _LEAD_FRAMES).clip(min=0).astype(int) // PITCH_FRAMES * PITCH_FRAMES
        lengths = (
            np.minimum(frames[beats].max(1) + _TRAIL_FRAMES, takes.frames[owners]).astype(int) + 1 - starts
        )
        hits, sound = excerpts(takes.hits, owners, starts, lengths), None
        if takes.sound:
            pairs = zip(takes.sound, (POOLED_FRAMES, PITCH_FRAMES), strict=True)
            sound = Sound(*(excerpts(levels, owners, starts // hop, lengths // hop) for levels, hop in pairs))
        places, period = (
            torch.from_numpy(each).to(hits) for each in (frames[beats] - starts[:, None], periods[beats])
        )
        grids = lay_on_beats(hits, sound, places, period)
        verdict = self.network(grids, period, torch.from_numpy(present).to(hits.device))
        return torch.cat([logits.log_softmax(2) for logits in verdict], dim=2)


def _passages(
    takes: Sequence[int], counts: Sequence[int], frames: np.ndarray, periods: np.ndarray
) -> Iterator[_Passage]:
    edges = np.r_[0, np.cumsum(counts)].tolist()
    for take, (first, end) in zip(takes, pairwise(edges), strict=True):
        gaps = np.flatnonzero(np.diff(frames[first:end]) > GAP_BEATS * periods[first:end][1:]) + first + 1
        for start, stop in pairwise([first, *gaps.tolist(), end]):
            for beat in range(start, stop, _PASSAGE_BEATS):
                kept = range(beat, min(beat + _PASSAGE_BEATS, stop))
                yield _Passage(
                    take, range(max(beat - _MARGIN_BEATS, start), min(kept.stop + _MARGIN_BEATS, stop)), kept
                )
