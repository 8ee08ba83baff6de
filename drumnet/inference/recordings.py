"""One batch of recordings through the stages, piece by piece, with state carried between the pieces."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import torch
from torch import Tensor

from drumnet.errors import DrumnetError
from drumnet.inference.feed import Feed
from drumnet.inference.pipeline import Pipeline
from drumnet.inference.rows import RowWriter, used
from drumnet.inference.tracking import beat_rows, live_beat_rows
from drumnet.inference.whole_takes import WholeTakes
from drumnet.io.audio import Recording, recording_from_samples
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

    whole = None if causal else WholeTakes(pipeline, stages, writer, feed)
    found, rolls = [], []
    for first_frame, audio, (mel, _, strokes) in transcriptions(stages, feed, pipeline.device):
        if whole:
            whole.add(audio, mel)
        rows = writer.hits(strokes, first_frame)
        found.append((used(rows), (rows[..., 1] >= 0).nonzero()[:, 0]))
        rolls.append(strokes.roll)
        seconds = (first_frame + mel.shape[1]) * writer.frame_seconds
        progress(_TRANSCRIBING_SHARE * durations.clip(max=seconds).sum(), durations.sum())
    hits, takes = (torch.cat(field).cpu().numpy() for field in zip(*found, strict=True))
    roll = torch.cat(rolls, dim=1)

    def advance(share: float) -> None:
        progress(durations.sum() * (1 - (1 - share) * (1 - _TRANSCRIBING_SHARE)), durations.sum())

    if whole:
        hits, takes, heard = whole.revise(hits, takes, roll)
        beats, more = beat_rows(pipeline, stages, writer, roll, heard, pipeline.downbeats, advance)
    else:
        beats, more = live_beat_rows(stages, writer, roll, feed.lengths // feed.hop_samples, advance)
    rows, takes = torch.cat([torch.from_numpy(hits), beats]), np.concatenate([takes, more])
    ends = torch.from_numpy(feed.lengths[takes] / first.sample_rate)
    events, inside = (each.numpy() for each in writer.within(rows, ends))
    return [feed.errors.get(take) or events[inside & (takes == take)] for take in range(len(roll))]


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
