"""The C library and its WebAssembly build, beside ONNX Runtime, onnxruntime-web and madmom, in one run.

    python benchmarks/native.py PEERS_PYTHON WEB_FOLDER [--data FOLDER ...]

Prints a Markdown table, and with --data writes it into docs/speed.md. WEB_FOLDER is what `make web` built.
onnxruntime-web must be in node_modules, in the peers' environment.

Times are the CPU time of one thread, and the median of five turns counts. The audio is that of speed.py, in
blocks of 256 at 44.1 kHz; madmom gets it in one call. The C is built by `cc -O3 -march=native`, and called
through ctypes, whose microsecond a call is included. Events and delays are those of the audio in --data, or
else of the same take.
"""

import argparse
import ctypes
import gzip
import os
import runpy
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import chdir
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import torch
from scipy.signal import resample_poly
from speed import HERE, ONE_THREAD, Row, figures, medians, processor, publish, table_of
from speed_audio import sixteen_bars

import drumnet
from drumnet.evaluation.scores import match
from drumnet.export.files import export
from drumnet.io.audio import audio_files, read_audio, write_audio

HOSTS = HERE.parent / "export"
NativeStream = runpy.run_path(str(HOSTS / "c" / "binding.py"))["NativeStream"]

RATE, BLOCK, TURNS = 44100, 256, 5
CALLBACK_RATE, CALLBACK_BLOCK = 48000, 128
SAME_SECONDS = 0.002


def build(name: str, *flags: str) -> Path:
    """The bundled model as a shared library, in the working folder."""
    if not Path("drumnet.c").exists():
        export("drumnet.c")
    subprocess.run(["cc", "-O3", *flags, "-shared", "-fPIC", "drumnet.c", "-lm", "-o", name], check=True)
    return Path(name).absolute()


class Totals(ctypes.Structure):
    _fields_ = (("sizes", ctypes.c_size_t * 10),)


mallinfo2 = ctypes.CFUNCTYPE(Totals)(("mallinfo2", ctypes.CDLL(None)))


def allocated_bytes() -> int:
    """By glibc's own count."""
    sizes = mallinfo2().sizes
    return int(sizes[4] + sizes[7])  # hblkhd and uordblks


def call_seconds(stream: Any, audio: np.ndarray, block: int) -> np.ndarray:
    """Of each call of ``drumnet_process``."""
    process, events = stream.library.drumnet_process, np.empty((64, 6))
    first, place, clock = audio.ctypes.data, events.ctypes.data, [time.thread_time()]
    for address in range(first, first + audio.nbytes - 4 * block + 1, 4 * block):
        process(stream.handle, address, block, place, len(events))
        clock.append(time.thread_time())
    return np.diff(clock)


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.thread_time()
    work()
    return time.thread_time() - began


def speeds(library: Path, peers_python: Path, web: Path, take: np.ndarray) -> tuple[list[Row], str]:
    """Against the peers, and their versions."""
    export("drumnet.onnx")
    take.tofile("take.f32")
    onnx = runpy.run_path(str(HOSTS / "onnx" / "host.py"))["Drumnet"]("drumnet.onnx")
    blocks = np.split(take, range(BLOCK, len(take), BLOCK))
    streams = {"c": NativeStream(library, RATE), "portable": NativeStream(build("portable.so"), RATE)}
    onnx.process(take[:RATE])
    sizes = onnx.step_samples, onnx.state_size
    rounds = [
        {
            **{name: call_seconds(stream, take, BLOCK).sum() for name, stream in streams.items()},
            "onnx": cpu_seconds(lambda: list(map(onnx.process, blocks))),
            "peers": figures(peers_python, "speed_peers.py", "take.wav", 1, "online"),
            **figures(
                "node", "native_web.mjs", web, peers_python.parents[1], "drumnet.onnx", "take.f32", *sizes
            ),
        }
        for _ in range(TURNS)
    ]
    took, seconds = medians(rounds), len(take) / RATE
    madmom, packed = took["peers"]["online cpu"], [web / "drumnet.js", web / "drumnet.wasm"]
    rows = [
        Row(f"C in blocks of {BLOCK}, against real time", seconds / took["c"], "×"),
        Row("against madmom online", madmom / took["c"], "×", least=5),
        Row("against ONNX Runtime", took["onnx"] / took["c"], "×", least=6),
        Row("against real time, without `-march=native`", seconds / took["portable"], "×"),
        Row("WebAssembly in Node, against real time", seconds / took["wasm"], "×"),
        Row("against onnxruntime-web", took["onnx web"] / took["wasm"], "×", least=4),
        Row("gzipped", sum(len(gzip.compress(path.read_bytes())) for path in packed) / 1e6, " MB", most=3),
    ]
    return rows, f"onnxruntime {version('onnxruntime')}, {took['peers']['versions']}, {took['versions']}"


def calls(library: Path, take: np.ndarray) -> list[Row]:
    audio, stream = resample_poly(take, CALLBACK_RATE, RATE), NativeStream(library, CALLBACK_RATE)
    micros = 1e6 * np.concatenate([call_seconds(stream, audio, CALLBACK_BLOCK) for _ in range(TURNS)])
    # One call in 4.35 completes a frame, so the middle of the dearest fifth is such a call.
    usual, rare = np.percentile(micros, [90, 99.9])
    third = round(1e6 * CALLBACK_BLOCK / CALLBACK_RATE / 3)
    return [
        Row(f"A call with {CALLBACK_BLOCK} samples at 48 kHz, 99.9th percentile", rare, " µs", most=third),
        Row("90th percentile", usual, " µs"),
    ]


def sizes(library: Path) -> Iterator[Row]:
    yield Row("The shared library", library.stat().st_size / 1e6, " MB", most=5)
    c = NativeStream(library, RATE).library
    for rate in CALLBACK_RATE, 384000:
        before, stream = allocated_bytes(), c.drumnet_create(rate)
        yield Row(f"A stream at {rate // 1000} kHz", (allocated_bytes() - before) / 1e6, " MB", most=2)
        c.drumnet_destroy(stream)


def events(library: Path, paths: list[Path], source: str) -> list[Row]:
    """Two events are the same if their drum or their position in the bar is, and their times are near."""
    same, either, delays = 0, 0, []
    for path in paths:
        (audio, rate), result = read_audio(path), drumnet.analyze(path, causal=True)
        stream = NativeStream(library, rate)
        pieces = [stream.process(block) for block in np.split(audio, range(BLOCK, len(audio), BLOCK))]
        for number, piece in enumerate(pieces, 1):
            delays += [(kind, number * BLOCK / rate - when) for when, kind in piece[:, :2]]
        rows = np.concatenate([*pieces, stream.flush()])
        # A stream can't know that the take will end before the last beat that it announces.
        found = rows[(rows[:, 1] < 2) & (rows[:, 0] <= len(audio) / rate), :3]
        hits = [(hit.time, 0, stream.drums.index(hit.drum)) for hit in result.hits]
        wanted = np.array(hits + [(beat.time, 1, beat.position) for beat in result.beats])
        # Each kind and index gets a span of time of its own.
        paired = match(np.sort(wanted @ [1, 1e8, 1e5]), np.sort(found @ [1, 1e8, 1e5]), SAME_SECONDS)
        same, either = same + len(paired), either + len(wanted) + len(found) - len(paired)
    kinds, seconds = np.array(delays).T
    return [
        Row(
            f"Events as `analyze --causal` on {source}, within 2 ms: {same} of {either}",
            100 * same / either,
            " %",
            99,
        ),
        Row("median delay of a hit", 1000 * np.median(seconds[kinds == 0]), " ms", most=18),
        Row("beats that are announced before they fall", 100 * np.mean(seconds[kinds == 1] <= 0), " %"),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("peers_python", type=Path, help="a Python that has madmom")
    parser.add_argument("web", type=Path, help="the folder that `make web` built")
    parser.add_argument("--data", type=Path, nargs="+", default=[], help="folders of audio")
    arguments = parser.parse_args()
    peers_python, web = arguments.peers_python.absolute(), arguments.web.absolute()
    paths = [path.absolute() for folder in arguments.data for path in audio_files(folder)]
    source = " and ".join(f"`{folder.name}`" for folder in arguments.data) or "the take"
    os.environ.update(ONE_THREAD, ORT_DISABLE_TELEMETRY="1")
    torch.set_num_threads(1)
    with TemporaryDirectory() as folder, chdir(folder):
        library, take = build("native.so", "-march=native"), sixteen_bars()[0].astype(np.float32)
        write_audio(Path("take.wav"), take, RATE)
        rows, peers = speeds(library, peers_python, web, take)
        rows += [
            *calls(library, take),
            *sizes(library),
            *events(library, paths or [Path("take.wav")], source),
        ]
    compiler = subprocess.check_output(["cc", "--version"], text=True).splitlines()[0]
    table = table_of(f"Processor: {processor()}. {compiler}, {peers}.", rows)
    print(table)
    if paths:
        publish("native", table)


if __name__ == "__main__":
    main()
