"""Grooves in 4/4 that Groove's drummers hardly played, and whose count is a matter of convention."""

from functools import partial
from typing import NamedTuple

from numpy.random import Generator

from drumnet.data.performance import Performance
from drumnet.data.synthesis.patterns import Stroke, invent


class Style(NamedTuple):
    """A range of beats a minute, and the choices for each part.

    A choice is a bar in even cells, with ``x`` for a stroke and ``o`` for a soft one. ``|`` parts the beats,
    and fewer than four repeat.
    """

    tempi: tuple[float, float]
    kicks: str
    snares: str
    cymbals: str
    snare: tuple[str, ...] = ("snare",)
    cymbal: tuple[str, ...] = ("hihat_closed",)


_LOUD = ("hihat_closed", "hihat_open", "hihat_open", "ride", "ride_bell", "crash")
_PROGRAMMED = ("snare", "clap")

STYLES = {
    "double kick": Style((95, 200), "xxxx xxxx xxx x.xx xxx. xxxx|x.x. xx", ".|x", "x x xx", cymbal=_LOUD),
    "punk": Style((155, 225), "x|. xx|. x.|..|xx|.. x.|.x|.x|.. x.|.x|x.|..", ".|x", "x xo", cymbal=_LOUD),
    "skank": Style((112, 210), "x. x. x...|xx.. xx.. x..x|.x.. xxxx", ".x", "x xx xx", cymbal=_LOUD),
    "blast": Style((140, 230), "xx xx xxxx", ".x.x .o.o xx", "xx", cymbal=_LOUD),
    "trap": Style(
        (122, 165),
        "x|.|.|. x.|.x|..|.x x.|.x|..|.. x..x|..x.|.|. x|.|.|x x.|..|.x|.x x.|x.|..|.x",
        ".|.|x|. .|.|x|. .|.|x|.o",
        "xx|xx|xx|xxxx xx|xx|xxxx|xx xx|xxx|xx|xoxo xoxo|xx|xx|xoxoxo xx|xoxoxoxo|xx|xx xoxo",
        _PROGRAMMED,
    ),
    "house": Style(
        (108, 142),
        "x x x|x|x|x.o.",
        ".|x .|x .",
        ".x .x ox ooxo",
        _PROGRAMMED,
        ("hihat_closed", "hihat_open"),
    ),
    "boom bap": Style(
        (76, 108),
        "x.|..|.x|.. x.|...o|xx|.. x..x|.|.x|.. xx|..|.x|.x x.|...x|.x..|. x..x|..x.|.x|.. x|.x|.x|.",
        ".|x",
        "xo xo xx xoxo",
        _PROGRAMMED,
    ),
}


def in_style(
    rng: Generator, duration: float, name: str | None = None, tempo: float | None = None
) -> Performance:
    """As :func:`~drumnet.data.synthesis.patterns.invent`, in one of :data:`STYLES`, by default any."""
    style = STYLES[name or str(rng.choice(list(STYLES)))]
    return invent(rng, duration, "4/4", tempo or rng.uniform(*style.tempi), partial(_bar, style))


def _bar(style: Style, rng: Generator) -> list[Stroke]:
    strokes = []
    for choices, labels, level in (
        (style.kicks, ("kick",), 0.88),
        (style.snares, style.snare, 0.88),
        (style.cymbals, style.cymbal, rng.uniform(0.5, 0.85)),
    ):
        label, beats = str(rng.choice(labels)), (rng.choice(choices.split()).split("|") * 4)[:4]
        strokes += [
            (beat + cell / len(cells), label, level * (1 if mark == "x" else 0.65))
            for beat, cells in enumerate(beats)
            for cell, mark in enumerate(cells)
            if mark != "."
        ]
    return strokes
