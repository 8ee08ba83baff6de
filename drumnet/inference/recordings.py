"""One batch of recordings through the stages, piece by piece, with state carried between the pieces."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import torch
from torch import Tensor

from drumnet.errors import DrumnetError
from drumnet.inference.feed import Feed
from drumnet.inference.pipeline import Pipeline
from drumnet.inference.revision import Revision
from drumnet.inference.room_noise import velocity_ceilings
from drumnet.inference.rows import RowWriter, used
from drumnet.inference.tracking import beat_rows
from drumnet.io.audio import Recording, recording_from_samples
from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.drums.transcriber import Transcription
from drumnet.model.frontend.resampler import Resampler
from drumnet.model.stages import Stages

#: Is told the seconds of audio that are done, and the seconds in all.
Progress = Callable[[float, float], None]

#: About this share of the work is done when the last piece is transcribed.
_TRANSCRIBING_SHARE = 0.6


def transcriptions(
    stages: Stages, feed: Feed, device: torch.device
) -> Iterator[tuple[int, Tensor, Transcription]]:
    """Each piece's first frame, its audio at the model's rate, and the first half of the step on it."""
    # Freeing one large block teaches glibc to keep its heap. Otherwise it hands each piece's memory back
    # to the system, and the page faults of taking it again cost a third of the time.
    torch.empty(30 << 20, dtype=torch.uint8)
    state, first_frame = stages.transcription_state(len(feed.recordings)), 0
    for audio in feed:
        audio, transcription, state = stages.resample_and_transcribe(audio.to(device), state)
        yield first_frame, audio, transcription
        first_frame += transcription.mel.shape[1]


@torch.inference_mode()
@torch.backends.cudnn.flags(enabled=True, allow_tf32=False)  # so that a GPU gives what a CPU does
def batch_rows(
    pipeline: Pipeline, feed: Feed, causal: bool, progress: Progress
) -> list[np.ndarray | DrumnetError]:
    """Each take's rows of hits, onsets and beats, or the reason why it couldn't be read."""
    first, durations = feed.recordings[0], np.array([each.duration for each in feed.recordings])
    stages = pipeline.stages(first.sample_rate, causal, partial(resampled, first, pipeline.device))
    writer = RowWriter(pipeline.model.drums, stages.resampler, onsets=True).to(pipeline.device)

    revision = None
    if pipeline.second_pass and not causal:
        revision = Revision(pipeline.second_pass, stages.resampler, feed, pipeline.model.drums)

    found, rolls, levels = [], [], []
    for first_frame, audio, (mel, _, strokes) in transcriptions(stages, feed, pipeline.device):
        if revision:
            revision.add(audio)
        rows = writer.hits(strokes, first_frame)
        found.append((used(rows), (rows[..., 1] >= 0).nonzero()[:, 0]))
        rolls.append(strokes.roll)
        levels.append(mel.mean(2))
        seconds = (first_frame + mel.shape[1]) * writer.frame_seconds
        progress(_TRANSCRIBING_SHARE * durations.clip(max=seconds).sum(), durations.sum())
    hits, owners = (torch.cat(field).cpu() for field in zip(*found, strict=True))
    roll, frames, takes = torch.cat(rolls, dim=1), feed.lengths // feed.hop_samples, owners.numpy()

    if not causal:
        events, ceilings = hits.numpy(), np.ones(roll.shape[:2])
        onsets = np.minimum(writer.frames_of(events), frames[takes])
        for take, loudness in enumerate(torch.cat(levels, dim=1).cpu().numpy()):
            own = slice(frames[take] + 1)
            ceilings[take, own] = velocity_ceilings(loudness[own], onsets[takes == take])
        roll *= torch.from_numpy(np.roll(ceilings > 0, ROLL_LAG_FRAMES, 1)[..., None]).to(roll.device)
        if revision:
            events, takes = revision.rows(events, takes, pipeline.sensitivity)
        most = ceilings[takes, np.minimum(writer.frames_of(events), frames[takes])]
        events[:, 3] = np.minimum(events[:, 3], most)
        hits, takes = torch.from_numpy(events[most > 0]), takes[most > 0]
        if revision:
            revision.mix_into(roll, hits.numpy(), takes)

    def advance(share: float) -> None:
        progress(durations.sum() * (1 - (1 - share) * (1 - _TRANSCRIBING_SHARE)), durations.sum())

    beats, more = beat_rows(pipeline, stages, writer, roll, frames, pipeline.downbeats, causal, advance)
    takes = np.concatenate([takes, more])
    ends = torch.from_numpy(feed.lengths[takes] / first.sample_rate)
    events, inside = (each.numpy() for each in writer.within(torch.cat([hits, beats]), ends))
    return [feed.errors.get(take) or events[inside & (takes == take)] for take in range(len(frames))]


def resampled(recording: Recording, device: torch.device, apart: bool) -> Iterator[Tensor]:
    """Pieces of ``[channels, samples]`` at the model's rate, with the channels apart or mixed."""
    channels, resampler = [recording], Resampler(recording.sample_rate).to(device)
    if apart and (blocks := list(recording.channel_blocks(recording.sample_rate))):
        channels = [recording_from_samples(each, recording.sample_rate) for each in np.concatenate(blocks).T]
    state, feed = resampler.initial_state(len(channels)), Feed(channels, device)
    for piece in feed:
        piece, state = resampler(piece.to(device), state)
        yield piece
    if feed.errors:
        raise feed.errors[0]
