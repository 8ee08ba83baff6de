"""Audio devices, through PortAudio."""

import atexit
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from threading import Event
from typing import Any, Literal, NamedTuple

import numpy as np

from drumnet.errors import DrumnetError
from drumnet.io.audio import checked_rate
from drumnet.live.capture import Capture
from drumnet.live.extras import require
from drumnet.live.sources import Chunk, Source

_POLL_SECONDS = 0.1
#: A device that gives nothing for this many polls is gone. Counting them lets a suspended process go on.
_PATIENCE_POLLS = 50
#: Some drivers report no latency, or nonsense.
_LONGEST_LATENCY_SECONDS = 0.5

Direction = Literal["input", "output"]


class Device(NamedTuple):
    number: int
    name: str
    system: str
    channels: int
    sample_rate: int
    is_default: bool


def _sounddevice() -> Any:
    return require("sounddevice", "an audio device")


def audio_devices(direction: Direction) -> list[Device]:
    """The devices that can record, or those that can play."""
    sounddevice = _sounddevice()
    return [
        Device(
            each["index"],
            each["name"],
            sounddevice.query_hostapis(each["hostapi"])["name"],
            each[f"max_{direction}_channels"],
            round(each["default_samplerate"]),
            each["index"] == sounddevice.default.device[direction],
        )
        for each in sounddevice.query_devices()
        if each[f"max_{direction}_channels"]
    ]


def find_device(wanted: str | None, direction: Direction) -> Device:
    """A device by its number, its name or a part of its name; or the default one."""
    devices = audio_devices(direction)
    if wanted in (None, "default") and (usual := [each for each in devices if each.is_default]):
        return usual[0]
    if wanted is None:
        raise DrumnetError(f"there is no default audio {direction}; see drumnet listen --list-devices")
    found = [each for each in devices if wanted in (each.name, str(each.number))] or [
        each for each in devices if wanted.casefold() in each.name.casefold()
    ]
    if not found:
        kinds = "file or audio input" if direction == "input" else "audio output"
        raise DrumnetError(f"{wanted}: no such {kinds}; see drumnet listen --list-devices")
    if len(found) > 1:
        choices = ", ".join(f"{each.number} ({each.name}, {each.system})" for each in found)
        raise DrumnetError(f"{wanted}: fits several audio devices; give one's number: {choices}")
    return found[0]


class Microphone(Source):
    """An audio input. Its callback only copies each block into a queue."""

    def __init__(self, device: Device, sample_rate: int | None, channels: int | None, block: int) -> None:
        self._rate = checked_rate(sample_rate or device.sample_rate, device.name)
        super().__init__(device.name, self._rate, live=True)
        self._device, self._channels, self._block = device, channels or min(device.channels, 2), block

    def chunks(self, stop: Event) -> Generator[Chunk, None, None]:
        capture = Capture(self, self._rate)

        def receive(samples: np.ndarray, frames: int, times: Any, status: Any) -> None:
            age = _believable(times.currentTime - times.inputBufferAdcTime - frames / self._rate)
            capture.put(samples, time.monotonic() - age, status.input_overflow)

        options = {"samplerate": self._rate, "channels": self._channels, "blocksize": self._block}
        with _running(_sounddevice().InputStream, self._device, receive, **options) as stream:
            idle = 0
            while not stop.is_set():
                if (chunk := capture.take(_POLL_SECONDS)) is not None:
                    idle = 0
                    if len(chunk.samples):
                        yield chunk
                elif (idle := idle + 1) > _PATIENCE_POLLS or not stream.active:
                    raise _LostError(self._device)
            if backlog := capture.take(0):  # what was played before Ctrl-C belongs to the take
                yield backlog


@contextmanager
def speaker(device: Device, render: Callable[[float, int], np.ndarray]) -> Iterator[Callable[[], float]]:
    """Play what ``render`` gives for the monotonic time at which it will sound, and a number of samples.

    Yields a function that returns the seconds by which sounds must be known beforehand, and raises an
    error once the device is lost.
    """
    lead = 0.0

    def supply(samples: np.ndarray, frames: int, times: Any, status: Any) -> None:
        nonlocal lead
        latency = _believable(times.outputBufferDacTime - times.currentTime)
        lead = max(lead, latency + frames / device.sample_rate)
        samples[:] = render(time.monotonic() + latency, frames)[:, None]

    def needed_lead() -> float:
        if not stream.active:
            raise _LostError(device)
        return lead

    options = {"samplerate": device.sample_rate, "channels": min(device.channels, 2)}
    with _running(_sounddevice().OutputStream, device, supply, **options) as stream:
        yield needed_lead


class _LostError(DrumnetError):
    def __init__(self, device: Device) -> None:
        super().__init__(
            f"{device.name}: the audio device was lost; was it unplugged, or its server stopped?"
        )


@contextmanager
def _running(kind: Any, device: Device, callback: Callable[..., None], **options: int) -> Iterator[Any]:
    sounddevice = _sounddevice()
    try:
        stream = kind(device=device.number, dtype="float32", latency="low", callback=callback, **options)
        stream.start()
    except sounddevice.PortAudioError as error:
        asked = f"{options['samplerate']} Hz with {options['channels']} channels"
        raise DrumnetError(f"{device.name}: cannot be opened at {asked}: {error.args[0]}") from error
    lost = False
    try:
        yield stream
    except _LostError:
        lost = True
        raise
    finally:
        if lost or not stream.active:
            # PortAudio would wait minutes for a dead device to stop, here and as Python exits.
            atexit.unregister(sounddevice._exit_handler)
            _abandoned.append(stream)
        else:
            stream.stop()
            stream.close()


#: Streams that were never closed. Their callbacks must outlive them, in case the device wakes.
_abandoned: list[Any] = []


def _believable(latency: float) -> float:
    return latency if 0 < latency < _LONGEST_LATENCY_SECONDS else 0.0
