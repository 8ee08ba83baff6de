"""What the bundled model makes of the rest of a band."""

import numpy as np
import torch

import drumnet
from drumnet.io.audio import read_audio
from drumnet.model.drums.picking import ROLL_LAG_FRAMES
from drumnet.model.frontend.accompaniment import CHORD_BUMP
from drumnet.model.frontend.timing import FRAME_SECONDS
from drumnet.vocabulary import ROLES


def test_notes_are_found_when_they_start_and_chords_when_they_change(model, backing):
    audio = torch.from_numpy(read_audio(backing / "song.flac")[0])
    with torch.no_grad():
        roll = model(audio[None]).strokes.roll[0].numpy()

    def at_beats(role, lag):
        frames = np.round(np.arange(1, 32) / 2 / FRAME_SECONDS).astype(int) + lag
        return np.array([roll[frame - 3 : frame + 4, ROLES.index(role)].sum() for frame in frames])

    notes, chords = at_beats("onset", ROLL_LAG_FRAMES), at_beats("harmony", CHORD_BUMP.lag)
    assert notes.min() > 0.3 and notes.sum() > 0.8 * roll[:, ROLES.index("onset")].sum()
    assert chords[3::4].mean() > 2 * np.delete(chords, np.s_[3::4]).mean()


def test_drums_alone_have_next_to_no_harmony(model, takes):
    batch = torch.from_numpy(np.stack([audio[:200_000] for audio, _ in takes]))
    with torch.no_grad():
        roll = model(batch).strokes.roll.sum((0, 1))
    assert roll[ROLES.index("harmony")] < 0.04 * roll[ROLES.index("onset")]


def test_music_with_no_drums_gets_beats_and_almost_no_hits(backing):
    result = drumnet.analyze(backing / "song.flac", causal=True)
    times = np.array([beat.time for beat in result.beats if beat.time > 5])
    assert len(result.hits) <= 2
    assert len(times) >= 20 and np.abs(times - np.round(2 * times) / 2).max() < 0.05
