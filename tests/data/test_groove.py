import mido
import pytest

import drumnet
from drumnet.data.groove import read_groove

HEADER = "style,bpm,beat_type,time_signature,midi_filename,duration,split\n"


def test_a_take_has_its_audible_notes_and_the_clicks_beats(tmp_path):
    notes = [
        mido.Message("note_on", channel=9, note=n, velocity=v, time=480)
        for n, v in ((36, 127), (38, 5), (22, 64))
    ]
    mido.MidiFile(tracks=[mido.MidiTrack(notes)]).save(tmp_path / "a.mid")
    (tmp_path / "info.csv").write_text(
        HEADER + "rock,120,beat,6-8,a.mid,2.5,train\nrock,90,fill,4-4,b.mid,1,test\n"
    )
    ((name, style, is_fill, performance),) = read_groove(tmp_path, "train")
    assert (name, style, is_fill) == ("a", "rock", False)
    assert (performance.times.tolist(), performance.labels.tolist()) == ([0.5, 1.5], ["kick", "hihat_closed"])
    assert (performance.beats.tolist(), performance.positions.tolist()) == (
        [0, 0.75, 1.5, 2.25],
        [1, 2, 1, 2],
    )


@pytest.mark.parametrize("text", ["", "a,b\n1,2\n"])
def test_a_foreign_index_is_named(tmp_path, text):
    (tmp_path / "info.csv").write_text(text)
    with pytest.raises(drumnet.DrumnetError, match=r"info\.csv"):
        read_groove(tmp_path, "train")
