import numpy as np
import pytest
import torch

from drumnet.inference.chain import Chain
from drumnet.inference.pacer import ADDED_DELAY_FRAMES, GATHERED_FRAMES
from drumnet.inference.streamer import Streamer


@torch.inference_mode()
def reports(streamer, audio):
    """The hits, as ``(drum, time, frame that returned it)``, and how often the transcriber ran."""
    hits, runs = [], set()
    for frame, block in enumerate(audio.split(512)):
        hits += [(row[2], row[0], frame) for row in streamer(block).tolist() if row[1] == 0]
        runs.add(streamer.heard_frames)
    return np.array(sorted(hits)), len(runs)


@pytest.fixture(scope="module")
def audio(take):
    """Drums in noise, so that many strokes need their second look; then silence."""
    drums = take[0][: 432 * 512] + np.random.default_rng(0).normal(0, 0.003, 432 * 512)
    return torch.from_numpy(np.r_[drums, np.zeros(24 * 512)]).float()


@pytest.fixture(scope="module")
def at_once(audio):
    """What a stream gives that runs every stage on every frame."""
    streamer = Streamer(Chain(), 44100)
    streamer.pacer.must_report = lambda *_: True
    return reports(streamer, audio)[0]


def test_a_stream_that_is_not_paced_puts_off_no_hit(audio, at_once):
    np.testing.assert_allclose(reports(Streamer(Chain(), 44100), audio)[0], at_once, atol=1e-5)


def test_most_frames_wait_and_most_hits_do_not(audio, at_once):
    hits, runs = reports(Streamer(Chain(), 44100, paced=True), audio)
    np.testing.assert_allclose(hits[:, :2], at_once[:, :2], atol=1e-5)
    assert np.mean(hits[:, 2] == at_once[:, 2]) > 0.75
    assert runs < 0.4 * len(audio) / 512


def is_second_look(hits):
    return hits[:, 2] - hits[:, 1] * 44100 / 512 > 3


def test_a_suspected_stroke_gets_its_second_look_in_time(audio, at_once):
    hits, _ = reports(Streamer(Chain(), 44100, paced=True), audio)
    added = (hits[:, 2] - at_once[:, 2])[is_second_look(at_once)]
    assert len(added) > 10 and np.mean(added == 0) > 0.75


def test_the_stated_delay_holds_even_if_no_stroke_is_noticed_or_suspected(audio):
    streamer, longest = Streamer(Chain(), 44100, paced=True), []
    streamer.pacer.rise = streamer.pacer.further_rise = float("inf")
    streamer.pacer.settling_frames = -1
    for start in range(GATHERED_FRAMES):  # so that some second look's alarm comes as frames start to gather
        streamer.reset()
        at_once, _ = reports(Streamer(Chain(), 44100), audio[start * 512 :])
        hits, _ = reports(streamer, audio[start * 512 :])
        added = hits[:, 2] - at_once[:, 2]
        longest.append([added.max(), added[is_second_look(at_once)].max()])
        assert ((hits[:, 2] + 1) * 512 / 44100 - hits[:, 1]).max() <= streamer.delay_seconds
    assert np.max(longest, axis=0).tolist() == [GATHERED_FRAMES - 1, ADDED_DELAY_FRAMES]


@pytest.mark.parametrize("frames", [47, 48])
@torch.inference_mode()
def test_flush_gives_what_was_put_off(take, frames):
    """Also a beat, whose step ended with the last short block."""
    audio, streamer = torch.from_numpy(take[0][: 9 * 44100]), Streamer(Chain(), 44100, paced=True)
    steps = (streamer(step) for step in audio.split(12 * 512))
    announcing = next(step for step, rows in enumerate(steps) if (rows[:, 1] == 1).any())
    audio = audio[: ((announcing - 3) * 12 + frames) * 512]
    cuttings = []
    for blocks in [audio], [audio[:-4096], *audio[-4096:].split(256)]:
        streamer.reset()
        cuttings.append(sorted(torch.cat([*map(streamer, blocks), streamer.flush()]).tolist()))
    np.testing.assert_allclose(*cuttings, atol=1e-3)
    assert sum(row[1] == 1 for row in cuttings[1]) == (frames == 48)
