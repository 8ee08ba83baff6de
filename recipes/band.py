"""A band with no drummer plays an arrangement on sampled instruments."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from arrangement import END, PART, PITCH, PROGRAM, START, VELOCITY, Arrangement
from instruments import PROGRAMS, Instrument, tone
from numpy.random import Generator

from drumnet.data.filters import (
    clock,
    fade,
    gain,
    high_pass,
    log_uniform,
    low_pass,
    noise,
    normalise,
    random_curve,
    shape,
)
from drumnet.data.performance import Performance
from drumnet.data.synthesis.recordings import Sounds, excerpt
from drumnet.io.midi import DRUM_CHANNEL, PITCH_LABELS
from drumnet.meters import meter_of
from drumnet.model.drums.roll import TOGETHER_SECONDS
from drumnet.model.frontend.timing import SAMPLE_RATE
from drumnet.vocabulary import CHORD, NOTE

#: In place of a program: the part is cut from recordings of real singers, or of real guitars.
VOICE, GUITAR = 128, 129
#: Strings, choirs and pads, whose notes swell and have no clear onset.
_SLOW = (*range(48, 55), *range(88, 104))
_AMPLIFIED = range(26, 31)
_LONGEST_NOTE_SECONDS = 5.0


class Band(NamedTuple):
    instruments: Mapping[int, Sequence[Instrument]]
    voices: Sequence[Sounds]
    guitars: Sequence[Sounds]

    def play(
        self, song: Arrangement, seconds: float, rubato: float, rng: Generator
    ) -> tuple[np.ndarray, Performance]:
        """The audio; and its notes and chords, with the strokes of the drummer's part.

        ``rubato`` is how far the tempo wavers, in nepers.
        """
        count = int(1.5 * seconds * song.tempo / 60)
        song, places = song.looped(song.beats, count), np.arange(count + 1)
        waves = [
            np.interp(places, places[::span], rng.normal(0, rubato, len(places[::span]))) for span in (2, 12)
        ]
        beats = np.r_[0, (60 / song.tempo * np.exp(0.4 * waves[0] + waves[1]))[:-1].cumsum()]
        notes, key = song.notes.copy(), rng.uniform(-4, 5)
        off = (notes[:, START] + 0.5) % 1 - 0.5
        notes[:, START] -= np.median(np.r_[0, off[np.abs(off) < 0.1]])
        notes[:, [START, END]] = np.interp(notes[:, [START, END]], places, beats)
        notes = notes[notes[:, START] < seconds - 0.1]

        audio, drums = (
            np.zeros(round(seconds * SAMPLE_RATE), np.float32),
            notes[notes[:, PART] == DRUM_CHANNEL],
        )
        parts = [notes[notes[:, PART] == part] for part in sorted(set(notes[:, PART]) - {DRUM_CHANNEL})]
        levels = np.array([gain(rng.normal(-6 if part[0, PROGRAM] in _SLOW else 0, 4)) for part in parts])
        strengths = np.zeros(int(seconds / TOGETHER_SECONDS) + 1)
        times = strengths.copy()
        for part, level in zip(parts, levels / levels.max(initial=0), strict=True):
            part = _loosely(part, seconds, rng)
            stem = self._stem(part, key, len(audio), rng)
            audio += stem * np.float32(level / (stem.std() + 1e-9))
            weight = level**0.5 * (0.4 if part[0, PROGRAM] in _SLOW else 1.0)
            for start, velocity in part[:, [START, VELOCITY]]:  # of the notes that fall together, the loudest
                if weight * velocity / 127 > strengths[slot := int(start / TOGETHER_SECONDS)]:
                    strengths[slot], times[slot] = weight * velocity / 127, start
        changes, kept = np.interp(song.changes, places, beats), strengths > 0
        labels = np.repeat(np.array([NOTE, CHORD], object), [kept.sum(), len(changes)])
        played = Performance.without_beats(
            seconds,
            np.r_[times[kept], changes, drums[:, START].clip(min=0)],
            np.r_[labels, PITCH_LABELS[drums[:, PITCH].astype(int)]],
            np.r_[strengths[kept], np.ones(len(changes)), drums[:, VELOCITY] / 127],
        )
        return audio, played.with_beats(beats, meter_of(f"{song.beats_per_bar}/4")).excerpt(0, seconds)

    def _stem(self, notes: np.ndarray, key: float, samples: int, rng: Generator) -> np.ndarray:
        """A sampled instrument gets what a real one has: an amplifier, treble, and noisy attacks."""
        program, stem = int(notes[0, PROGRAM]), np.zeros(samples, np.float32)
        sound_of = self._sound(program, key, rng)
        release = fade(np.ones(SAMPLE_RATE, np.float32), log_uniform(rng, 0.008, 0.06))
        lengths = ((notes[:, END] - notes[:, START]).clip(0.04, _LONGEST_NOTE_SECONDS) * SAMPLE_RATE).astype(
            int
        )
        sounds = {
            pitch: sound_of(pitch, lengths[notes[:, PITCH] == pitch].max() + len(release))
            for pitch in np.unique(notes[:, PITCH])
        }
        if rng.random() < 0.35:
            band = high_pass(log_uniform(rng, 300, 3000), 1) * low_pass(log_uniform(rng, 2500, 10000), 2)
            scrape = normalise(fade(shape(noise(rng, 0.2), band), log_uniform(rng, 0.002, 0.02)))[
                : len(release)
            ]
            share = log_uniform(rng, 0.03, 0.4)
            for sound in sounds.values():
                sound[: len(scrape)] += scrape * (share * np.abs(sound).max())
        for (start, pitch, velocity), held in zip(notes[:, [START, PITCH, VELOCITY]], lengths, strict=True):
            sound = sounds[pitch][: held + len(release)] * np.float32((velocity / 127) ** 1.7)
            sound[held:] *= release
            span = stem[round(start * SAMPLE_RATE) :][: len(sound)]
            span += sound[: len(span)]
        colour = random_curve(rng, 4, 7) * (1 + log_uniform(rng, 0.1, 5) * high_pass(3000, 1))
        if rng.random() < (0.6 if program in _AMPLIFIED else 0.1):
            stem = np.tanh(normalise(stem) * np.float32(log_uniform(rng, 3, 80)))
            colour *= low_pass(log_uniform(rng, 3000, 7000), 3)
        return shape(stem, colour)

    def _sound(self, program: int, key: float, rng: Generator) -> Callable[[float, int], np.ndarray]:
        """From a pitch and a count of samples to a held note."""
        if program in (VOICE, GUITAR):
            groups = self.voices if program == VOICE else self.guitars
            return partial(_cut, groups[rng.choice(len(groups))], 0.025 if program == VOICE else 0.003, rng)
        makes = self.instruments[int(PROGRAMS[np.abs(PROGRAMS - program).argmin()])]
        instrument = makes[rng.choice(len(makes))]
        return lambda pitch, samples: tone(instrument, float(np.clip(pitch + key, 24, 100)), samples)


def _cut(sounds: Sounds, attack_seconds: float, rng: Generator, _: float, samples: int) -> np.ndarray:
    """A piece from anywhere stands for a pitch. It fades, since it goes on to notes of its own."""
    time = clock(samples)
    return (
        excerpt(sounds, samples, rng)
        * (time / attack_seconds).clip(max=1)
        * np.exp((time / -0.5).clip(min=-9))
    )


def _loosely(notes: np.ndarray, seconds: float, rng: Generator) -> np.ndarray:
    """A little out of time, with chords together or strummed, and at times with some bars' rest."""
    notes = notes[notes[:, START].argsort(kind="stable")]
    leads = np.diff(notes[:, START], prepend=-1) > TOGETHER_SECONDS
    chords = leads.cumsum() - 1
    strummed = (np.arange(len(notes)) - np.flatnonzero(leads)[chords]) * rng.choice(
        [0, rng.uniform(0, 0.008)]
    )
    errors = rng.normal(rng.normal(0, 0.005), rng.uniform(0, 0.016), len(notes))[chords]
    notes[:, START] = (notes[:, START] + errors + strummed).clip(0, seconds - 0.01)
    stress = np.exp(rng.normal(rng.uniform(0, 0.2), rng.uniform(0, 0.15), len(notes)))[chords]
    notes[:, VELOCITY] = (notes[:, VELOCITY] * stress).clip(20, 127)
    return notes
