"""The part that each sound plays in a rhythm, from its name if that is familiar and else from its sound."""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np
from scipy.optimize import linear_sum_assignment

from drumnet.kit.strokes import Stroke
from drumnet.model.frontend.timing import SAMPLE_RATE
from drumnet.vocabulary import DRUM_ROLES, Drum, familiar

#: For each role: the drum that usually plays it, its notes, and its pitch in Hz and length in seconds.
#: The sounds lie near the medians of the kits that the bundled model was trained on.
_USUAL = {
    "low": ("kick", (36, 35), 95, 0.07),
    "backbeat": ("snare", (38, 40), 450, 0.05),
    "timekeeper": ("hihat_closed", (42, 44), 5000, 0.05),
    "sustain": ("ride", (51, 46, 59), 4700, 0.35),
    "tom": ("tom", (48, 47, 45, 43), 175, 0.13),
    "accent": ("crash", (49, 57), 2300, 0.55),
}

#: Most rhythms have these three, whatever they are played on.
CORE = ("low", "backbeat", "timekeeper")


def usual_name(role: str) -> str:
    return _USUAL[role][0]


def role_by_name(name: str) -> str | None:
    return familiar(name)[0]


def sound_costs(strokes: Sequence[Stroke]) -> np.ndarray:
    """How badly a sound fits each drum's role, in nats. The tails are heavy, for anything may be struck."""
    own = np.median([_pitch_and_length(stroke.sound) for stroke in strokes], axis=0)
    usual = np.array([_USUAL[role][2:] for role in DRUM_ROLES])
    return 2 * np.log1p((np.log2(own / usual) ** 2).sum(1) / 2)


def assign_roles(costs: np.ndarray, taken: Sequence[str] = (), bonus: float = 3.0) -> tuple[list[str], float]:
    """The cheapest roles for ``[sounds, roles]`` of costs, and their total. Several sounds may share one.

    The first sound to fill a core role that is not ``taken`` earns the ``bonus``.
    """
    vacant = [DRUM_ROLES.index(role) for role in CORE if role not in taken]
    anything = np.tile(costs.min(1, keepdims=True), len(costs))
    offers = np.c_[costs[:, vacant] - bonus, anything]
    sounds, places = linear_sum_assignment(offers)
    chosen = [
        vacant[place] if place < len(vacant) else costs[sound].argmin()
        for sound, place in zip(sounds, places, strict=True)
    ]
    return [DRUM_ROLES[role] for role in chosen], float(offers[sounds, places].sum())


def infer_drums(
    sounds: Mapping[str, Sequence[Stroke]], roles: Mapping[str, str], notes: Mapping[str, int]
) -> list[Drum]:
    """The vocabulary, with the roles and notes that are given, and the others inferred."""
    known = {name: role for name in sounds if (role := roles.get(name) or role_by_name(name))}
    if unfamiliar := [name for name in sounds if name not in known]:
        costs = np.stack([sound_costs(sounds[name]) for name in unfamiliar])
        known |= dict(zip(unfamiliar, assign_roles(costs, list(known.values()))[0], strict=True))
    chosen = dict(notes)
    for name in sorted(sounds, key=lambda name: not familiar(name)[1]):  # the familiar choose first
        preferred = chain(familiar(name)[1], _USUAL[known[name]][1], range(60, 128), range(60))
        if name not in chosen:
            chosen[name] = next(note for note in preferred if note not in chosen.values())
    drums = [Drum(name, chosen[name], known[name], familiar(name)[2]) for name in sounds]
    return sorted(drums, key=lambda drum: DRUM_ROLES.index(drum.role))


def _pitch_and_length(sound: np.ndarray) -> tuple[float, float]:
    """The geometric mean of the frequency, weighted by power, and the time that holds 90 % of the energy."""
    power = np.abs(np.fft.rfft(sound[:4096], 4096)) ** 2 + 1e-30
    hz = np.fft.rfftfreq(4096, 1 / SAMPLE_RATE).clip(min=30)
    energy = np.cumsum(sound.astype(float) ** 2)
    length = np.searchsorted(energy, 0.9 * energy[-1]) / SAMPLE_RATE + 0.001
    return float(np.exp(np.average(np.log(hz), weights=power))), float(length)
