import pytest

from drumnet.events import Analysis, Beat, Hit


@pytest.fixture
def analysis():
    """Two bars of kick and snare at 120 BPM, after a pickup of one beat."""
    beats = [Beat(0.25 + i / 2, (i + 3) % 4 + 1, 120.0, 0.9) for i in range(9)]
    hits = [Hit(beat.time + 0.01, "kick" if beat.position % 2 else "snare", 0.8, 0.97) for beat in beats]
    notes = {"kick": 36, "snare": 38, "crash": 49}
    return Analysis(
        "take.wav", 5.0, {"version": "1", "causal": False}, notes, [h.time for h in hits], hits, beats
    )
