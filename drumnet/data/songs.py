"""An endless supply of whole songs with their beats, for the stages that count."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from drumnet.data.augmentation.splicing import rearrange, subdivisions, whole_bars
from drumnet.data.augmentation.studio import band_limited, record, through_phone
from drumnet.data.clips import loudness
from drumnet.data.filters import at_speed, blend, gain, log_uniform, normalise
from drumnet.data.performance import Performance
from drumnet.data.repertoire import Repertoire, played_take
from drumnet.data.synthesis.backing import Song
from drumnet.data.synthesis.drum_sets import DrumSets
from drumnet.data.synthesis.drumless import applause, metronome, room_tone
from drumnet.data.synthesis.kits import Kit
from drumnet.data.synthesis.patterns import invent
from drumnet.data.synthesis.recordings import Recordings, excerpt
from drumnet.meters import METERS
from drumnet.model.frontend.timing import FRAME_SECONDS, HOP_SAMPLES
from drumnet.vocabulary import CHORD, NOTE

#: A take suits a song if their tempi are no further apart than this ratio.
_MOST_STRETCH = 1.15
#: Of the clips with no band.
_CLICK_SHARE = 0.1
_NO_STROKES = np.zeros(0), np.zeros(0, object), np.zeros(0)


class SongClip(NamedTuple):
    """Audio, and its beats with any labelled strokes, notes and chords. Speech and applause have no beats."""

    audio: np.ndarray
    performance: Performance
    is_drums_alone: bool = False


def render_songs(
    repertoire: Repertoire,
    kits: Sequence[Kit],
    frames: int,
    synthetic_share: float,
    backing: Sequence[Song],
    band_share: float,
    recorded: Sequence[Song],
    recorded_share: float,
    recordings: Recordings,
    rng: Generator,
) -> Iterator[SongClip]:
    """A band, mostly with a drummer; a ``recorded`` song; or else a click, a drummer alone, or no music."""
    seconds, samples = frames * FRAME_SECONDS, frames * HOP_SAMPLES
    drum_sets, nothing = (
        DrumSets(kits, synthetic_share, rng),
        Performance.without_beats(seconds, *_NO_STROKES),
    )
    takes = [take.performance for take in repertoire.takes if whole_bars(take.performance) >= 4]
    drummers = [(take, _is_swung(take)) for take in takes]
    while True:
        chance = rng.random()
        is_dry = rng.random() < 0.25
        if backing and chance < band_share:
            band, played = _passage(backing, frames, rng)
            played = _with_drummer(played, drummers, rng)
            if recordings.stems and rng.random() < 0.25:  # a player who keeps no time with the rest
                stray = excerpt(recordings.stems[rng.choice(len(recordings.stems))], samples, rng)
                band += stray * np.float32(band.std() * gain(rng.uniform(-16, -2)))
            drums, _ = drum_sets.play(played.only(~played.on((NOTE, CHORD))), is_mixed=True)
            level = loudness(drums) / loudness(band) * gain(rng.normal(4, 5)) if drums.any() else 1.0
            clip = SongClip(blend(drums, band * np.float32(level)), played)
        elif recorded and chance > 1 - recorded_share:
            clip = SongClip(*_passage(recorded, frames, rng))
        elif rng.random() < _CLICK_SHARE:
            clicks, played = metronome(seconds, rng)
            clip = SongClip(clicks, played.with_beats(played.times, METERS[0]), is_drums_alone=True)
            is_dry = True  # many have a room already
        elif rng.random() < 0.85:
            played = played_take(repertoire, seconds, rng)
            clip = SongClip(drum_sets.play(replace(played, duration=seconds))[0], played, is_drums_alone=True)
        elif recordings.speech and rng.random() < 0.6:
            clip = SongClip(excerpt(recordings.speech, samples, rng), nothing)
        else:
            clip = SongClip((applause if rng.random() < 0.8 else room_tone)(seconds, rng)[0], nothing)
        audio = normalise(clip.audio) if is_dry else record(clip.audio, rng, recordings.rooms)
        if rng.random() < 0.04:
            audio = through_phone(audio, rng)
        if rng.random() < 0.35:
            audio = band_limited(audio, rng)
        yield clip._replace(audio=audio[:samples] * np.float32(gain(rng.uniform(-25, 0))))


def _passage(songs: Sequence[Song], frames: int, rng: Generator) -> Song:
    """From anywhere in some song, a little faster or slower. Silence follows one that is too short."""
    (audio, played), speed = songs[rng.choice(len(songs))], log_uniform(rng, 0.88, 1.14)
    seconds, samples = frames * FRAME_SECONDS, frames * HOP_SAMPLES
    start = rng.uniform(0, max(played.duration - seconds * speed, 0)) * (rng.random() < 0.9)
    sound = at_speed(audio[round(start / seconds * samples) :].astype(np.float32), speed, samples)
    played = played.excerpt(start, min(seconds * speed, played.duration - start)).stretched(1 / speed)
    return Song(blend(sound, np.zeros(samples)), played)


def _with_drummer(
    song: Performance, drummers: Sequence[tuple[Performance, bool]], rng: Generator
) -> Performance:
    """Over the drummer's written part, over a take of the same meter, tempo and feel, or with no drums."""
    band = song.only(song.on((NOTE, CHORD)))
    has_part, chance = len(band.times) < len(song.times), rng.random()
    if chance < (0.12 if has_part else 0.5) or len(song.beats) < 4:
        return band
    if not has_part or chance > 0.7:
        period, is_swung, length = np.diff(song.beats).mean(), _is_swung(song), song.meter.beats
        fitting = [
            take
            for take, swings in drummers
            if (take.meter, swings) == (song.meter, is_swung)
            and 1 / _MOST_STRETCH < take.period / period < _MOST_STRETCH
        ]
        bars = np.arange(len(song.beats) // length + 3)
        if fitting and rng.random() < 0.7:
            take = fitting[rng.integers(len(fitting))]
            take = rearrange(take, (bars + rng.integers(whole_bars(take))) % whole_bars(take))
        else:
            take = invent(rng, len(bars) * length * period, song.meter.name, 60 / period)
        places = (take.times - take.beats[0]) / take.period - length - (song.positions[0] - 1)
        counts, beats = (
            [-1, *range(len(song.beats) + 1)],
            np.r_[song.beats[0] - period, song.beats, song.beats[-1] + period],
        )
        times = np.interp(places, counts, beats, left=-1, right=np.inf)
        song = band.plus(times, take.labels, take.velocities).excerpt(0, song.duration)
    if rng.random() < 0.15:  # the drummer comes in late, or stops for a while
        start = rng.uniform(-0.3, 0.9) * song.duration
        song = song.only(
            song.on((NOTE, CHORD)) | (song.times < start) | (song.times > start + rng.uniform(2, 10))
        )
    return song


def _is_swung(played: Performance) -> bool:
    _, third, straight = subdivisions(np.interp(played.times, played.beats, range(len(played.beats))))
    return bool(third > straight)
