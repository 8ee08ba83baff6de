"""A JACK dummy server, and clients that stand for a drum kit and a DAW. The tests use them too."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

RATE = 44100
PATIENCE_SECONDS = 300


def environment(server: str) -> dict[str, str]:
    jack = {"JACK_DEFAULT_SERVER": server, "JACK_NO_START_SERVER": "1", "JACK_NO_AUDIO_RESERVATION": "1"}
    return {**os.environ, **jack}


class Server(NamedTuple):
    process: subprocess.Popen[bytes]
    log: int

    def late_cycles(self) -> int:
        """How often a cycle has ended after the next was due. The server's clock then slips."""
        return self._printed().count(b"JackTimedDriver::Process XRun")

    def is_realtime(self) -> bool:
        return b"Cannot use real-time scheduling" not in self._printed()

    def _printed(self) -> bytes:
        return os.pread(self.log, os.fstat(self.log).st_size, 0)


@contextmanager
def dummy_server(name: str, period: int) -> Iterator[Server]:
    """A server that waits for every client in every cycle, at real-time priority where that is allowed."""
    command = f"jackd -n {name} -R -S -t 20000 -d dummy -r {RATE} -p {period}".split()
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(command, env=environment(name), stdout=log, stderr=log) as process,
    ):
        try:
            waiting = ["jack_wait", "-s", name, "-w", "-t", "60"]
            subprocess.run(waiting, env=environment(name), check=True, capture_output=True)
            yield Server(process, log.fileno())
        finally:
            process.terminate()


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
        self,
        arguments: Sequence[object],
        begin: Callable[[], object] = lambda: None,
        end: Callable[[], object] | None = None,
    ) -> tuple[int, str, str]:
        """Play everything to a command, and return its status and outputs.

        ``begin`` is called once the command listens. ``end`` ends it in place of Ctrl-C.
        """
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
                begin()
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


def marked(audio: np.ndarray) -> np.ndarray:
    """Audio of 16 bits with noise in the last two, so that no block is like another, even in silence."""
    noise = np.random.default_rng(0).integers(-2, 2, len(audio))
    return ((np.round(audio * 32768) + noise).clip(-32767, 32767) / 32768).astype(np.float32)


def compare(played: np.ndarray, recorded: np.ndarray, block: int) -> tuple[int, int]:
    """The samples of :func:`marked` audio that a recording lacks, by the block, and those it has besides."""
    wanted, kept = (np.round(each * 32768).clip(-32768, 32767).astype("<i2") for each in (played, recorded))
    haystack, position = kept.tobytes(), 0
    starts: list[int] = []
    for start in range(0, len(wanted) - block + 1, block):
        reach = position + 2 * 60 * RATE if starts else len(haystack)
        if (found := haystack.find(wanted[start : start + block].tobytes(), position, reach)) >= 0:
            starts.append(found // 2)
            position = found + 2 * block
    return (len(wanted) // block - len(starts)) * block, int((np.diff(starts) - block).sum())
