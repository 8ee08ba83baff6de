import numpy as np
import torch

from drumnet.beats.grid import STEP_FRAMES
from drumnet.frontend.timing import FRAME_SECONDS
from drumnet.inference.chain import Chain
from drumnet.inference.streamer import Streamer


@torch.inference_mode()
def counted(audio, paced):
    """The rows that are no hits, the time at which each came, and how many counts that took."""
    streamer, rows, times, counts = Streamer(Chain(), 44100, paced), [], [], set()
    for number, block in enumerate(audio.split(256), start=1):
        news = [row for row in streamer(block).tolist() if row[1] != 0]
        rows += news
        times += [number * 256 / 44100] * len(news)
        counts.add(streamer.stepper.counted_frames)
    return np.array(rows), np.array(times), len(counts)


def test_steps_gather_between_beats_and_the_same_beats_come_in_time(take):
    audio = torch.from_numpy(np.r_[take[0][: 12 * 44100], np.zeros(5 * 44100)]).float()
    expected, soonest, steps = counted(audio, paced=False)
    rows, times, counts = counted(audio, paced=True)
    np.testing.assert_allclose(rows, expected, atol=1e-3)
    is_beat = rows[:, 1] == 1
    assert is_beat.sum() > 12 and not is_beat[-1]
    assert (times < rows[:, 0])[is_beat & (rows[:, 0] < 12)].all()  # in the rest it may change its mind
    assert (times - soonest).max() < (3 * STEP_FRAMES + 2) * FRAME_SECONDS
    assert counts < 0.7 * steps
