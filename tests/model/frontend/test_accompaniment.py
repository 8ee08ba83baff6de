import torch

from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.frontend.accompaniment import NOTE_BUMP, AccompanimentNetwork


def test_notes_trail_the_audio_as_strokes_do():
    assert NOTE_BUMP.lag == ROLL_LAG_FRAMES


def test_any_cutting_gives_the_same_output():
    torch.manual_seed(0)
    listener, mel = AccompanimentNetwork(24, 4), torch.rand(2, 200, 24) ** 4
    listener.head[2].bias.data.zero_()
    whole, _ = listener(mel, listener.initial_state(2))
    state, pieces = listener.initial_state(2), []
    for piece in mel.split([1, 7, 90, 2, 100], dim=1):
        heard, state = listener(piece, state)
        pieces.append(heard)
    assert whole.min() > 0
    torch.testing.assert_close(torch.cat(pieces, dim=1), whole)
