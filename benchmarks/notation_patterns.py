"""Drum parts whose notation is known, and performances of them with errors of timing."""

from typing import NamedTuple

import numpy as np

from drumnet.events import Analysis, Beat, Hit
from drumnet.meters import meter_of
from drumnet.notation.grid import TICKS_PER_QUARTER
from drumnet.vocabulary import Articulation

NOTES = {"kick": 36, "snare": 38, "hihat_closed": 42, "hihat_open": 46, "tom_high": 48, "tom_low": 43}
NOTES |= {"ride": 51, "crash": 49}

#: A stroke's drum, velocity and articulation. Any other character is a rest.
SIGNS: dict[str, tuple[str, float, Articulation | None]] = {
    "k": ("kick", 0.8, None),
    "s": ("snare", 0.8, None),
    "g": ("snare", 0.25, "ghost"),
    "f": ("snare", 0.8, "flam"),
    "x": ("snare", 0.6, "stick"),
    "h": ("hihat_closed", 0.55, None),
    "H": ("hihat_closed", 0.95, None),
    "o": ("hihat_open", 0.7, None),
    "p": ("hihat_closed", 0.5, "pedal"),
    "r": ("ride", 0.6, None),
    "b": ("ride", 0.8, "bell"),
    "c": ("crash", 0.9, None),
    "t": ("tom_high", 0.8, None),
    "l": ("tom_low", 0.8, None),
}


class Part(NamedTuple):
    """Each bar is limbs between ``|``. A limb is a word for each beat, whose letters divide it evenly."""

    time_signature: str
    tempi: tuple[float, ...]
    groove: str
    fill: str


PARTS = {
    "rock": Part("4/4", (80, 120, 170), "hh hh hh ho | k s kk s", "hh hh . . | k s ssss ttll"),
    "funk": Part(
        "4/4",
        (85, 100, 115),
        "Hh Hh Hh Ho | .. s..g .g.. s..g | k..k ..k. ..kk .k..",
        "Hh Hh . . | .. s..g gsgg f.ll | k..k ..k. . .k..",
    ),
    "disco": Part(
        "4/4", (105, 125), "hhoh .hoh hhoh .hoh | . s . s | k k k k", "hhoh .hoh . . | . s s.ss .sss"
    ),
    "bossa": Part(
        "4/4",
        (110, 150),
        "rr rr rr rr | x .x . x | k .k k .k | . p . p",
        "rr rr rr rr | . x .x . | k .k k .k",
    ),
    "fills": Part("4/4", (70, 90, 110), "hh hh hh hh | k s .k s", "ssss ttt sssttl ssssttll | k . . ."),
    "shuffle": Part(
        "4/4",
        (90, 125, 160),
        "h.h h.h h.h h.h | . s . s | k ..k k .",
        "h.h h.h . . | . s sss ttl | k ..k . .",
    ),
    "half-time shuffle": Part(
        "4/4",
        (70, 90),
        "h.h h.h h.h h.h | .g. .g. s.. .g. | k.k ..k . ..k",
        "h.h h.h . . | .g. .g. ssssss tll",
    ),
    "jazz": Part(
        "4/4", (120, 160, 220), "r r.r r r.r | . p . p | . ..g . .", "r r.r . . | . p . p | ..s . s.s ..t"
    ),
    "swung sixteenths": Part(
        "4/4",
        (80, 100),
        "h.hh.h h.hh.h h.hh.h h.hh.h | . s . s....g | k....k ...k.. ..kk.. .",
        "h.hh.h h.hh.h . . | . s s.ss.s tttlll | k....k ...k.. . .",
    ),
    "waltz": Part("3/4", (100, 160), "r rr r | k . .k | . s s", "r . . | k . . | . ss tl"),
    "six-eight": Part("6/8", (50, 70, 100), "hhh hhh | k.k s..", "hhh . | k.k ssttll"),
    "blues": Part(
        "12/8", (55, 75), "rrr r.rrr. rrr rrr | k ..k k.k . | . s . s", "rrr rrr . . | k s sss ttllll"
    ),
    "seven-eight": Part(
        "7/8", (200, 260), "h h h h h h o | k . s . k k .", "h h h h . . . | k . s . ss tt ll"
    ),
}


def performance(
    part: Part, tempo: float, error_seconds: float, seed: int = 0, bars: int = 8
) -> tuple[Analysis, list[int]]:
    """Three bars of groove to one of fill, with true beats and normal errors; and each hit's tick."""
    meter, rng, period = meter_of(part.time_signature), np.random.default_rng(seed), 60 / tempo
    strokes = sorted(
        (bar * meter.beats + beat + slot / len(word), SIGNS[sign])
        for bar in range(bars)
        for limb in (part.fill if bar % 4 == 3 else part.groove).split("|")
        for beat, word in enumerate(limb.split())
        for slot, sign in enumerate(word)
        if sign in SIGNS
    )
    lead = meter.beats * period
    played = sorted(
        (lead + place * period + rng.normal(0, error_seconds), place, way) for place, way in strokes
    )
    hits = [Hit(time, drum, velocity, 1.0, way) for time, _, (drum, velocity, way) in played]
    count = bars * meter.beats
    beats = [Beat(lead + n * period, n % meter.beats + 1, tempo, 1.0, meter.name) for n in range(count)]
    ticks = [round(place * meter.beat_quarters * TICKS_PER_QUARTER) for _, place, _ in played]
    return Analysis(None, 2 * lead + count * period, {}, NOTES, [], hits, beats), ticks
