"""What a model calls its drums, and the part that each plays in a rhythm."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from drumnet.errors import DrumnetError

#: The channels from which beats and bars are found, so that those stages serve any kit. ``sustain`` is
#: a ringing timekeeper, such as a ride or an open hi-hat. ``onset`` carries onsets of any kind and
#: the other players' notes, and ``harmony`` their changes of chord.
ROLES = ("low", "backbeat", "timekeeper", "sustain", "tom", "accent", "onset", "harmony")

#: Those that a drum may have.
DRUM_ROLES = ROLES[: ROLES.index("onset")]

#: The label of a sound that counts as an onset but belongs to no drum.
OTHER = "other"

#: The labels of what the other players do: a note's onset, and a change of chord.
NOTE, CHORD = "note", "chord"

#: Stands for each drum that an option doesn't name.
EVERY_DRUM = "*"

_LONGEST_NAME = 64

Articulation = Literal["ghost", "flam", "stick", "clap", "pedal", "bell"]

#: For a label that a vocabulary lacks: the drum that it counts as, and how that is then played.
FOLDS: dict[str, tuple[str, Articulation | None]] = {
    "stick": ("snare", "stick"),
    "clap": ("snare", "clap"),
    "flam": ("snare", "flam"),
    "hihat_pedal": ("hihat_closed", "pedal"),
    "ride_bell": ("ride", "bell"),
    "tom_mid": ("tom_high", None),
}

_HAT = r"(hi ?hats?|hats?|[cop]?hh)"

#: Words in a name, and what they say: the role, the General MIDI notes and the family. The first match wins.
_FAMILIAR: tuple[tuple[str, str | None, tuple[int, ...], str | None], ...] = (
    (rf"ohh|open ?{_HAT}|{_HAT} ?open", "sustain", (46,), "hihat"),
    (rf"phh|(pedal|foot) {_HAT}|{_HAT} (pedal|foot)", "timekeeper", (44,), "hihat"),
    (_HAT, "timekeeper", (42,), "hihat"),
    (r"ride ?bell", "sustain", (53,), "cymbal"),
    (r"ride", "sustain", (51, 59), "cymbal"),
    (r"china", "accent", (52,), "cymbal"),
    (r"splash", "accent", (55,), "cymbal"),
    (r"crash", "accent", (49, 57), "cymbal"),
    (r"(low|floor) ?tom|tom ?(low|floor)", "tom", (43, 41), "tom"),
    (r"mid ?tom|tom ?mid", "tom", (47, 45), "tom"),
    (r"tom", "tom", (48, 50, 47, 45), "tom"),
    (r"kick|bass ?drum|bd", "low", (36, 35), "kick"),
    (r"(side|cross)? ?stick", "backbeat", (37,), "snare"),
    (r"snare|sd", "backbeat", (38, 40), "snare"),
    (r"(hand)?claps?", "backbeat", (39,), None),
    (r"cow ?bell", None, (56,), None),
    (r"tambourine", None, (54,), None),
    (r"shaker|maracas", None, (70, 69), None),
    (r"congas?", None, (63, 64, 62), None),
    (r"bongos?", None, (60, 61), None),
    (r"claves?", None, (75,), None),
    (r"(wood)? ?block", None, (76, 77), None),
)


@dataclass(frozen=True)
class Drum:
    """One entry of a model's vocabulary.

    Attributes:
        name: what results call it.
        note: its General MIDI note.
        role: one of :data:`ROLES`.
        family: a name shared by drums that are easily taken for one another.
    """

    name: str
    note: int
    role: str
    family: str | None = None

    def __post_init__(self) -> None:
        if self.role not in ROLES:
            raise DrumnetError(f"drum {self.name!r}: the role {self.role!r} is not one of {', '.join(ROLES)}")
        if not 0 <= self.note <= 127:
            raise DrumnetError(f"drum {self.name!r}: the MIDI note {self.note} is outside 0-127")


def check_name(name: str) -> str:
    """The name, if results and label files can carry it."""
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable() and name == name.strip()):
        raise DrumnetError(f"a drum's name must be 1 to {_LONGEST_NAME} printable characters, not {name!r}")
    return name


def familiar(name: str) -> tuple[str | None, tuple[int, ...], str | None]:
    """The role, the usual notes and the family that the words of a drum's name suggest, if any."""
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    return next((row[1:] for row in _FAMILIAR if re.search(rf"\b({row[0]})\b", words)), (None, (), None))


def fold(label: str, names: Collection[str]) -> str:
    """The name among ``names`` that a label stands for, or :data:`OTHER` if there is none."""
    return articulated(label, names)[0]


def articulated(label: str, names: Collection[str]) -> tuple[str, Articulation | None]:
    """As :func:`fold`, with the articulation that keeps what the label said."""
    if label in names:
        return label, None
    return FOLDS[label] if label in FOLDS and FOLDS[label][0] in names else (OTHER, None)
