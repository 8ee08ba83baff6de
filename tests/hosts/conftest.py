import numpy as np
import pytest

import drumnet


@pytest.fixture(scope="session")
def check_against_python(model):
    """Compare a host's lines of hits and beats with a stream's events. Returns the kinds of all lines."""

    def check(lines, audio, rate=44100, **options):
        stream = drumnet.Stream(rate, model=model, **options)
        expected = sorted(
            ("hit", event.drum, event.time, event.velocity)
            if isinstance(event, drumnet.Hit)
            else ("beat", f"{event.position}/{event.meter}", event.time, event.tempo)
            for event in stream.process(np.asarray(audio, np.float32)) + stream.flush()
        )
        rows = [line.split("\t") for line in lines.splitlines()]
        found = sorted((kind, rest[0], float(time), float(rest[1])) for time, kind, *rest in rows if rest)
        assert [event[:2] for event in found] == [event[:2] for event in expected]
        for (kind, _, time, value), wanted in zip(found, expected, strict=True):
            assert time == pytest.approx(wanted[2], abs=1e-3)
            assert value == pytest.approx(wanted[3], abs=0.01 if kind == "hit" else 0.1)
        return {row[1] for row in rows}

    return check
