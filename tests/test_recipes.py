import runpy
from importlib import import_module
from pathlib import Path

import pytest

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


@pytest.mark.parametrize("recipe", ["kits.py", "backing.py"])
def test_a_missing_soundfont_is_named_and_nothing_is_rendered(recipe, sampler, monkeypatch, tmp_path):
    monkeypatch.setattr(sampler, "SOUNDFONTS", (tmp_path / "gone.sf2",))
    with pytest.raises(SystemExit, match=r"install .*gone\.sf2"):
        run(recipe, monkeypatch, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("styles", [[], [(Path("rock.mma"), "Rock")]])
def test_backing_gives_up_if_no_style_can_be_played(styles, sampler, monkeypatch, tmp_path):
    monkeypatch.setattr("songs.styles", lambda: styles)
    monkeypatch.setattr("songs.compose", lambda style, rng: None)
    with pytest.raises(SystemExit, match="mma plays none"):
        run("backing.py", monkeypatch, tmp_path)
