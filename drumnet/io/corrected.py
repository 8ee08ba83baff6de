"""The files of a take that the user has put right: a JSON result, or hits with or without beats."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from drumnet.errors import DrumnetError, warn
from drumnet.events import Analysis
from drumnet.io.audio import AUDIO_SUFFIXES, Recording, open_recording
from drumnet.io.ownership import entry_of, is_unedited

#: Audacity's label export ends in ``.txt``, whatever was typed before that.
_ENDING = re.compile(r"(\.json|\.hits|\.beats|\.(hits\.|beats\.)?txt)$", re.IGNORECASE)
_HITS, _BEATS = (".hits", ".hits.txt", ".txt"), (".beats", ".beats.txt")

#: Decoders differ by the padding of a compressed file.
PADDING_SECONDS = 0.1


def is_corrected(path: Path) -> bool:
    """Whether an input holds events, and not audio or MIDI."""
    return bool(_ENDING.search(path.name))


def take_name(path: Path) -> str:
    """A file's name without what says its kind."""
    return (is_corrected(path) and _ENDING.sub("", path.name)) or path.stem


class CorrectedFiles:
    """An input, and what lies beside it under its name.

    Attributes:
        is_result, is_beats: whether the input is JSON, or only beats.
        hits, beats, result: the files that exist.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_result, self.is_beats = (path.name.lower().endswith(each) for each in (".json", _BEATS))
        self.hits, self.beats, self.result = map(self._beside, (_HITS, _BEATS, [".json"]))

    @property
    def inputs(self) -> list[Path]:
        """Those whose events are kept, and which nothing may replace."""
        return [self.path] if self.is_result or not self.beats else [self.path, self.beats]

    def origins(self) -> set[str]:
        """Where this take's earlier results may have come from: its files, and what they were made of."""
        files = list(filter(None, (self.path, self.hits, self.result)))
        made_of = (entry.source for entry in map(entry_of, files) if entry and entry.command == "analyze")
        return {*filter(None, made_of), *map(os.path.realpath, files)}

    def recording(self, result: Analysis | None, latest: float, channel: int | None) -> Recording | None:
        """The take's audio: what its ``result`` was made of, or else the file beside it.

        It must be as long as the result says, or without one reach the ``latest`` event.
        """
        named = [result.made_by.get("audio"), result.source] if result else []
        paths = [
            folder / name for name in named if isinstance(name, str) for folder in (Path(), self.path.parent)
        ]
        if self.result and (entry := entry_of(self.result)) and entry.relative:
            paths.append(self.path.parent / entry.relative)
        if result and channel is None and isinstance(earlier := result.made_by.get("channel"), int):
            channel = earlier
        sounds = (path for path in paths if path.suffix.lower() in AUDIO_SUFFIXES)
        for path in dict.fromkeys(filter(os.path.isfile, [*sounds, *self._namesakes(AUDIO_SUFFIXES)])):
            try:
                recording = open_recording(path, channel)
            except DrumnetError as error:
                warn(f"{error}; {self.path} is used without it")
                continue
            is_as_long = not result or abs(recording.duration - result.duration) < PADDING_SECONDS
            if is_as_long and latest < recording.duration + PADDING_SECONDS:
                return recording
            warn(
                f"{path}: lasts {recording.duration:.2f} s, which doesn't fit; {self.path} is used without it"
            )
        return None

    def _beside(self, endings: Iterable[str]) -> Path | None:
        """What the user wrote or edited comes before what drumnet did."""
        return min(filter(os.path.isfile, self._namesakes(endings)), key=is_unedited, default=None)

    def _namesakes(self, endings: Iterable[str]) -> list[Path]:
        name = take_name(self.path)
        return [self.path.parent / (name + each) for ending in endings for each in (ending, ending.upper())]
