"""Events to other programs, as MIDI or OSC."""

import logging
from collections.abc import Iterable, Mapping
from functools import partial

from drumnet.errors import DrumnetError
from drumnet.io.files import cause_of
from drumnet.io.midi import DRUM_CHANNEL, midi_velocity
from drumnet.live.extras import require
from drumnet.live.hearing import Heard
from drumnet.live.midi_clock import Message, MidiClock
from drumnet.live.ports import NOTE_OFF, NOTE_ON, Port
from drumnet.live.scheduler import Scheduler

_NOTE_SECONDS = 0.03


def note_messages(time: float, note: int, velocity: float) -> list[Message]:
    """A short note on channel 10."""
    return [
        (time, (NOTE_ON | DRUM_CHANNEL, note, midi_velocity(velocity))),
        (time + _NOTE_SECONDS, (NOTE_OFF | DRUM_CHANNEL, note, 0)),
    ]


def send_midi(port: Port, scheduler: Scheduler, messages: Iterable[Message]) -> None:
    """Have each message sent at its time."""
    for time, message in messages:
        scheduler.at(time, partial(port.send, message))


class MidiSender:
    """Sends each hit at once as the note that ``notes`` gives its drum, and a clock. Either may be absent."""

    def __init__(
        self, port: Port, scheduler: Scheduler, notes: Mapping[str, int] | None, clock: MidiClock | None
    ) -> None:
        self._port, self._scheduler, self._notes, self._clock = port, scheduler, notes, clock

    def __call__(self, heard: Heard) -> None:
        now, messages = heard.chunk.until, []
        if self._notes:
            for hit in heard.hits:
                messages += note_messages(now, self._notes[hit.drum], hit.velocity)
        if self._clock:
            messages += self._clock.hear(heard.beats, now)
        send_midi(self._port, self._scheduler, messages)
        self._port.require_present()

    def close(self) -> None:
        if self._clock:
            send_midi(self._port, self._scheduler, self._clock.stop())


class OscSender:
    """Sends ``/drumnet/hit`` at once and ``/drumnet/beat`` as the beat falls, over UDP."""

    def __init__(self, host: str, port: int, scheduler: Scheduler) -> None:
        self._address, self._scheduler, self._warned = f"{host}:{port}", scheduler, False
        self._builder = require("pythonosc.osc_message_builder", "OSC").OscMessageBuilder
        try:
            self._client = require("pythonosc.udp_client", "OSC").UDPClient(host, port)
        except (OSError, UnicodeError) as error:
            raise DrumnetError(f"{self._address}: cannot be sent to: {error}") from error

    def __call__(self, heard: Heard) -> None:
        for hit in heard.hits:
            values = hit.drum, hit.velocity, hit.confidence, hit.time
            self._scheduler.at(heard.chunk.until, partial(self._send, "/drumnet/hit", "sfff", values))
        for beat in heard.beats:
            counts = beat.position, beat.meter, beat.tempo, beat.confidence, beat.time
            self._scheduler.at(beat.time, partial(self._send, "/drumnet/beat", "iifff", counts))

    def _send(self, address: str, types: str, values: tuple[object, ...]) -> None:
        message = self._builder(address)
        for value, kind in zip(values, types, strict=True):
            message.add_arg(value, kind)
        try:
            self._client.send(message.build())
        except OSError as error:  # a network that drops out for a moment must not end the show
            if not self._warned:
                logging.getLogger("drumnet").warning(f"drumnet: {self._address}: {cause_of(error)}")
            self._warned = True
