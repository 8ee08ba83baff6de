"""Checked values of arguments."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from drumnet.model.hub import HUB_SCHEME, download
from drumnet.vocabulary import DRUM_ROLES, EVERY_DRUM

_T = TypeVar("_T")


def checked(convert: Callable[[str], _T], is_valid: Callable[[_T], object], what: str) -> Callable[[str], _T]:
    """An argument's type, which says ``what`` it expected of any text that it refuses."""

    def value_of(text: str) -> _T:
        with suppress(ValueError):
            if is_valid(value := convert(text)):
                return value
        raise ArgumentTypeError(f"{text!r} is not {what}")

    return value_of


def up_to(most: int, least: int = 1) -> Callable[[str], int]:
    return checked(int, lambda number: least <= number <= most, f"a whole number from {least} to {most}")


def _pair(convert: Callable[[str], _T]) -> Callable[[str], tuple[str, _T]]:
    def split(text: str) -> tuple[str, _T]:
        name, value = text.rsplit("=", 1)
        return name, convert(value)

    return split


count = checked(int, lambda number: 0 < number < 2**31, "a positive whole number")
bpm = checked(float, lambda tempo: 0 < tempo < math.inf, "a tempo in beats a minute, such as 112.5")
label = checked(_pair(str), lambda pair: pair[1], "LABEL=DRUM, such as rim=snare")
note = checked(_pair(int), lambda pair: 0 <= pair[1] < 128, "DRUM=N with a note of 0-127, such as cowbell=56")
role = checked(_pair(str), lambda pair: pair[1] in DRUM_ROLES, f"DRUM=ROLE, with {' or '.join(DRUM_ROLES)}")
seconds = checked(float, lambda time: 0 <= time < math.inf, "a time in seconds, such as 12.5")
sensitivity = checked(
    lambda text: _pair(float)(text if "=" in text else f"{EVERY_DRUM}={text}"),
    lambda pair: -1 <= pair[1] <= 1,
    "X or DRUM=X with X from -1 to 1, such as snare=0.5",
)


def tempo_or_range(text: str) -> float | tuple[float, float]:
    if not (span := re.fullmatch(r"(.+)[-–](.+)", text)):
        return bpm(text)
    low, high = map(bpm, span.groups())
    if low > high:
        raise ArgumentTypeError(f"the range {text!r} must go from low to high")
    return low, high


def path(text: str) -> Path:
    if not text:  # an unset shell variable, which Path would take for the working directory
        raise ArgumentTypeError("the path is empty")
    return Path(text)


def model_file(text: str) -> Path | None:
    return None if text == "bundled" else path(download(text) if text.startswith(HUB_SCHEME) else text)
