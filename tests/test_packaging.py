"""The wheel holds all that an installed copy needs, and that copy runs from any folder."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The package's folder in an unpacked wheel."""
    folder = tmp_path_factory.mktemp("site").resolve()
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", folder, CHECKOUT], check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder)
    return folder / "drumnet"


def files_opened_by(code, installed, folder):
    """Run code on the installed copy, and return the files that it opens."""
    watch = (
        "import sys\nlog = open('opened', 'w', buffering=1)\n"
        "sys.addaudithook(lambda event, details: event == 'open' and print(details[0], file=log))\n"
    )
    environment = {**os.environ, "PYTHONPATH": str(installed.parent)}
    subprocess.run([sys.executable, "-c", watch + code], cwd=folder, env=environment, check=True)
    opened = {Path(line) for line in (folder / "opened").read_text().splitlines()}
    assert not [path for path in opened if {CHECKOUT / "drumnet", CHECKOUT / "conf"} & set(path.parents)]
    return opened


def test_the_wheel_carries_the_command_the_types_and_every_config(installed):
    def configs(folder):
        return {path.relative_to(folder) for path in folder.rglob("*.yaml")}

    assert "drumnet = drumnet.cli:main" in next(installed.parent.glob("*/entry_points.txt")).read_text()
    assert (installed / "py.typed").exists()
    assert configs(installed / "conf") == configs(CHECKOUT / "conf") != set()


def test_an_installed_copy_finds_its_own_weights_and_configs(installed, tmp_path):
    code = "import drumnet; drumnet.load()\n"
    code += "from drumnet.training import config; (config.config_folder() / 'train.yaml').read_text()\n"
    code += "from drumnet.notation.prior import bundled_prior; bundled_prior()"
    wanted = {
        installed / "model" / "bundled.pt",
        installed / "conf" / "train.yaml",
        installed / "notation" / "prior.json",
    }
    assert wanted <= files_opened_by(code, installed, tmp_path)


def test_an_installed_copy_exports_c_from_its_own_sources(installed, tmp_path):
    code = "from drumnet.cli import main; sys.exit(main(['export', 'c/drumnet.c']))"
    runtime = {
        installed / path.relative_to(CHECKOUT / "drumnet") for path in CHECKOUT.glob("drumnet/**/*.[ch]")
    }
    assert set() < runtime <= files_opened_by(code, installed, tmp_path)
    assert sorted(path.name for path in tmp_path.glob("c/*.[ch]")) == ["drumnet.c", "drumnet.h"]
