from pathlib import Path

import drumnet
from drumnet.model.kit import load_kit


def test_the_corrections_page_ends_with_a_score_a_kit_and_a_model(tutorial, band, hits_only):
    for kit, name in enumerate(["one", "two"]):
        band.save(band.rock_beat(110, 8), Path(f"takes/{name}.wav"), kit)
    tutorial("corrections.md", {"drumnet train": hits_only, "drumnet kit": ["--steps", "1"]})
    assert (2.25, "crash") in [(hit.time, hit.drum) for hit in drumnet.Result.load("takes/one.json").hits]
    assert "<instrument-name>crash<" in Path("takes/one.musicxml").read_text()
    assert load_kit("one.kit").strokes
    assert drumnet.load("run/model.pt").record["data"]["trained_on"]
