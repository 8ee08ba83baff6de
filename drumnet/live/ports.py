"""MIDI ports, through RtMidi. Every MIDI system of the computer is searched, such as ALSA and JACK."""

import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any, NamedTuple

from drumnet.errors import DrumnetError
from drumnet.inference.notes import as_hit
from drumnet.io.decoding.sndfile import muted_stderr
from drumnet.live.devices import Direction
from drumnet.live.extras import require
from drumnet.live.sources import Chunk, Source

#: In place of a port's name: make a port, to which other programs connect.
VIRTUAL = "virtual"
NOTE_OFF, NOTE_ON = 0x80, 0x90

_CLIENT = "drumnet"
_CHECK_SECONDS = 1.0
_LINGER_SECONDS = 0.3
#: How often a kit says that time has passed, at the least.
_POLL_SECONDS = 0.01

_Messages = SimpleQueue[tuple[float, list[int]]]


class PortName(NamedTuple):
    name: str
    system: str


@contextmanager
def _clients(direction: Direction) -> Iterator[list[Any]]:
    """A client on each system that works. Those still in the list at the end are closed."""
    rtmidi = require("rtmidi", "a MIDI port")
    kind = rtmidi.MidiIn if direction == "input" else rtmidi.MidiOut
    clients = []
    with muted_stderr():  # ALSA and JACK each print why they are absent
        for system in rtmidi.get_compiled_api():
            with suppress(rtmidi.RtMidiError):
                clients.append(kind(system, name=_CLIENT))
        try:
            yield clients
        finally:
            for client in clients:
                client.delete()


def midi_ports(direction: Direction) -> list[PortName]:
    """The ports that can be listened to, or those that can be sent to."""
    describe = require("rtmidi", "a MIDI port").get_api_display_name
    with _clients(direction) as clients:
        return [
            PortName(name, describe(each.get_current_api())) for each in clients for name in each.get_ports()
        ]


class Port:
    """An open port, found by its name or a part of it. Use it as a context manager.

    Open and close ports only while no callback runs. RtMidi holds the interpreter as it waits for a JACK
    server, which in turn waits for the callback.
    """

    def __init__(self, wanted: str, direction: Direction) -> None:
        self._virtual, self._checked = wanted == VIRTUAL, time.monotonic()
        # A JACK port that closes at once takes its last block with it, and that block holds the Stop.
        self._lingers = _LINGER_SECONDS if direction == "output" else 0.0
        own = direction.removesuffix("put")
        with _clients(direction) as clients:
            try:
                if self._virtual:
                    self.name, self._client = f"{_CLIENT}:{own}", _virtual_port(clients, own)
                else:
                    self.name, self._client = _find(wanted, direction, clients)
                    self._client.open_port(self._client.get_ports().index(self.name), own)
            except require("rtmidi", "a MIDI port").RtMidiError as error:
                raise DrumnetError(f"{wanted}: the MIDI port cannot be opened: {error}") from error
            clients.remove(self._client)

    def __enter__(self) -> "Port":
        return self

    def __exit__(self, *error: object) -> None:
        time.sleep(self._lingers)
        with muted_stderr():
            self._client.close_port()
            self._client.delete()

    def send(self, message: Sequence[int]) -> None:
        try:
            self._client.send_message(message)
        except require("rtmidi", "a MIDI port").RtMidiError as error:
            raise DrumnetError(f"{self.name}: cannot be sent to: {error}") from error

    @contextmanager
    def receiving(self) -> Iterator[_Messages]:
        """A queue of the messages from now on, each with its monotonic time."""
        messages: _Messages = SimpleQueue()
        self._client.set_callback(lambda event, _: messages.put((time.monotonic(), event[0])))
        try:
            yield messages
        finally:
            self._client.cancel_callback()
            time.sleep(0.05)  # a callback that has begun gets the interpreter, and ends

    def require_present(self) -> None:
        """A port that is unplugged just falls silent, so look for it once in a while."""
        if not self._virtual and time.monotonic() - self._checked > _CHECK_SECONDS:
            self._checked = time.monotonic()
            # Windows ends each name with the port's number, which changes as others come and go.
            names = {name.rstrip("0123456789") for name in self._client.get_ports()}
            if self.name.rstrip("0123456789") not in names:
                raise DrumnetError(f"{self.name}: the MIDI port was lost; was it unplugged or closed?")


def _find(wanted: str, direction: Direction, clients: list[Any]) -> tuple[str, Any]:
    ports = [(name, client) for client in clients for name in client.get_ports()]
    found = [port for port in ports if port[0] == wanted][:1] or [
        port for port in ports if wanted.casefold() in port[0].casefold()
    ]
    if not found:
        advice = f"see drumnet listen --list-devices, or say {VIRTUAL} to make one"
        raise DrumnetError(f"{wanted}: no such MIDI {direction}; {advice}")
    if len(found) > 1:
        raise DrumnetError(f"{wanted}: fits several MIDI ports: {', '.join(name for name, _ in found)}")
    return found[0]


def _virtual_port(clients: list[Any], name: str) -> Any:
    for client in clients:
        with suppress(require("rtmidi", "a MIDI port").RtMidiError, NotImplementedError):
            client.open_virtual_port(name)
            return client
    raise DrumnetError("no MIDI system here can make a virtual port; name one from --list-devices")


class MidiKit(Source):
    """The note-ons of a port, on any channel."""

    def __init__(self, port: Port) -> None:
        super().__init__(port.name, None, live=True)
        self._port = port

    def chunks(self, stop: Event) -> Generator[Chunk, None, None]:
        self.clock.observe(0.0, time.monotonic())
        with self._port.receiving() as messages:
            while not stop.is_set():
                yield self._chunk(messages)
                self._port.require_present()
            yield self._chunk(messages)  # what was played before Ctrl-C belongs to the take

    def _chunk(self, messages: _Messages) -> Chunk:
        received = []
        with suppress(Empty):
            received.append(messages.get(timeout=_POLL_SECONDS))
        now = self.clock.now()
        received += [messages.get() for _ in range(messages.qsize())]
        notes = tuple(
            as_hit(min(self.clock.at(arrival), now), message[1] & 127, message[2] / 127)
            for arrival, message in received
            if len(message) == 3 and message[0] & 0xF0 == NOTE_ON and 0 < message[2] < 128
        )
        return Chunk(now, notes=notes)
