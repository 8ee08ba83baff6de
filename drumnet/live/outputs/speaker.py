"""An audio output that plays sounds at given moments."""

import logging
import time
from collections.abc import Iterable

import numpy as np

from drumnet.live.clock import Clock
from drumnet.live.devices.audio import Device
from drumnet.live.devices.ring import Ring


class Speaker:
    """The ring as a loop of tape. Use it as a context manager.

    The tape is kept full of silence for seconds ahead, and each sound is added where it is to fall. So a
    sound that has been given is played whole and on time, whatever Python does meanwhile.

    Attributes:
        latency: seconds by which a sound must be given beforehand.
    """

    def __init__(self, device: Device) -> None:
        self._name, self._rate = device.name, device.sample_rate
        self._ring = Ring(device, "output", self._rate, min(device.channels, 2), block=0)
        self.latency = self._ring.latency
        self._clock = Clock()
        self._played = self._dropouts = 0
        self._ring.stumbled()  # a device may stumble as it starts

    def __enter__(self) -> "Speaker":
        return self

    def __exit__(self, *error: object) -> None:
        self._ring.__exit__(*error)
        if self._dropouts:
            times = "once" if self._dropouts == 1 else f"{self._dropouts} times"
            logging.getLogger("drumnet").warning(f"drumnet: {self._name}: the output dropped out {times}")

    def play(self, sounds: Iterable[tuple[float, np.ndarray]]) -> None:
        """Play mono sounds from their monotonic times, or now if overdue. Call it often, even with none."""
        self._ring.require_present()
        self._wind()
        tape = self._ring.samples
        for when, sound in sounds:
            start = max(round(self._clock.at(when) * self._rate), self._played)
            sound = sound[: max(self._played + len(tape) - start, 0)]
            for place, piece in self._spans(start, len(sound)):
                place[:] = (place + sound[piece, None]).clip(-1, 1)

    def _wind(self) -> None:
        """Erase what has been played and hand it back, and learn from it where the tape stands."""
        ring = self._ring
        halted, stumbled, played = ring.halted, ring.stumbled(), ring.buffer.write_available
        now = time.monotonic()
        for place, _ in self._spans(self._played, played):
            place.fill(0)
        ring.buffer.advance_write_index(played)
        self._played += played
        self._dropouts += stumbled
        if halted:  # nothing was given for seconds, so only silence is missing
            ring.resume()
        if halted or stumbled:
            self._clock = Clock()
        self._clock.observe(self._played / self._rate, now + self.latency)

    def _spans(self, start: int, length: int) -> list[tuple[np.ndarray, slice]]:
        """A stretch of tape up to the loop's seam and after it, each with its part of ``length``."""
        tape = self._ring.samples
        first = tape[start % len(tape) :][:length]
        return [(first, slice(len(first))), (tape[: length - len(first)], slice(len(first), length))]
