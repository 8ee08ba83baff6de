"""The libraries of the ``live`` extra, which only devices and OSC need."""

from importlib import import_module
from typing import Any

from drumnet.errors import DrumnetError


def require(module: str, purpose: str) -> Any:
    """Import a module, or say how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise DrumnetError(
            f"{purpose} needs the live extra: pip install 'drumnet[live]' ({error})"
        ) from error
    except OSError as error:  # sounddevice's wheel for Linux leaves PortAudio to the system
        raise DrumnetError(f"{purpose} needs PortAudio, such as Debian's libportaudio2 ({error})") from error
