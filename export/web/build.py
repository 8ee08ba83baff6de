"""Build the JavaScript module and its page: python export/web/build.py FOLDER [OPTIONS OF drumnet export]

The C export is compiled by Zig's C compiler, which the extra ``web`` installs, and which carries a C library
for WebAssembly.
"""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import soundfile

import drumnet
from drumnet.cli import main as run_command
from drumnet.data.synthesis.demo import demo_take
from drumnet.io.files import atomic_write
from drumnet.io.ownership import Claim
from drumnet.model.frontend.timing import SAMPLE_RATE

HERE = Path(__file__).resolve().parent

_FLAGS = ["--target=wasm32-wasi", "-mexec-model=reactor", "-msimd128", "-O3", "-s", "-Wl,-z,stack-size=65536"]

_PACKAGE = {
    "name": "drumnet",
    "version": drumnet.__version__,
    "description": "Drum hits, beats and bars from live audio, as WebAssembly",
    "license": "MIT",
    "type": "module",
    "exports": {
        ".": {"types": "./drumnet.d.ts", "default": "./drumnet.js"},
        "./drumnet.wasm": "./drumnet.wasm",
    },
    "types": "drumnet.d.ts",
    "files": ["drumnet.js", "drumnet.d.ts", "drumnet.wasm"],
    "sideEffects": False,
}


def compile_module(source: Path, module: Path) -> None:
    """It exports the header's functions, and ``malloc`` for the samples and events, and imports nothing."""
    functions = re.findall(r"\b(drumnet_\w+)\(", source.with_name("drumnet.h").read_text(encoding="utf-8"))
    exports = [f"-Wl,--export={name}" for name in (*functions, "malloc")]
    subprocess.run(
        [sys.executable, "-m", "ziglang", "cc", *_FLAGS, *exports, source, "-o", module], check=True
    )


def build(folder: Path, options: list[str]) -> None:
    with TemporaryDirectory() as name:
        source, site = Path(name, "drumnet.c"), Path(name, "site")
        if status := run_command(["export", str(source), *options]):
            sys.exit(status)
        for part in "module", "page":
            shutil.copytree(HERE / part, site, dirs_exist_ok=True)
        shutil.copy(HERE.parents[1] / "LICENSE", site)
        compile_module(source, site / "drumnet.wasm")
        (site / "package.json").write_text(f"{json.dumps(_PACKAGE, indent=2)}\n", encoding="utf-8")
        soundfile.write(site / "take.flac", demo_take()[0], SAMPLE_RATE)

        made = {folder / path.name: path for path in site.iterdir()}
        with Claim("web", made).writing():
            for target, path in made.items():
                with atomic_write(target) as temporary:
                    temporary.write_bytes(path.read_bytes())


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    try:
        build(Path(sys.argv[1]), sys.argv[2:])
    except drumnet.DrumnetError as error:
        sys.exit(str(error).replace(", or give --overwrite", ", or delete it"))
    print(f"wrote {sys.argv[1]}; to see it: python -m http.server --bind 127.0.0.1 -d {sys.argv[1]}")
