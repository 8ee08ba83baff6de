import pytest
import torch

from drumnet.model.bars.finder import LABELS, BarFinder
from drumnet.model.beats.track import Track


class Certain(BarFinder):
    """Is sure that the beats of every take have these positions in 4/4."""

    def __init__(self, positions):
        super().__init__(hidden=(8, 16, 8))
        self.verdicts = torch.tensor(
            [[0.0 if label == (0, position) else -1.2 for label in LABELS] for position in positions]
        )

    def evidence(self, roll, frames, periods, ahead):
        return self.verdicts[: frames.shape[1]].expand(len(frames), -1, -1)


def counted(positions, *takes):
    """The positions of takes, each given as its number of beats and those that are pinned."""
    tracks, pinned = [], []
    for beats, pins in takes:
        frames, ones = 40.0 * torch.arange(beats), torch.ones(beats)
        tracks.append(Track(frames.double(), 40 * ones, ones, frames > 0, -ones.long()))
        pinned += [beat in pins for beat in range(beats)]
    roll = torch.zeros(len(takes), 40 * len(positions), 8)
    return Certain(positions).decode_with(roll, tracks, torch.tensor(pinned)).position.tolist()


@pytest.mark.parametrize("pin", [0, 1, 2, 3, 101, 199])
def test_one_pin_moves_every_bar_line_of_a_steady_count(pin):
    assert counted([1, 2, 3, 4] * 50, (200, [pin])) == [(beat - pin) % 4 + 1 for beat in range(200)]


def test_a_second_pin_that_disagrees_makes_one_short_bar_just_before_it():
    expected = [1, 2, 3, 4] * 20 + [1, 2] + [1, 2, 3, 4] * 19 + [1, 2]
    assert counted([1, 2, 3, 4] * 40, (160, [8, 82])) == expected


def test_a_pin_mends_a_count_that_slipped_and_leaves_the_rest():
    assert counted([1, 2, 3, 4] * 20 + [3, 4, 1, 2] * 20, (160, [120])) == [1, 2, 3, 4] * 40


def test_any_pins_hold_in_each_take_of_a_batch():
    rng = torch.manual_seed(0)
    for _ in range(10):
        first, second = (torch.randint(beats, [5], generator=rng).tolist() for beats in (40, 25))
        verdicts = torch.randint(1, 5, [40], generator=rng).tolist()
        positions = counted(verdicts, (40, first), (0, []), (25, second))
        assert {positions[pin] for pin in first} | {positions[40 + pin] for pin in second} == {1}
