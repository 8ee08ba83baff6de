"""``drumnet listen`` through a JACK dummy server of its own: lost audio, and the wait from stroke to note.

    python benchmarks/live.py [--seconds 600] [--period 256] [--model FILE]

Needs jackd and PortAudio, and an otherwise idle machine. The tests use the same rig.
"""

import argparse
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

RATE = 44100
PATIENCE_SECONDS = 300


def environment(server: str) -> dict[str, str]:
    jack = {"JACK_DEFAULT_SERVER": server, "JACK_NO_START_SERVER": "1", "JACK_NO_AUDIO_RESERVATION": "1"}
    return {**os.environ, **jack}


@contextmanager
def dummy_server(name: str, period: int) -> Iterator[subprocess.Popen[bytes]]:
    """A server that waits for every client in every cycle."""
    command = f"jackd -n {name} -r -S -t 20000 -d dummy -r {RATE} -p {period}".split()
    quiet: dict[str, Any] = {
        "env": environment(name),
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
    }
    with subprocess.Popen(command, **quiet) as server:
        try:
            subprocess.run(["jack_wait", "-s", name, "-w", "-t", "60"], check=True, **quiet)
            yield server
        finally:
            server.terminate()


class Rig:
    """Two clients: ``kit`` plays audio and notes, and ``daw`` takes down what comes back.

    All its times are in samples that the server has run, from the first that ``kit`` played.
    """

    def __init__(self, server: str, audio: np.ndarray, notes: Sequence[tuple[float, int, int]] = ()) -> None:
        import jack

        self.kit, self.daw = (
            jack.Client(name, no_start_server=True, servername=server) for name in ("kit", "daw")
        )
        self.period = self.kit.blocksize
        self._audio_out, self._midi_out = (
            self.kit.outports.register("out"),
            self.kit.midi_outports.register("pads"),
        )
        self._audio_in, self._midi_in = (
            self.daw.inports.register("in"),
            self.daw.midi_inports.register("midi"),
        )
        self._audio, self._notes = (
            audio,
            [(round(at * RATE), note, loudness) for at, note, loudness in notes][::-1],
        )
        self._environment = environment(server)
        self._playing = False
        self._played = 0
        self.messages: list[tuple[int, bytes]] = []
        self.sounds: list[tuple[int, np.ndarray]] = []
        self.kit.set_process_callback(self._play)
        self.daw.set_process_callback(self._take_down)

    def _play(self, frames: int) -> None:
        block = self._audio_out.get_array()
        block.fill(0)
        self._midi_out.clear_buffer()
        if self._playing:
            piece = self._audio[self._played : self._played + frames]
            block[: len(piece)] = piece
            while self._notes and self._notes[-1][0] < self._played + frames:
                at, note, loudness = self._notes.pop()
                self._midi_out.write_midi_event(at - self._played, (0x99, note, loudness))
            self._played += frames

    def _take_down(self, frames: int) -> None:
        start = self._played - frames
        self.messages += [(start + at, bytes(data)) for at, data in self._midi_in.incoming_midi_events()]
        if self._audio_in.number_of_connections:
            self.sounds.append((start, self._audio_in.get_array().copy()))

    def run(
        self, arguments: Sequence[object], end: Callable[[], object] | None = None
    ) -> tuple[int, str, str]:
        """Play everything to a command, end it by Ctrl-C or by ``end``, and return its status and outputs."""
        self.kit.activate()
        self.daw.activate()
        # The server runs clients in the order of their connections, and the count of time relies on that.
        self.kit.connect(self._audio_out, self.daw.inports.register("order"))
        command = [sys.executable, "-m", "drumnet", *map(str, arguments)]
        with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
            process = subprocess.Popen(command, env=self._environment, stdout=out, stderr=err)

            def wait(condition: Callable[[], bool], seconds: float) -> None:
                deadline = time.monotonic() + seconds
                while process.poll() is None and not condition():
                    if time.monotonic() > deadline:
                        raise TimeoutError(f"{command} or the server has hung")
                    time.sleep(0.1)

            def is_listening() -> bool:
                has_spoken = b"listening" in os.pread(err.fileno(), 4096, 0)
                return (
                    has_spoken
                    and self._audio_out.number_of_connections + self._midi_out.number_of_connections > 1
                )

            try:
                wait(is_listening, PATIENCE_SECONDS)
                time.sleep(0.5)
                self._playing = True
                wait(lambda: self._played >= len(self._audio), len(self._audio) / RATE + PATIENCE_SECONDS)
                if end:
                    end()
                else:
                    process.send_signal(signal.SIGINT)
                    process.wait(PATIENCE_SECONDS)
                    time.sleep(0.5)  # its last messages are still on their way
                process.wait(PATIENCE_SECONDS)
            finally:
                process.kill()
                self.kit.close()
                self.daw.close()
            out.seek(0)
            err.seek(0)
            return process.returncode, out.read(), err.read()


def main() -> None:
    from drumnet.data.demo import demo_take
    from drumnet.model.storage import load
    from drumnet.vocabulary import fold

    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--period", type=int, default=256)
    parser.add_argument("--model", type=Path)
    arguments = parser.parse_args()

    loop, performance = demo_take()
    audio = np.resize(loop, round(arguments.seconds * RATE))
    notes = {drum.name: drum.note for drum in load(arguments.model).drums}
    strokes = [
        (start + at * RATE, notes[fold(label, notes)])
        for start in range(0, len(audio), len(loop))
        for at, label in zip(performance.times, performance.labels, strict=True)
        if start + at * RATE < len(audio) and fold(label, notes) in notes
    ]
    name = f"drumnet-bench-{os.getpid()}"
    with dummy_server(name, arguments.period), tempfile.TemporaryDirectory() as folder:
        rig, take = Rig(name, np.r_[audio, np.zeros(RATE // 2, np.float32)]), Path(folder, "take.wav")
        options = [
            "--input",
            "kit",
            "--midi-out",
            "daw:midi",
            "--block-size",
            arguments.period,
            "--record",
            take,
        ]
        status, _, complaints = rig.run(
            ["listen", *options, *(["--model", arguments.model] if arguments.model else [])]
        )
        if status:
            sys.exit(complaints)
        recorded = soundfile.read(take, dtype="float32")[0]

    # A sound card hands over a block once it is full, and the rig's kit does so at its start.
    sent = np.array([(at + rig.period, data[1]) for at, data in rig.messages if data[0] == 0x99])
    waits = []
    for at, note in strokes:
        later = (sent[sent[:, 1] == note, 0] - at) / RATE * 1000
        waits += later[(later > 0) & (later < 120)][:1].tolist()
    heard, played = (each[np.argmax(np.abs(each) > 1e-3) :] for each in (recorded, audio))
    same = np.abs(heard[: len(played)] - played[: len(heard)]) < 1e-6
    overruns = re.search(r"(\d+) overrun", complaints)
    print(f"{arguments.seconds:g} s in blocks of {rig.period} samples")
    print(f"overruns: {overruns[1] if overruns else 0}")
    whole = same.all() and len(same) == len(played)
    print(
        "the recording equals the audio played"
        if whole
        else f"the recording departs from the audio played at {same.argmin() / RATE:.1f} s"
    )
    print(f"strokes that came back as their note: {len(waits)} of {len(strokes)}")
    print(
        "stroke to note: median {:.1f} ms, 95th percentile {:.1f} ms".format(*np.percentile(waits, [50, 95]))
    )


if __name__ == "__main__":
    main()
