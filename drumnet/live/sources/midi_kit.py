"""A MIDI kit as a source."""

import time
from collections.abc import Generator
from threading import Event

from drumnet.inference.notes import as_hit
from drumnet.live.clock import POLL_SECONDS
from drumnet.live.devices.ports import NOTE_ON, Port
from drumnet.live.sources.source import Chunk, Source

#: How often a kit says that time has passed, at the least.
_SILENCE_SECONDS = 0.01


class MidiKit(Source):
    """The note-ons of a port, on any channel.

    A message came between two looks at the port. Where those are far apart, as while the model is held up,
    the MIDI system's own intervals place it.
    """

    def __init__(self, port: Port) -> None:
        super().__init__(port.name, None, live=True)
        self._port = port

    def chunks(self, stop: Event) -> Generator[Chunk, None, None]:
        self._port.received()  # these were played before the take began
        self.clock.observe(0.0, time.monotonic())
        given = looked = arrival = 0.0
        while True:
            stopping = stop.is_set()  # what was played before Ctrl-C belongs to the take
            earliest, looked = looked, self.clock.now()
            messages, notes = self._port.received(), []
            now = self.clock.now()
            for message, interval in messages:
                arrival = min(max(arrival + interval, earliest, given), now)
                if len(message) == 3 and message[0] & 0xF0 == NOTE_ON and 0 < message[2] < 128:
                    notes.append(as_hit(arrival, message[1] & 127, message[2] / 127))
            if notes or stopping or now - given >= _SILENCE_SECONDS:
                given = now
                yield Chunk(now, notes=tuple(notes))
            if stopping:
                return
            self._port.require_present()
            time.sleep(POLL_SECONDS)
