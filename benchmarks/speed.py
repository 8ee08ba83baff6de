"""drumnet's speed beside madmom's and librosa's, in one run.

    python benchmarks/speed.py PEERS_PYTHON [--quick]

Prints a Markdown table, and writes it into docs/speed.md. --quick runs tiny cases all at once: it shows
that the benchmark works, and its figures mean nothing.

The audio is 16 bars at 128 BPM from the built-in synthesiser, as 16-bit mono WAV: 30 s, looped for longer
files. drumnet and the peers are warmed up, and take five turns each, of which the median counts; decoding is
included, and start-up is not. madmom online gets the whole file in one call, while the exports get blocks of
256 samples, as docs/embedding.md shows. The other rows are the wall time and peak memory of whole processes.

Every measurement is a process of its own. This one imports nothing large, since on Linux a child's peak
memory starts at its parent's.
"""

import argparse
import json
import math
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

HERE = Path(__file__).resolve().parent
PAGE = HERE.parent / "docs" / "speed.md"
DRUMNET = [sys.executable, "-m", "drumnet"]
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS", "NUMBA")}
HALF_BLOCK_MS = 2.9


class Sizes(NamedTuple):
    """How often to repeat, the number of files in the collection, and the files' lengths in seconds."""

    repeats: int
    files: int
    each: int
    take: int
    short: int
    long: int


FULL = Sizes(repeats=3, files=40, each=90, take=30, short=360, long=3600)
QUICK = Sizes(repeats=1, files=4, each=3, take=3, short=3, long=30)


class Row(NamedTuple):
    what: str
    value: float
    unit: str
    least: float | None = None
    most: float | None = None

    def markdown(self) -> str:
        value = f"{self.value:.{0 if self.value >= 100 else 1 if self.value >= 10 else 2}f}{self.unit}"
        target = f"≥{self.least:g}" if self.least else f"≤{self.most:g}" if self.most else ""
        is_met = (self.least or -math.inf) <= self.value <= (self.most or math.inf)
        return f"| {self.what} | {value} | {target}{'' if is_met else ', **missed**'} |"


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost(*command: object) -> Cost:
    """The wall time and peak memory of a whole process."""
    began = time.perf_counter()
    words = list(map(str, command))
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        messages = process.stderr and process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(words)} failed:\n{messages}")
    return Cost(
        time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    )


def figures(python: object, script: str, *arguments: object) -> dict[str, Any]:
    """What one of the scripts beside this one prints."""
    return json.loads(subprocess.check_output(list(map(str, [python, HERE / script, *arguments]))))


def medians(rounds: Sequence[Any]) -> Any:
    """Of each number in some dictionaries of one form."""
    if isinstance(rounds[0], dict):
        return {key: medians([each[key] for each in rounds]) for key in rounds[0]}
    return rounds[0] if isinstance(rounds[0], str) else median(rounds)


def analysis(source: object, processes: int = 1) -> Cost:
    return cost(
        *DRUMNET,
        "analyze",
        source,
        "-o",
        "out",
        "--overwrite",
        "--devices",
        processes,
        "--threads",
        processes,
    )


def prepare(sizes: Sizes, exports: list[str]) -> None:
    """Write the audio and the exports. Nothing is timed meanwhile, so they may share the machine."""
    lengths = [f"{name}={getattr(sizes, name)}" for name in ("each", "take", "short", "long")]
    commands = [[sys.executable, str(HERE / "speed_audio.py"), *lengths]]
    commands += [[*DRUMNET, "export", name] for name in exports]
    processes = [subprocess.Popen(command) for command in commands]
    statuses = [process.wait() for process in processes]
    if any(statuses):
        sys.exit("the audio or an export could not be made")
    Path("collection").mkdir()
    for number in range(sizes.files):
        os.link("each.wav", f"collection/{number}.wav")


def beside_peers(sizes: Sizes, peers_python: Path, exports: list[str]) -> tuple[list[Row], str]:
    """The rows that leave out start-up, and the peers' versions."""
    # In turns, since a shared machine's pace changes from one minute to the next.
    rounds = [
        (
            figures(sys.executable, "speed_drumnet.py", "take.wav", sizes.repeats, *exports),
            figures(peers_python, "speed_peers.py", "take.wav", 1),
        )
        for _ in range(2 * sizes.repeats - 1)
    ]
    own, peers = map(medians, zip(*rounds, strict=True))
    speed = sizes.take / own["analyze"]
    offline, online, librosa = (sizes.take / peers[name] for name in ("offline", "online", "librosa"))
    rows = [
        Row("`analyze`, against real time", speed, "×", least=100),
        Row("against madmom offline", speed / offline, "×", least=20),
        Row("against librosa's beats alone", speed / librosa, "×"),
    ]
    for export in exports:
        name, calls = "ONNX" if export.endswith(".onnx") else "TorchScript", own[export]
        speed = sizes.take / calls["seconds"]
        rows += [
            Row(f"{name} in blocks of 256, against real time", speed, "×", least=20),
            Row("against madmom online", speed / online, "×", least=1.25),
            Row("99th percentile of a call", calls["p99"] * 1000, " ms", most=HALF_BLOCK_MS),
        ]
        if name == "TorchScript":
            plain = sizes.take / own["plain"]["seconds"] / online
            rows.append(Row("against madmom online, without inference mode", plain, "×", least=1.25))
            rows.append(Row("first call after warm-up", calls["first"] * 1000, " ms", most=HALF_BLOCK_MS))
    return rows, peers["versions"]


def start_up(sizes: Sizes) -> list[Row]:
    rounds = [
        (cost(sys.executable, "-c", "import torch"), analysis("take.wav"), cost(*DRUMNET, "--help"))
        for _ in range(2 * sizes.repeats - 1)
    ]
    torch, whole, usage = (median(each.seconds for each in costs) for costs in zip(*rounds, strict=True))
    return [
        Row(f"The command on {sizes.take} s, beyond importing torch", whole - torch, " s", most=1.5),
        Row("`drumnet --help`", usage, " s", most=0.3),
    ]


def length(sizes: Sizes) -> list[Row]:
    short, long = analysis("short.wav"), analysis("long.wav")
    return [
        Row(
            f"{sizes.long / 60:g} minutes against {sizes.short / 60:g}, time",
            long.seconds / short.seconds,
            "×",
            most=11,
        ),
        Row(f"peak memory, {long.megabytes:.0f} MB", long.megabytes / short.megabytes, "×", most=1.3),
    ]


def collection(sizes: Sizes) -> list[Row]:
    rounds = [[analysis("collection", count).seconds for count in (1, 2)] for _ in range(sizes.repeats)]
    one, two = map(median, zip(*rounds, strict=True))
    return [
        Row(f"{sizes.files} files of {sizes.each} s, against real time", sizes.files * sizes.each / one, "×"),
        Row("two processes against one", one / two, "×", least=1.7),
    ]


def processor() -> str:
    description = Path("/proc/cpuinfo")
    named = description.exists() and re.search(r"model name\s*: (.*)", description.read_text())
    return (
        f"{named[1] if named else platform.processor() or platform.machine()}, {os.cpu_count()} logical cores"
    )


def table_of(setting: str, rows: Sequence[Row]) -> str:
    return "\n".join([setting, "", "| | Measured | Target |", "|---|--:|---|", *map(Row.markdown, rows)])


def publish(name: str, table: str) -> None:
    """Put a table between its two marks in the docs."""
    page, begin, end = (
        PAGE.read_text(encoding="utf-8"),
        *(f"<!-- {name} table: {at} -->" for at in ("begin", "end")),
    )
    PAGE.write_text(
        f"{page[: page.index(begin)]}{begin}\n{table}\n{page[page.index(end) :]}", encoding="utf-8"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("peers_python", type=Path, help="a Python that has madmom and librosa")
    parser.add_argument("--quick", action="store_true", help="use tiny inputs, and leave the docs alone")
    arguments = parser.parse_args()
    peers_python, sizes = arguments.peers_python.absolute(), QUICK if arguments.quick else FULL
    exports = ["drumnet.pt"] if arguments.quick else ["drumnet.pt", "drumnet.onnx"]  # ONNX is slow to write
    os.environ.update(ONE_THREAD, ORT_DISABLE_TELEMETRY="1")
    with TemporaryDirectory() as folder, chdir(folder):
        prepare(sizes, exports)
        with ThreadPoolExecutor(4 if arguments.quick else 1) as pool:  # real figures need the machine alone
            compared = pool.submit(beside_peers, sizes, peers_python, exports)
            others = pool.map(lambda measure: measure(sizes), [start_up, length, collection])
            rows, peers = compared.result()
            rows += chain.from_iterable(others)

    own = ", ".join(f"{name} {version(name)}" for name in ("drumnet", "torch", "onnxruntime"))
    setting = f"Processor: {processor()}. Python {platform.python_version()}, {own}, {peers}."
    table = table_of(setting, rows)
    print(table)
    if not arguments.quick:
        publish("speed", table)


if __name__ == "__main__":
    main()
