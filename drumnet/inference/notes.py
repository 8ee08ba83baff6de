"""MIDI notes in place of the transcriber's strokes."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from drumnet.drums.roll import roll_from_strokes
from drumnet.frontend.timing import FRAME_SECONDS
from drumnet.inference.rows import COLUMNS, HIT, ONSET
from drumnet.io.midi import Notes
from drumnet.vocabulary import OTHER, ROLES, Drum, fold


def hear_notes(notes: Notes, drums: Sequence[Drum]) -> tuple[Tensor, Tensor]:
    """The rows and the roll that a listener would give. A note outside the vocabulary is an onset alone."""
    names = [drum.name for drum in drums]
    places = {name: index for index, name in enumerate([*names, OTHER])}
    classes = torch.tensor([places[fold(label, names)] for label in notes.labels], dtype=torch.long)
    times, velocities = torch.tensor(notes.times), torch.tensor(notes.velocities)
    rows = torch.zeros(len(times), COLUMNS, dtype=torch.float64)
    rows[:, 0], rows[:, 2], rows[:, 3], rows[:, 4] = times, classes, velocities, 1.0
    rows[:, 1] = torch.where(classes < len(names), HIT, ONSET)
    roles = torch.tensor([ROLES.index(role) for role in (*(drum.role for drum in drums), "onset")])
    return rows, roll_from_strokes(times, roles[classes], velocities, math.ceil(notes.duration / FRAME_SECONDS) + 2)
