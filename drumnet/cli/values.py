"""Checked values of arguments."""

import math
import re
from argparse import ArgumentTypeError


def count(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**31:
        raise ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def bpm(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a tempo in beats a minute, such as 112.5")


def tempo_or_range(text: str) -> float | tuple[float, float]:
    if not (span := re.fullmatch(r"(.+)[-–](.+)", text)):
        return bpm(text)
    low, high = map(bpm, span.groups())
    if low > high:
        raise ArgumentTypeError(f"the range {text!r} must go from low to high")
    return low, high
