"""``--list-devices``."""

from drumnet.cli.summary import counted
from drumnet.cli.terminal import inert
from drumnet.live.devices.audio import Direction, audio_devices
from drumnet.live.devices.ports import midi_ports


def list_devices() -> int:
    """Print every audio device and MIDI port, with the option that takes it."""
    directions: tuple[Direction, Direction] = ("input", "output")
    for direction, flag in zip(directions, ("--input", "--audio-out"), strict=True):
        lines = [
            f"{each.number:3}  {inert(each.name)}  ({each.system}, {counted(each.channels, 'channel')}, "
            f"{each.sample_rate} Hz{', default' * each.is_default})"
            for each in audio_devices(direction)
        ]
        print(f"Audio {direction}s, for {flag}", *lines or ["     none"], sep="\n")
    for direction, flag in zip(directions, ("--midi-in", "--midi-out"), strict=True):
        lines = [f"     {inert(port.name)}  ({port.system})" for port in midi_ports(direction)]
        print(f"MIDI {direction}s, for {flag}", *lines or ["     none"], sep="\n")
    return 0
