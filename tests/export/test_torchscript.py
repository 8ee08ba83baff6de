import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy import signal

import drumnet
from drumnet.cli import main
from drumnet.errors import UsageError
from drumnet.export.files import export

pytestmark = pytest.mark.filterwarnings("ignore:.*torch.jit")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "drumnet.pt"
    export(path)
    return path


@pytest.fixture(scope="module")
def loaded(path):
    return torch.jit.load(path)


@pytest.fixture
def exported(loaded):
    with torch.jit.optimized_execution(False):
        loaded.reset()
        yield loaded


@pytest.fixture(scope="module")
def streamed(loaded, take):
    """Ten seconds and five of silence, their rows in blocks of 256, and when each came back."""
    audio = torch.from_numpy(np.r_[take[0][:441000], np.zeros(220500, np.float32)])
    with torch.jit.optimized_execution(False):
        loaded.reset()
        blocks = [loaded.process(block) for block in audio.split(256)]
    assert all(
        rows.dtype == torch.float64 and rows.shape[1] == 6 and not rows.requires_grad for rows in blocks
    )
    returned = [(index + 1) * 256 / 44100 for index, rows in enumerate(blocks) for _ in rows]
    return audio, torch.cat(blocks).numpy(), np.array(returned)


def test_the_rows_are_the_events_of_analyze(exported, streamed):
    audio, rows, _ = streamed
    result, drums = drumnet.analyze(audio, 44100, causal=True), exported.drums
    hits = [
        [h.time, 0, drums.index(h.drum), h.velocity, h.confidence, result.notes[h.drum]] for h in result.hits
    ]
    beats = [[b.time, 1, b.position, b.tempo, b.confidence, b.meter] for b in result.beats]
    found = sorted(rows[rows[:, 1] < 2].tolist(), key=lambda row: (row[1], row[2], row[0]))
    np.testing.assert_allclose(
        found, sorted(hits + beats, key=lambda row: (row[1], row[2], row[0])), atol=5e-3
    )
    assert (rows[:, 1] == 2).sum() == 1  # the pulse is lost in the silence


def test_hits_come_within_the_stated_delay_and_beats_before_they_fall(exported, streamed):
    _, rows, returned = streamed
    delays = returned - rows[:, 0]
    assert delays[rows[:, 1] == 0].max() <= exported.delay_seconds
    assert np.median(delays[rows[:, 1] == 0]) <= 0.025
    assert delays[rows[:, 1] == 1][1:].max() < 0


def test_flush_gives_the_last_hit_and_reset_starts_again(exported, take):
    audio = torch.from_numpy(take[0][:50000])
    opening = audio[: round(take[1].times[0] * 44100) + 400]
    assert exported.process(audio[:0]).shape == exported.process(opening).shape == (0, 6)
    assert len(exported.flush()) > 0
    first = exported.process(audio)
    exported.reset()
    assert len(first) and torch.equal(exported.process(audio), first)


@pytest.mark.parametrize(
    ("block", "cause"), [(torch.zeros(2, 9), "mono"), (torch.zeros(9, dtype=torch.int32), "floating point")]
)
def test_a_block_of_the_wrong_kind_is_refused(exported, block, cause):
    with pytest.raises(torch.jit.Error, match=f"must be {cause}"):
        exported.process(block)


def test_the_file_runs_where_drumnet_cannot_be_imported(path):
    program = (
        "import sys, torch; sys.modules['drumnet'] = None; model = torch.jit.load(sys.argv[1]);"
        "print(model.sample_rate, model.version, model.drums[0], len(model.process(torch.zeros(9000))))"
    )
    printed = subprocess.run(
        [sys.executable, "-c", program, path], capture_output=True, text=True, check=True
    ).stdout
    assert printed.split() == ["44100", drumnet.__version__, "kick", "0"]


@pytest.mark.parametrize("seed", range(3))
def test_any_mixture_of_short_and_long_blocks_gives_the_same_events(exported, take, seed):
    audio, rng = torch.from_numpy(take[0][: 7 * 44100 + 3000 * seed]), np.random.default_rng(seed)
    lengths = rng.choice([0, 1, 200, 256, 300, 512, 7000], 2000, p=[0.03, 0.03, 0.3, 0.5, 0.06, 0.06, 0.02])
    cuttings = []
    for blocks in [audio], audio.tensor_split([cut for cut in lengths.cumsum().tolist() if cut < len(audio)]):
        with torch.inference_mode(seed > 0):
            rows = torch.cat([*map(exported.process, blocks), exported.flush()]).tolist()
        cuttings.append(sorted(rows, key=lambda row: (row[1], row[2], row[0])))
    assert (np.abs(np.subtract(*cuttings)) < [1e-4, 1e-3, 1e-3, 1e-2, 1e-3, 1e-3]).all()
    assert {row[1] for row in cuttings[0]} == {0, 1}


def test_one_sample_far_too_loud_changes_no_later_hit(exported, streamed):
    audio, rows, _ = streamed
    found = exported.process(audio.index_fill(0, torch.tensor(50000), 25000.0)).numpy()
    late = [each[(each[:, 1] == 0) & (each[:, 0] > 2)][:, [0, 3]] for each in (found, rows)]
    assert len(late[1]) > 10
    np.testing.assert_allclose(*(np.sort(each, axis=0) for each in late), atol=2e-3)


def test_the_command_exports_for_another_rate_and_the_stated_delay_holds(tmp_path, take):
    rate = 16000
    assert main(["export", str(tmp_path / "other.pt"), f"--sample-rate={rate}"]) == 0
    exported = torch.jit.load(tmp_path / "other.pt")
    assert exported.sample_rate == rate
    audio = torch.from_numpy(signal.resample_poly(take[0][: 3 * 44100], rate, 44100)).float()
    with torch.jit.optimized_execution(False):
        blocks = [exported.process(block) for block in audio.split(rate // 1000)]
    hits = [(index + 1, row) for index, rows in enumerate(blocks) for row in rows.tolist() if row[1] == 0]
    assert max(ms / 1000 - row[0] for ms, row in hits) <= exported.delay_seconds + 0.001
    expected = [each.time for each in drumnet.Stream(rate).process(audio) if isinstance(each, drumnet.Hit)]
    assert sorted(row[0] for _, row in hits) == pytest.approx(sorted(expected), abs=1e-3)


def test_an_export_never_replaces_a_trained_model(tmp_path, model):
    model.save(tmp_path / "model.pt")
    with pytest.raises(drumnet.DrumnetError, match="is a trained model"):
        export(tmp_path / "model.pt")
    assert drumnet.load(tmp_path / "model.pt").drums == model.drums


@pytest.mark.parametrize(("name", "length"), [("kit-1.kit", None), ("model-1.pt", 2000)])
def test_an_export_never_replaces_a_kit_or_a_model_that_it_cannot_read(tmp_path, name, length):
    data = (Path(__file__).parents[1] / "stored" / name).read_bytes()[:length]
    (tmp_path / "mine.pt").write_bytes(data)
    with pytest.raises(UsageError, match="is kept"):
        export(tmp_path / "mine.pt")
    assert (tmp_path / "mine.pt").read_bytes() == data


def test_an_impossible_rate_is_wrong_usage_and_keeps_the_earlier_export(path):
    before = path.read_bytes()
    with pytest.raises(UsageError, match="sample rate is 48 Hz"):
        export(path, sample_rate=48)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("control", "values", "usual"),
    [
        ("set_sensitivity", (1, -1.0), (-1, 0.0)),
        ("set_gate", (-9,), (-float("inf"),)),
        ("set_tempo_range", (200, 260), (0, 0)),
    ],
)
def test_a_control_acts_as_on_a_stream_and_can_be_taken_back(exported, streamed, control, values, usual):
    def summary(*pieces):
        rows = torch.cat(pieces)
        return np.sort(rows[rows[:, 1] < 2][:, [0, 4]].numpy(), axis=0)

    audio, stream = streamed[0], drumnet.Stream()
    (first, rest), before = audio.tensor_split([98304]), summary(exported.process(audio), exported.flush())
    rows, events = exported.process(first), stream.process(first)
    try:
        for each in exported, stream:
            getattr(each, control)(*values)
        found = summary(rows, exported.process(rest), exported.flush())
    finally:
        getattr(exported, control)(*usual)
    events += stream.process(rest) + stream.flush()
    wanted = np.sort([(event.time, event.confidence) for event in events], axis=0)
    assert found == pytest.approx(wanted, abs=1e-3) and found != pytest.approx(before, abs=1e-3)
    np.testing.assert_array_equal(summary(exported.process(audio), exported.flush()), before)


def test_a_control_refuses_a_wrong_value(exported):
    with pytest.raises(torch.jit.Error, match="a sensitivity must be a number from -1 to 1, not 2"):
        exported.set_sensitivity(0, 2.0)
