from unittest.mock import Mock

import numpy as np
import pytest
import torch

from drumnet.beats.grid import STEP_FRAMES
from drumnet.frontend.timing import FRAME_SECONDS
from drumnet.inference.chain import Chain
from drumnet.inference.streamer import Streamer

#: For each column of a row. The fourth may be a tempo.
ROUNDING = [1e-4, 1e-3, 1e-3, 1e-2, 1e-3, 1e-3, 1e-3]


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
    assert (np.abs(rows - expected) < ROUNDING).all()
    is_beat = rows[:, 1] == 1
    assert is_beat.sum() > 12 and not is_beat[-1]
    assert (times < rows[:, 0])[is_beat & (rows[:, 0] < 12)].all()  # in the rest it may change its mind
    assert (times - soonest).max() < (3 * STEP_FRAMES + 3) * FRAME_SECONDS
    assert counts < 0.7 * steps


@pytest.mark.parametrize("seed", range(3))
@torch.inference_mode()
def test_any_mixture_of_short_and_long_blocks_gives_the_same_events(take, seed):
    audio, rng = torch.from_numpy(take[0][: 7 * 44100 + 3000 * seed]), np.random.default_rng(seed)
    lengths = rng.choice([0, 1, 200, 256, 300, 512, 7000], 2000, p=[0.03, 0.03, 0.3, 0.5, 0.06, 0.06, 0.02])
    streamer, cuttings = Streamer(Chain(), 44100, paced=True), []
    for blocks in [audio], audio.tensor_split([cut for cut in lengths.cumsum().tolist() if cut < len(audio)]):
        rows = torch.cat([*map(streamer, blocks), streamer.flush()]).tolist()
        cuttings.append(sorted(rows, key=lambda row: (row[1], row[2], row[0])))
    assert (np.abs(np.subtract(*cuttings)) < ROUNDING).all()
    assert sum(row[1] == 1 for row in cuttings[0]) > 4


@torch.inference_mode()
def test_a_short_block_does_one_job_at_most(take, monkeypatch):
    streamer, jobs = Streamer(Chain(), 44100, paced=True), []
    for owner, name in (streamer, "_hear"), (streamer, "_finish_roll"), (streamer.stepper, "work"):
        jobs.append(Mock(wraps=getattr(owner, name)))
        monkeypatch.setattr(owner, name, jobs[-1])
    blocks = torch.from_numpy(take[0][: 6 * 44100]).split(256)
    done = [sum(job.call_count for job in jobs) for block in blocks if streamer(block) is not None]
    assert all(job.called for job in jobs) and np.diff(done).max() == 1
