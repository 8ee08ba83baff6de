import pytest

from drumnet.errors import DrumnetError
from drumnet.io.folders import files_under, locate


def make(root, *names):
    for name in names:
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).touch()


def test_clutter_and_loops_are_passed_over(tmp_path):
    make(tmp_path, "b.wav", "a/c.wav", "._b.wav", "__MACOSX/b.wav", "@eaDir/b.wav", "$RECYCLE.BIN/b.wav")
    (tmp_path / "a" / "loop").symlink_to(tmp_path)
    assert list(files_under(tmp_path)) == [tmp_path / "a" / "c.wav", tmp_path / "b.wav"]


def test_an_entry_that_cannot_be_read_is_named_and_costs_no_other(tmp_path):
    make(tmp_path, "a.wav", "c.wav")
    (tmp_path / "b").symlink_to("x" * 300)
    failures = []
    assert [path.name for path in files_under(tmp_path, failures)] == ["a.wav", "c.wav"]
    assert failures == [f"{tmp_path / 'b'}: file name too long"]
    with pytest.raises(DrumnetError, match="b: file name too long"):
        list(files_under(tmp_path))


def test_a_file_is_located_by_the_name_that_another_system_gave_it(tmp_path):
    make(tmp_path, "Samples/caf\u00e9.wav")
    assert locate(tmp_path, "samples\\CAFE\u0301.WAV", "kit.sfz").samefile(tmp_path / "Samples/caf\u00e9.wav")
