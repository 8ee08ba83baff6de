import runpy
from importlib import import_module
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from hydra.utils import instantiate

from drumnet.data.bars import ClipSource
from drumnet.data.groove import Take, read_groove
from drumnet.errors import DrumnetError
from drumnet.io.audio import write_audio
from drumnet.training.config import compose_config

RECIPES = Path(__file__).parents[1] / "recipes"


@pytest.fixture
def sampler(monkeypatch):
    """The recipes' sampler, on a machine that seems to have all that they need."""
    monkeypatch.syspath_prepend(RECIPES)
    sampler = import_module("sampler")
    monkeypatch.setattr(sampler.shutil, "which", lambda name: name)
    monkeypatch.setattr(sampler, "SOUNDFONTS", ())
    return sampler


def run(recipe, monkeypatch, *arguments):
    monkeypatch.setattr("sys.argv", [recipe, *map(str, arguments)])
    runpy.run_path(str(RECIPES / recipe), run_name="__main__")


@pytest.mark.parametrize("recipe", ["kits.py", "instruments.py"])
def test_a_missing_soundfont_is_named_and_nothing_is_rendered(recipe, sampler, monkeypatch, tmp_path):
    monkeypatch.setattr(sampler, "SOUNDFONTS", (tmp_path / "gone.sf2",))
    with pytest.raises(SystemExit, match=r"install .*gone\.sf2"):
        run(recipe, monkeypatch, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("styles", [{}, {Path("rock.mma"): ["Rock"]}])
def test_arrangements_give_up_if_no_style_can_be_played(styles, sampler, monkeypatch, tmp_path):
    monkeypatch.setattr("mma.styles", lambda: styles)
    monkeypatch.setattr("mma.played", lambda path, bars: iter(()))
    monkeypatch.setattr("drumnet.data.synthesis.recordings.matching", lambda pattern: [])
    with pytest.raises(SystemExit, match="mma plays none"):
        run("arrangements.py", monkeypatch, tmp_path, tmp_path)


@pytest.fixture
def groove(sampler, take, tmp_path):
    """The shared take, in Groove's layout."""
    whole = take[1].excerpt(take[1].beats[take[1].positions == 1][0] - 1e-9, 9.0)
    import_module("layout").write_takes(tmp_path / "groove", [Take("one/take", "rock", False, whole)])
    return str(tmp_path / "groove"), whole


def test_written_takes_are_read_back_as_grooves(groove):
    root, written = groove
    ((name, style, is_fill, read),) = read_groove(root, "train")
    assert (name, style, is_fill, list(read.labels)) == ("one/take", "rock", False, list(written.labels))
    for field, within in ("times", 3e-4), ("velocities", 4e-3), ("beats", 1e-6), ("positions", 0):
        np.testing.assert_allclose(getattr(read, field), getattr(written, field), atol=within)


def test_heard_takes_keep_the_beats(groove, model, monkeypatch, tmp_path):
    (root, played), heard = groove, tmp_path / "heard"
    write_audio(tmp_path / "kit/snare/1.wav", np.random.default_rng(0).normal(0, 0.1, 900), 44100)
    model.save(tmp_path / "model.pt")
    run("heard.py", monkeypatch, tmp_path / "model.pt", root, tmp_path / "kit", heard)
    takes = read_groove(str(heard), "train")
    assert [each.name for each in takes] == ["one/take_dry", "one/take_studio"]
    for each in takes:
        np.testing.assert_allclose(each.performance.beats, played.beats, atol=1e-6)
        assert np.median(abs(each.performance.times[:, None] - played.times).min(1)) < 0.01


def bar_examples(model, *overrides):
    settings = compose_config(["experiment=bars", *overrides]).phases.finetuning.data
    return instantiate(settings, _partial_=True)(model=model).sources()[0]


@pytest.mark.parametrize("name", ["heard", "programmed"])
def test_a_further_folder_supplies_its_share_of_the_clips(name, groove, model, monkeypatch):
    examples = bar_examples(model, f"data.{name}={groove[0]}", f"phases.finetuning.system.{name}_share=1")
    draw, sources = ClipSource.draw, []
    monkeypatch.setattr(ClipSource, "draw", lambda self, rng: sources.append(self) or draw(self, rng))
    assert len(list(islice(examples(np.random.default_rng(0)), 5))) == 5
    assert {(len(each.performances), each.is_heard) for each in sources} == {(1, name == "heard")}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("data.heard={}/nowhere", r"nowhere: holds no listed groove.*recipes/heard\.py"),
        ("data.programmed={}/short", r"short: holds no listed groove.*recipes/programmed\.py"),
        ("data.heard={} data.held_out_every=4", "give only one"),
        ("data.heard={0} data.programmed={0} phases.finetuning.system.heard_share=0.9", "more than 1"),
    ],
)
def test_further_folders_that_would_spoil_a_run_are_refused(overrides, message, groove, model):
    root, take = groove
    import_module("layout").write_takes(Path(root, "short"), [Take("a", "rock", False, take.excerpt(0, 2.0))])
    with pytest.raises(DrumnetError, match=message):
        bar_examples(model, *overrides.format(root).split())
