"""The C library as hosts build it: by CMake, under sanitizers, with fast math, and for ARM64."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

PROJECT = Path(__file__).parents[2] / "export" / "c"
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Werror"]

#: All that the library may take from elsewhere, with or without the suffix of single precision.
MEMORY = "calloc free memcpy memmove memset __stack_chk_fail _GLOBAL_OFFSET_TABLE_"
LIBM = "atan atan2 ceil cos erf exp exp2 expm1 floor hypot log pow rint sin sincos sqrt trunc"


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=900)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.fixture(scope="module")
def build(tmp_path_factory, need):
    """The CMake project, which exports the bundled model itself."""
    need("cmake")
    folder = tmp_path_factory.mktemp("c")
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    configure = ["cmake", "-S", PROJECT, "-B", folder, f"-DCMAKE_C_FLAGS={' '.join(STRICT[1:])}"]
    for command in configure, ["cmake", "--build", folder]:
        subprocess.run(command, check=True, env=environment)
    return folder


@pytest.fixture(scope="module")
def recording(take, tmp_path_factory):
    """Twelve seconds at 48 kHz and five of silence, as samples and as a file."""
    audio = np.r_[resample_poly(take[0][: 12 * 44100], 160, 147), np.zeros(5 * 48000)].astype(np.float32)
    soundfile.write(path := tmp_path_factory.mktemp("take") / "take.wav", audio, 48000, "FLOAT")
    return audio, path


def example_by(compiler, build, *flags):
    path, sources = build / f"{compiler}-example", [*PROJECT.glob("*.c"), build / "exported" / "drumnet.c"]
    run(compiler, *flags, "-I", build / "exported", *sources, "-lm", "-o", path)
    return path


def test_the_example_prints_the_events_of_python(build, recording, check_against_python):
    lines = run(build / "drumnet_example", recording[1])
    assert check_against_python(lines, recording[0], 48000) == {"hit", "beat", "lost"}


@pytest.mark.parametrize(("kind", "subtype"), [("WAV", "PCM_16"), ("WAVEX", "PCM_24"), ("WAV", "PCM_32")])
def test_the_example_mixes_channels_of_any_depth(build, take, tmp_path, check_against_python, kind, subtype):
    soundfile.write(
        path := tmp_path / "take.wav", take[0][:99_999, None] * [1, 0.5], 44100, subtype, format=kind
    )
    assert "hit" in check_against_python(
        run(build / "drumnet_example", path), soundfile.read(path)[0].mean(1)
    )


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: None, "No such file or directory"),
        (lambda path: path.write_text("no audio, only words"), "is not a WAV file"),
        (lambda path: path.write_bytes(b"RIFF....WAVEfmt \x10\0\0\0"), "ends before its audio"),
        (
            lambda path: soundfile.write(path, [0.0], 44100, "ULAW"),
            "has neither 16, 24 or 32 bits nor floats",
        ),
        (lambda path: soundfile.write(path, [0.0], 4000), "its sample rate is not from 8 to 384 kHz"),
    ],
)
def test_the_example_says_why_it_cannot_read_a_file(build, tmp_path, write, cause):
    write(path := tmp_path / "take.wav")
    done = subprocess.run([build / "drumnet_example", path], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (1, "", f"{path}: {cause}\n")


def test_the_library_has_no_global_state_and_needs_only_libm(build):
    symbols = [line.split()[:2] for line in run("nm", "-P", build / "libdrumnet.a").splitlines()[1:]]
    assert {kind for _, kind in symbols} <= set("TtUr")  # no data that can be written
    allowed = {*MEMORY.split(), *(name + suffix for name in LIBM.split() for suffix in ("", "f"))}
    assert {"calloc"} < {name for name, kind in symbols if kind == "U"} <= allowed
    public = [name for name, kind in symbols if kind == "T"]
    assert len(public) >= 9 and all(name.startswith("drumnet_") for name in public)
    assert (build / "libdrumnet.a").stat().st_size <= 5e6


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_under_sanitizers_nothing_is_undefined_and_nothing_allocates(
    build, recording, tmp_path, need, check_against_python, compiler
):
    need(compiler)
    recording[0].tofile(samples := tmp_path / "take.f32")
    flags = [
        "-O1",
        "-march=native",
        "-fsanitize=address,undefined,float-cast-overflow",
        "-fno-sanitize-recover=all",
    ]
    sources = [Path(__file__).with_name("trial.c"), build / "exported" / "drumnet.c"]
    run(compiler, *STRICT, *flags, "-I", build / "exported", *sources, "-lm", "-o", tmp_path / "trial")
    lines = run(tmp_path / "trial", samples)
    assert check_against_python(lines, recording[0], 48000) == {"hit", "beat", "lost"}


def test_clang_with_fast_math_still_keeps_nan_out(build, recording, tmp_path, need, check_against_python):
    need("clang")
    audio = recording[0].copy()
    audio[[5000, 90_000, 200_000]] = np.nan, np.inf, 3e38
    soundfile.write(tmp_path / "take.wav", audio, 48000, "FLOAT")
    lines = run(example_by("clang", build, "-O3", "-march=native", "-ffast-math"), tmp_path / "take.wav")
    assert check_against_python(lines, audio, 48000) == {"hit", "beat", "lost"}


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the example is built for this machine")
def test_the_default_build_also_runs_on_a_processor_without_avx(
    build, recording, tmp_path, need, check_against_python
):
    need("qemu-x86_64")
    soundfile.write(tmp_path / "take.wav", audio := recording[0][: 4 * 48000], 48000, "FLOAT")
    lines = run("qemu-x86_64", "-cpu", "Nehalem", build / "drumnet_example", tmp_path / "take.wav")
    assert check_against_python(lines, audio, 48000) == {"hit", "beat"}


def test_on_arm64_the_events_are_the_same(build, recording, tmp_path, need, check_against_python):
    need("aarch64-linux-gnu-gcc")
    need("qemu-aarch64")
    soundfile.write(tmp_path / "take.wav", audio := recording[0][: 7 * 48000], 48000, "FLOAT")
    example = example_by("aarch64-linux-gnu-gcc", build, *STRICT, "-O2", "-static")
    assert check_against_python(run("qemu-aarch64", example, tmp_path / "take.wav"), audio, 48000) == {
        "hit",
        "beat",
    }
