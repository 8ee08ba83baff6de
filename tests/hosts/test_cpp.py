"""The C++ example, built against the installed torch wheel."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from drumnet.export.files import export

SOURCE = Path(__file__).parents[2] / "export" / "cpp"

pytestmark = pytest.mark.skipif(
    not (os.environ.get("CI") or (shutil.which("cmake") and shutil.which("c++"))),
    reason="needs CMake and a C++ compiler",
)


def compile_project(source, build):
    options = [f"-DPython3_EXECUTABLE={sys.executable}", "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror"]
    subprocess.run(["cmake", "-S", source, "-B", build, *options], check=True)
    subprocess.run(["cmake", "--build", build], check=True)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    export(path := tmp_path_factory.mktemp("export") / "drumnet.pt")
    return path


@pytest.fixture(scope="module")
def host(tmp_path_factory, exported):
    """Run the host on a file."""
    compile_project(SOURCE, build := tmp_path_factory.mktemp("cpp"))

    def run(audio, *flags, model=exported):
        command = [build / "drumnet_host", model, audio, *flags]
        return subprocess.run(command, capture_output=True, text=True, timeout=300)

    return run


@pytest.fixture
def check(check_against_python):
    def compare(done, path):
        assert (done.returncode, done.stderr) == (0, "")
        return check_against_python(done.stdout, soundfile.read(path)[0])

    return compare


def test_the_events_are_those_of_python(host, check, take, tmp_path):
    soundfile.write(tmp_path / "take.wav", np.r_[take[0][:441000], np.zeros(264600)], 44100)
    assert check(host(tmp_path / "take.wav"), tmp_path / "take.wav") == {"hit", "beat", "lost"}


@pytest.mark.parametrize(("container", "encoding"), [("WAV", "FLOAT"), ("WAVEX", "PCM_24")])
def test_other_encodings_play_in_real_time(host, check, take, tmp_path, container, encoding):
    path, mono = tmp_path / "take.wav", take[0][:24000]  # the ring holds it all, however slow the machine
    soundfile.write(path, np.c_[mono, mono / 2], 44100, encoding, format=container)
    assert "hit" in check(host(path, "--realtime"), path)


def test_an_application_with_a_copy_of_the_folder_sets_the_controls(
    exported, take, tmp_path, check_against_python
):
    shutil.copytree(SOURCE, tmp_path / "drumnet")
    shutil.copy(Path(__file__).with_name("controls.cpp"), tmp_path)
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(app CXX)\nadd_subdirectory(drumnet)\n"
        "add_executable(app controls.cpp)\ntarget_link_libraries(app drumnet)\n"
    )
    compile_project(tmp_path, tmp_path / "build")
    audio = take[0][:300_000].astype(np.float32)
    lines = subprocess.check_output([tmp_path / "build" / "app", exported], input=audio.tobytes()).decode()
    assert "beat" in check_against_python(lines, audio, sensitivity={"snare": -1}, tempo=(200, 260))


def test_a_bad_file_gets_one_line_that_names_it(host, tmp_path):
    slow, cut, missing = (tmp_path / f"{name}.wav" for name in ("slow", "cut", "missing"))
    soundfile.write(slow, np.zeros(100), 8000)
    cut.write_bytes(slow.read_bytes()[:30])
    for done, culprit in [
        *((host(path), path) for path in (slow, cut, missing)),
        (host(slow, model=cut), cut),
    ]:
        assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
        assert done.stderr.startswith(f"{culprit}: ")
