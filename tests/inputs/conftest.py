import numpy as np
import pytest

from drumnet.inference.analyzer import Analyzer


@pytest.fixture(scope="session")
def analyze():
    """``analyze(source, rate)``, with the model loaded once."""
    return Analyzer()


@pytest.fixture(scope="session")
def causally():
    return Analyzer(causal=True)


@pytest.fixture(scope="session")
def audio(take):
    """Nine seconds of the synthesised take."""
    return take[0][: 9 * 44100]


@pytest.fixture(scope="session")
def write_m4a():
    """Write float ``[samples, channels]`` with FFmpeg's encoder, which pads both ends."""
    import av

    def write(path, samples, rate, codec="aac", **options):
        layout = {1: "mono", 2: "stereo"}[samples.shape[1]]
        with av.open(str(path), "w", options=options) as container:
            track = container.add_stream(codec, rate=rate, layout=layout)
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples.T, np.float32), "fltp", layout)
            frame.sample_rate, frame.pts, track.bit_rate = rate, 0, 192_000
            container.mux([*track.encode(frame), *track.encode(None)])
        return path

    return write
