import numpy as np
import torch

from drumnet.model.frontend.harmony import HarmonyNetwork

TIME = torch.arange(100 * 512) / 44100


def chords(*notes):
    hertz = 440 * 2 ** ((torch.tensor(notes) - 69) / 12)
    return (2 * np.pi * hertz[..., None] * TIME).sin().mean(1).view(1, -1)


def test_any_cutting_gives_the_same_features():
    torch.manual_seed(0)
    network, audio = HarmonyNetwork(8), torch.randn(2, 200 * 512)
    whole, _ = network(audio, network.initial_state(2))
    state, pieces = network.initial_state(2), []
    for piece in audio.split([512 * frames for frames in (1, 7, 90, 2, 100)], dim=1):
        features, state = network(piece, state)
        pieces.append(features)
    torch.testing.assert_close(torch.cat(pieces, dim=1), whole, atol=1e-4, rtol=1e-3)


def test_a_change_of_chord_shows_alike_in_any_key_and_at_any_gain():
    torch.manual_seed(0)
    network = HarmonyNetwork(32)
    change, same, moved = (
        network(audio, network.initial_state(1))[0][0, 140]
        for audio in (
            chords([48, 64, 67], [53, 69, 72]),
            chords([48, 64, 67], [48, 64, 67]),
            0.05 * chords([50, 66, 69], [55, 71, 74]),
        )
    )
    assert (change - moved).norm() < 0.25 * (change - same).norm()
