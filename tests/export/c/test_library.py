"""The exported library, built as the manual says, against the same model in Python."""

import math
import runpy
import subprocess
from ctypes import c_void_p
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.signal import resample_poly
from torch import nn

import drumnet
from drumnet.export.files import export
from drumnet.inference.pipeline import Pipeline
from drumnet.inference.streamer import Streamer, live_stages, longest_delay
from drumnet.model.drumnet import DrumNet
from drumnet.model.drums.backbones import BACKBONES
from drumnet.model.frontend.ending import ENDING_FRAMES, TAIL_FRAMES, continuation
from drumnet.model.frontend.resampler import Resampler
from drumnet.vocabulary import Drum

ROOT = Path(__file__).parents[3]
NativeStream = runpy.run_path(str(ROOT / "export" / "c" / "binding.py"))["NativeStream"]

#: Lets the tests see the parts that are written by hand, and not only the events after them.
PROBES = """
void probe_frame(drumnet_stream *s, float *out) { memcpy(out, s->model.audio, sizeof s->model.audio); }
int probe_cost(drumnet_stream *s) { return track_costs[s->next_loop]; }
int probe_avx2(drumnet_stream *s) { return s->model.uses_avx2[0]; }
int probe_frame_cost(void) { return transcribe_costs[TRANSCRIBE_LOOPS]; }
void probe_ending(float *recent, int hop, int length, float *out) {
    const ending e = ending_of(recent, hop, length);
    for (int n = 0; n < TAIL_FRAMES * hop; n++) out[n] = sample_after(&e, n);
}
"""


def built(folder, *flags, **options):
    """Makes streams. Without flags, the build is quick and the library slow."""
    export(folder / "drumnet.c", **options)
    (folder / "probed.c").write_text(f'#include "drumnet.c"\n{PROBES}')
    command = ["cc", *flags, "-shared", "-fPIC", folder / "probed.c", "-lm", "-o", folder / "drumnet.so"]
    subprocess.run(command, check=True)
    return partial(NativeStream, folder / "drumnet.so")


@pytest.fixture(scope="module", autouse=True)
def compiler(need):
    need("cc")


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    return built(tmp_path_factory.mktemp("c"), "-O3", "-march=native")


@pytest.fixture(scope="module")
def audio(take):
    """It is cut off in mid-flow."""
    return take[0][:400_000].astype(np.float32)


def ordered(rows):
    return rows[np.lexsort((rows[:, 0], rows[:, 2], rows[:, 1]))]


def rows_of(stream, *blocks):
    return ordered(np.concatenate([*map(stream.process, blocks), stream.flush()]))


def in_python(audio, rate=44100, **options):
    pipeline = Pipeline(**options)
    streamer = Streamer(live_stages(pipeline, rate), pipeline.model.drums)
    return ordered(torch.cat([streamer.process(torch.from_numpy(audio)), streamer.flush()]).numpy()[:, :6])


def check_same(found, wanted, kinds=(0, 1)):
    assert set(wanted[:, 1]) >= set(kinds)
    np.testing.assert_allclose(found, wanted, atol=1e-3, rtol=1e-4)


def in_blocks(audio, size):
    return np.split(audio, range(size, len(audio), size))


def address(array):
    return c_void_p(array.ctypes.data)


@pytest.mark.parametrize("rate", [8000, 44100, 48000, 384000])
def test_one_build_gives_the_events_of_python_at_any_rate(native, model, audio, rate):
    sound = np.r_[resample_poly(audio, rate, 44100), np.zeros(6 * rate)].astype(np.float32)
    stream = native(rate)
    check_same(rows_of(stream, sound), in_python(sound, rate), kinds=(0, 1, 2))
    assert stream.drums == [drum.name for drum in model.drums]
    delay = longest_delay(live_stages(Pipeline(model), rate))
    assert stream.library.drumnet_delay_seconds(stream.handle) == pytest.approx(delay)


def test_a_build_for_any_processor_uses_avx2_where_there_is_any(audio, tmp_path):
    stream = built(tmp_path, "-O1")(44100)
    is_there = torch.backends.cpu.get_cpu_capability() in ("AVX2", "AVX512")
    assert stream.library.probe_avx2(c_void_p(stream.handle)) == is_there
    check_same(rows_of(stream, audio), in_python(audio))


@pytest.mark.parametrize("rate", [-1, 0, 7999, 384001, 2**31 - 1])
def test_there_is_no_stream_at_a_rate_out_of_range(native, rate):
    with pytest.raises(ValueError, match="no stream"):
        native(rate)


@pytest.mark.parametrize("rate", [8000, 11025, 44100, 44101, 44200, 48000, 96000, 383999])
def test_the_shells_resampler_is_the_models_also_for_glitches_and_an_offset(native, rate):
    rng, resampler, stream = np.random.default_rng(rate), Resampler(rate), native(rate)
    frames = (0.3 + rng.normal(0, 0.1, (80, resampler.hop_samples))).astype(np.float32)
    frames[rng.integers(80, size=12), rng.integers(frames.shape[1], size=12)] = [
        np.nan,
        -np.inf,
        3e38,
        900,
    ] * 3
    frames[40, -9:] = 20  # an attack, and no glitch
    wanted, _ = resampler(torch.from_numpy(frames).view(1, -1), resampler.initial_state(1))
    found = np.zeros((80, 512), np.float32)
    for frame, out in zip(frames, found, strict=True):
        stream.process(frame)
        stream.library.probe_frame(c_void_p(stream.handle), address(out))
    np.testing.assert_allclose(found.ravel(), wanted[0], atol=2e-5)


@pytest.mark.parametrize(("hum", "length"), [(0, 2048), (1, 2048), (0.3, 2048), (1, 700), (0, 1)])
def test_the_shells_ending_is_the_models(native, hum, length):
    noise = np.random.default_rng(0).normal(0.1, 0.03, ENDING_FRAMES * 512)
    recent = (noise + hum * np.sin(np.arange(len(noise)) / 50) / 2).astype(np.float32)
    recent[:-length] = 0
    wanted = continuation(torch.tensor(recent)[None], torch.tensor([[length]]), TAIL_FRAMES)[0]
    found = np.zeros(len(wanted), np.float32)
    native(44100).library.probe_ending(address(recent), 512, length, address(found))
    np.testing.assert_allclose(found, wanted, atol=1e-6)


def test_a_take_that_ends_at_a_hit_gives_it_at_the_flush(native, audio, take):
    sound = audio[: round(take[1].times[8] * 44100) + 300]
    stream = native(44100)
    before = stream.process(sound)
    wanted = in_python(sound)
    assert len(before) < len(wanted)
    check_same(ordered(np.r_[before, stream.flush()]), wanted, kinds=[0])


def test_blocks_of_any_length_give_the_same_events_to_the_last_bit(native, audio):
    stream, rng = native(48000), np.random.default_rng(0)
    wanted = rows_of(stream, audio)
    assert set(wanted[:, 1]) == {0, 1}
    for longest in 3, 9, 16:
        ends = np.cumsum(2 ** rng.uniform(0, longest, len(audio)) - 1).astype(int)
        np.testing.assert_array_equal(rows_of(stream, *np.split(audio, ends[ends < len(audio)])), wanted)


def test_streams_share_nothing_and_a_reset_forgets_all(native, audio):
    one, other, found = native(44100, capacity=1), native(44100), []
    one.process(audio[::-1] * 100)
    one.reset()
    for block in in_blocks(audio, 100):
        found.append(one.process(block))
        other.process(block[::-1])
    found += [one.flush() for _ in range(9)]
    other.reset()
    np.testing.assert_array_equal(ordered(np.concatenate(found)), rows_of(other, audio))


def test_events_that_do_not_fit_come_with_later_calls(native, audio):
    roomy, narrow = native(44100), native(44100, capacity=3)
    wanted = np.r_[roomy.process(audio), roomy.flush()]
    found = [narrow.process(audio), narrow.process(audio[:0])]
    while len(rows := narrow.flush()):
        found.append(rows)
    assert len(wanted) > 30
    np.testing.assert_array_equal(np.concatenate(found), wanted)


def test_when_the_queue_is_full_the_latest_events_are_counted_as_lost(tmp_path):
    drums = [Drum(f"drum {number}", number, "low") for number in range(32)]
    torch.manual_seed(0)
    eager = DrumNet(drums, {"width": 8, "memory": 8, "likely": 0.0})
    roomy = built(tmp_path, "-O1", model=eager)(44100, capacity=1 << 16)
    sound = np.random.default_rng(0).normal(0, 0.1, 40 * 44100)
    wanted, blocked = roomy.process(sound), NativeStream(tmp_path / "drumnet.so", 44100, capacity=0)
    blocked.process(sound)
    blocked.events = roomy.events
    np.testing.assert_array_equal(blocked.process(sound[:0]), wanted[:16384])
    assert blocked.library.drumnet_dropped_events(blocked.handle) == len(wanted) - 16384 > 0


@pytest.mark.parametrize("size", [64, 128, 512])
def test_beats_and_bars_are_spread_over_calls_yet_each_beat_comes_before_it_falls(native, audio, size):
    stream, rows, costs = native(44100), [], []
    handle, c = c_void_p(stream.handle), stream.library
    whole = done = c.probe_cost(handle)
    for number, block in enumerate(in_blocks(audio, size), 1):
        rows += [(kind, number * size / 44100 - time) for time, kind in stream.process(block)[:, :2]]
        now, has_begun = c.probe_cost(handle), number * size % (12 * 512) == 0
        costs.append(now - done + whole * has_begun)
        done = now
    assert sum(costs) >= whole * (len(audio) // (12 * 512) - 1)
    assert np.percentile(costs, 97) < max(whole / 3, 1.5 * c.probe_frame_cost())
    kinds, delays = np.array(rows).T
    assert delays[kinds == 1][1:].max() < 0
    assert delays[kinds == 0].max() <= c.drumnet_delay_seconds(stream.handle) + size / 44100
    assert np.median(delays[kinds == 0]) <= 0.025


@pytest.mark.parametrize("size", [256, 512, 1024])
def test_spreading_holds_no_beat_back_for_more_than_three_frames(native, audio, size):
    def reported_after(size):
        stream, blocks = native(44100), in_blocks(audio[: 64 * 12 * 512 + 3 * 512], size)
        counts = [(stream.process(block)[:, 1] == 1).sum() for block in blocks]
        return np.repeat(np.cumsum(list(map(len, blocks))), counts)

    waits = reported_after(size) - reported_after(12 * 512)  # a whole step in a call is not spread
    assert len(waits) > 8 and 0 < waits.max() <= 3 * 512


@pytest.mark.parametrize("value", [math.nan, math.inf, -3e38, 1e-44, 32768])
def test_a_second_of_bad_samples_does_what_it_does_in_python(native, audio, value):
    sound = np.r_[audio, audio]
    sound[300_000:344_100] = value
    found = rows_of(native(44100), sound)
    assert np.isfinite(found).all()
    check_same(found, in_python(sound))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("set_sensitivity", (-1, -1.0)),
        ("set_sensitivity", (1, -1.0)),
        ("set_gate", (-9.0,)),
        ("set_tempo_range", (200.0, 260.0)),
        ("set_tempo_range", (56.0, 56.0)),
    ],
)
def test_a_control_that_is_set_in_mid_stream_acts_as_in_python(native, audio, name, values):
    stream, twin = native(44100), drumnet.Stream()
    first, rest = np.split(audio, [100_000])
    rows, events = [stream.process(first)], twin.process(first)
    for each in stream, twin:
        getattr(each, name)(*values)
    rows = ordered(np.concatenate([*rows, stream.process(rest), stream.flush()]))
    events += twin.process(rest) + twin.flush()
    wanted = [
        (e.time, 0, stream.drums.index(e.drum), e.velocity, e.confidence)
        if isinstance(e, drumnet.Hit)
        else (e.time, 1, e.position, e.tempo, e.confidence)
        for e in events
    ]
    check_same(rows[rows[:, 1] < 2, :5], ordered(np.array(wanted)), kinds=[0])
    assert not np.array_equal(rows, rows_of(native(44100), audio))


def test_controls_outlast_a_reset_ignore_nonsense_and_can_be_taken_back(native, audio):
    stream, ends = native(44100), native(44100)
    usual = rows_of(stream, audio)
    for each, (amount, fastest) in (stream, (7, 1e9)), (ends, (1, 340)):
        each.set_sensitivity(-1, amount)
        each.set_gate(-12)
        each.set_tempo_range(200, fastest)
    stream.reset()
    for drum, amount in (0, math.nan), (-2, -1), (len(stream.drums), -1):
        stream.set_sensitivity(drum, amount)
    for bounds in (math.nan, 100), (100, math.nan), (120, 60):
        stream.set_tempo_range(*bounds)
    stream.set_gate(math.nan)
    np.testing.assert_array_equal(changed := rows_of(stream, audio), rows_of(ends, audio))
    assert not np.array_equal(changed, usual)
    stream.set_sensitivity(-1, 0)
    stream.set_gate(-math.inf)
    stream.set_tempo_range(0, 0)
    np.testing.assert_array_equal(rows_of(stream, audio), usual)


def test_the_options_of_an_export_are_where_its_controls_start(native, audio, tmp_path):
    options = {"tempo": (200, 260), "meter": "3/4", "sensitivity": {"snare": -0.8}}
    stream = built(tmp_path, "-O1", **options)(44100)
    check_same(rows_of(stream, audio), in_python(audio, **options))
    stream.set_sensitivity(-1, 0)
    stream.set_tempo_range(0, 0)
    check_same(rows_of(stream, audio), in_python(audio, meter="3/4"))


def test_the_time_signature_is_that_of_the_last_beat_written(audio, tmp_path):
    stream = built(tmp_path, "-O1", meter="12/8")(44100, capacity=1)
    signature = partial(stream.library.drumnet_time_signature, stream.handle)
    rows = stream.process(audio)
    while rows[0, 1] != 1:
        assert signature() is None
        rows = stream.process(audio[:0])
    assert (rows[0, 5], signature()) == (4, b"12/8")
    stream.reset()
    assert signature() is None


@pytest.mark.parametrize("backbone", BACKBONES)
def test_any_backbone_sizes_and_names_export(audio, tmp_path, backbone):
    names = ['a "b" \\ */ ??/', "größe 鼓 %s", "#1\\"]
    torch.manual_seed(0)
    sizes = {
        "bands": 30,
        "templates": 5,
        "channels": 7,
        "width": 33,
        "memory": 12,
        "listener": 5,
        "opening": 3,
    }
    own = DrumNet(
        [Drum(name, 40 + number, "low") for number, name in enumerate(names)],
        {**sizes, "sure": 0.02, "likely": 0.02, "backbone": {"_target_": backbone}},
        {"channels": 3, "width": 9, "context": 11, "scored": 5},
        {"memory": 12, "hidden": (7, 9, 5)},
    )
    stream = built(tmp_path, "-std=c99", "-pedantic-errors", model=own)(44100)
    assert stream.drums == names
    check_same(rows_of(stream, audio[:60_000]), in_python(audio[:60_000], model=own), kinds=[0])


@pytest.mark.parametrize("name", ["model-1.pt", "model-2.pt", "kit-1.kit", "kit-2.kit"])
def test_stored_models_and_kits_export(audio, tmp_path, name):
    path = ROOT / "tests" / "stored" / name
    options = {"kit": path, "sensitivity": 1}
    if path.suffix == ".pt":  # these are untrained, and would find nothing
        options = {"model": (own := drumnet.load(path))}
        own.transcriber.picker.sure = own.transcriber.picker.likely = 0.01
    stream = built(tmp_path, **options)(44100)
    check_same(rows_of(stream, audio[:100_000]), in_python(audio[:100_000], **options), kinds=[0])


def test_a_layer_that_cannot_be_generated_is_named_and_nothing_is_written(model, tmp_path):
    own = DrumNet(model.drums, {"width": 8, "memory": 8})
    own.transcriber.network.head[1] = nn.Sequential(
        nn.Unflatten(1, (1, -1)), nn.ConvTranspose1d(1, 1, 1), nn.Flatten()
    )
    with pytest.raises(drumnet.DrumnetError, match=r"transcriber.network.head.1.1 \(ConvTranspose1d\)"):
        export(tmp_path / "drumnet.c", own)
    assert not list(tmp_path.iterdir())
