"""The take with a click on each beat, to check a result by ear."""

import numpy as np

from drumnet.events import Analysis
from drumnet.io.audio import Recording, write_blocks
from drumnet.io.files import StrPath
from drumnet.io.results.overlay import take_blocks, with_track

_CLICK_SECONDS = 0.05
_DOWNBEAT_HERTZ, _OTHER_HERTZ = 1760.0, 1175.0
_TAKE_PEAK, _CLICK_PEAK = 0.55, 0.4  # their sum cannot clip


def write_clicks(analysis: Analysis, path: StrPath, recording: Recording | None = None) -> None:
    """Write mono audio with a higher click on downbeats. Without a recording, the clicks are alone."""
    take, rate = take_blocks(recording, analysis.duration, _TAKE_PEAK)
    downbeat, other = click(rate, True), click(rate, False)
    clicks = ((round(beat.time * rate), downbeat if beat.position == 1 else other) for beat in analysis.beats)
    write_blocks(path, (block + track for block, track in with_track(take, clicks)), rate)


def click(rate: int, is_downbeat: bool) -> np.ndarray:
    """The samples of one click."""
    time = np.arange(round(_CLICK_SECONDS * rate)) / rate
    hertz = _DOWNBEAT_HERTZ if is_downbeat else _OTHER_HERTZ
    return _CLICK_PEAK * np.exp(-6 * time / _CLICK_SECONDS) * np.sin(2 * np.pi * hertz * time)
