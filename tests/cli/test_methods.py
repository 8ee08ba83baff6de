from argparse import ArgumentParser

import pytest

from drumnet.cli import main
from drumnet.cli.options import refuse_methods


def test_the_listing_says_what_is_causal_and_what_each_method_needs(capsys):
    assert main(["methods"]) == 0
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line.startswith("  ")}
    assert lines["dynamic_programming"].split()[1] == "offline"
    assert lines["two_state"].split()[1] == "causal"
    assert "takes --onsets" in lines["two_state"] and "needs" not in lines["two_state"]
    assert "needs audio" in lines["wavelet"] and "takes --onsets" not in lines["wavelet"]


def test_an_export_takes_the_default_and_says_why_no_other(capsys):
    parser = ArgumentParser()
    refuse_methods(parser.add_argument)
    assert "beats" not in parser.parse_args(["--beats", "tempo_bank"])
    with pytest.raises(SystemExit):
        parser.parse_args(["--beats", "worm"])
    assert "only tempo_bank can be exported" in capsys.readouterr().err
