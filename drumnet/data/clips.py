"""An endless supply of labelled audio for the transcriber, rendered as it is needed."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import signal

from drumnet.data.augmentation.arrangement import figure, rearrange
from drumnet.data.augmentation.studio import band_limited, compress, record, through_phone
from drumnet.data.filters import clock, gain, log_uniform, normalise, random_curve, shape
from drumnet.data.performance import Performance
from drumnet.data.repertoire import Repertoire
from drumnet.data.synthesis.backing import Song, play_along
from drumnet.data.synthesis.drum_sets import DrumSets
from drumnet.data.synthesis.drumless import applause, metronome, room_tone
from drumnet.data.synthesis.kits import Kit
from drumnet.data.synthesis.recordings import Recordings, Sounds, excerpt
from drumnet.model.frontend.timing import FRAME_SECONDS, HOP_SAMPLES, SAMPLE_RATE

#: Played before a clip starts, so that cymbals already ring in it.
_LEAD_SECONDS = 0.8
_DRUMLESS = (metronome, metronome, room_tone, room_tone, applause)
_NO_RECORDINGS = Recordings()


class Clip(NamedTuple):
    """Audio and its strokes.

    ``headroom`` is how loud the take had been before the clip, as a multiple of the clip's loudest moment;
    0 if the clip is the start of a take. ``band`` is what the other players do, if there are any, and
    ``tom_hz`` the pitch of each tom that is played.
    """

    audio: np.ndarray
    performance: Performance
    headroom: float
    band: Performance | None = None
    tom_hz: Mapping[str, float] = {}


def render_clips(
    repertoire: Repertoire,
    kits: Sequence[Kit],
    frames: int,
    synthetic_share: float,
    opening_share: float,
    rng: Generator,
    songs: Sequence[Song] = (),
    band_share: float = 0.0,
    recordings: Recordings = _NO_RECORDINGS,
    rearranged: bool = True,
) -> Iterator[Clip]:
    """Clips of ``frames`` frames, each with another mix of voices in another studio.

    Args:
        repertoire: what is played.
        kits: the sampled instruments; with none, all are synthesised.
        frames: the length of a clip.
        synthetic_share: how often an instrument is synthesised though there are samples.
        opening_share: how often a clip is made to begin a take, mostly with a stroke at once.
        rng: the source of every choice.
        songs, band_share: what the rest of a band may play, and how often it does.
        recordings: real rooms, players, brushes and claps. Such players are not in ``Clip.band``.
        rearranged: whether parts are moved and added, which makes rare drums commoner than they really are.
    """
    seconds = frames * FRAME_SECONDS
    hands = [{"clap": [[clap.astype(np.float32)] for clap in recordings.claps]}] if recordings.claps else []
    drum_sets = DrumSets([*kits, *hands], synthetic_share, rng)
    while True:
        if rng.random() < 0.045:
            audio, onsets = _DRUMLESS[rng.integers(len(_DRUMLESS))](seconds, rng)
            yield Clip(audio * gain(rng.uniform(-25, 0)), onsets, 0.0)
            continue
        opens = opening_share > 0 and rng.random() < opening_share
        is_start = opens or rng.random() < 0.25
        lead = 0.0 if is_start and rng.random() < 0.7 else _LEAD_SECONDS
        performance = _passage(repertoire, lead + seconds, rng)
        if rearranged:
            performance = rearrange(performance, rng)
        if opens and len(later := performance.times[performance.times >= lead]):
            early = rng.choice([0, 0, rng.uniform(0, 0.015), rng.uniform(0, 1)])
            performance = performance.excerpt(later[0] - early - lead - 1e-6, lead + seconds)
        has_band = bool(songs) and rng.random() < band_share
        if has_band and rearranged and rng.random() < 0.6:  # a masked pedal would teach guessing
            performance = performance.only(performance.labels != "hihat_pedal")
        (dry, tom_hz), band = drum_sets.play(performance, has_band), None
        if recordings.stirs and rng.random() < 0.06:
            dry += excerpt(recordings.stirs, len(dry), rng) * (dry.std() * gain(rng.uniform(-28, -8)))
        if rng.random() < 0.15:  # squashed until a cymbal is a wash that each kick ducks
            release, threshold = log_uniform(rng, 0.02, 0.15), rng.uniform(-36, -18)
            dry = compress(dry, release, threshold, rng.uniform(0.6, 0.95), rng)
        if has_band:
            backing, band = _band(performance, songs, recordings.stems, rng)
            band = band.excerpt(lead, seconds)
            if len(performance.times) and rng.random() < 0.9:
                dry += backing * (loudness(dry) / loudness(backing) * gain(-11 + 22 * rng.beta(2.8, 1.7)))
            else:  # music with no drums
                dry, performance = backing, performance.only(np.zeros(len(performance.times), bool))
        is_programmed = rng.random() < 0.18  # dry, and out of digital silence
        audio = normalise(dry) if is_programmed else record(dry, rng, recordings.rooms)
        if rng.random() < 0.06:
            audio = through_phone(audio, rng)
        if has_band and rng.random() < 0.3:  # whole songs are the likelier to have been through a codec
            audio = band_limited(audio, rng)
        audio = audio[-frames * HOP_SAMPLES :] * gain(rng.uniform(-35, 0))
        headroom = 0.0 if is_start else draw_headroom(3 if band else 8, rng)
        yield Clip(audio, performance.excerpt(lead, seconds), headroom, band, tom_hz)


def draw_headroom(most: float, rng: Generator) -> float:
    """For a clip from the middle of a take, which was mostly about as loud before."""
    return 0.7 * most ** rng.beta(1, 3.5)


def loudness(audio: np.ndarray) -> float:
    """Without the bass, or a ringing kick would set the band's level."""
    return float(signal.lfilter([1, -1], [1, -0.97], audio + 1e-9).std()) + 1e-6


def _band(drummer: Performance, songs: Sequence[Song], stems: Sequence[Sounds], rng: Generator) -> Song:
    """A song on the drummer's beats, with real players over it or in its place."""
    audio, notes = play_along(drummer, songs, rng)
    if rng.random() < 0.4:
        audio = shape(audio, random_curve(rng, 4, 9))
    if players := [group for group in stems if rng.random() < 0.28]:
        real = sum(excerpt(group, len(audio), rng) * gain(rng.uniform(-8, 5)) for group in players)
        if rng.random() < 0.4:  # they seem to play on the beats and with the kick
            times = np.r_[drummer.beats, drummer.times[drummer.labels == "kick"]]
            real *= _plucks(times, len(audio), log_uniform(rng, 0.05, 0.4)) + rng.uniform(0.1, 0.8)
        audio = audio * rng.choice([0, 0.5, 1, 1]) + shape(np.asarray(real), random_curve(rng, 3, 7))
    if stems and len(drummer.beats) > 1 and rng.random() < 0.3:  # muted strings, which are no toms
        string = excerpt(stems[rng.choice(len(stems))], len(audio), rng)
        chops = string * _plucks(figure(drummer, rng)[0], len(audio), log_uniform(rng, 0.015, 0.08))
        audio = audio + shape(chops, random_curve(rng, 5, 7)) * log_uniform(rng, 1.5, 8)
    return Song(audio.astype(np.float32), notes)


def _plucks(times: np.ndarray, samples: int, seconds: float) -> np.ndarray:
    """Gains that leap to 1 at each time, and fall by a neper in so many seconds."""
    starts = np.unique((np.r_[0, times] * SAMPLE_RATE).astype(int).clip(0, samples - 1))
    ring = np.exp((clock(samples) / -seconds).clip(min=-12))
    return np.concatenate([ring[:length] for length in np.diff(starts, append=samples)])


def _passage(repertoire: Repertoire, seconds: float, rng: Generator) -> Performance:
    whole = repertoire.draw(rng, max(12.0, 1.3 * seconds)).stretched(log_uniform(rng, 0.8, 1.3))
    start = rng.uniform(0, whole.duration - seconds) if whole.duration > seconds else -rng.uniform(0, 1.5)
    chance = rng.random()
    if chance < 0.02:  # nobody plays: the level follower turns the noise up, and it must stay no drum
        start = -2 * seconds
    elif chance < 0.08:  # the drummer comes in
        start = -rng.uniform(0, seconds)
    elif chance < 0.12:  # the drummer stops
        start = whole.duration - rng.uniform(0, seconds)
    elif chance < 0.2 and len(whole.times):  # a stroke on the first sample
        start = rng.choice(whole.times)
    return whole.excerpt(start, seconds)
