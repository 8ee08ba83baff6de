"""Sample the SoundFonts' pitched instruments, and some speech: python recipes/instruments.py FOLDER

backing.py plays those samples itself, which is many times quicker than starting FluidSynth for each song.
Needs fluidsynth, espeak-ng and the SoundFonts in sampler.py.
"""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator
from sampler import SOUNDFONTS, Note, play, require
from scipy import signal

from drumnet.data.filters import at_speed, high_pass, log_uniform, normalise, shape
from drumnet.io.audio import read_audio, write_audio
from drumnet.model.frontend.timing import SAMPLE_RATE

#: General MIDI's programs that are sampled. Any other is played by the nearest of these.
PROGRAMS = np.r_[0:3, 4:8, 11, 12, 16:20, 21, 22, 24:43, 45, 46, 48:51, 52:54, 56:59, 60:63, 64:67, 68, 71]
PROGRAMS = np.r_[PROGRAMS, 73, 80, 81, 84, 87:91, 105, 110]
_PITCHES = np.arange(28, 94, 5)
_HELD_SECONDS, _SLOT_SECONDS = 2, 5

_UTTERANCES = 24
_CONSONANTS, _VOWELS = "s sh t k ch st p b d m n l w f h y", "a e i o u ay ee oo ow"

#: A row of samples for each of the pitches.
Instrument = np.ndarray


def main(out: Path) -> None:
    require("espeak-ng")
    for index in range(_UTTERANCES):
        write_audio(out / f"speech/{index:02}.ogg", _speech(np.random.default_rng(index)), SAMPLE_RATE)
    for soundfont in SOUNDFONTS:
        for program in PROGRAMS.tolist():
            notes = [
                Note(_SLOT_SECONDS * slot, _SLOT_SECONDS * slot + _HELD_SECONDS, pitch, 100, program)
                for slot, pitch in enumerate(_PITCHES.tolist())
            ]
            slots = play(notes, soundfont, _SLOT_SECONDS * len(notes)).reshape(len(notes), -1)
            held = normalise(slots[:, : _HELD_SECONDS * SAMPLE_RATE].ravel())
            write_audio(out / f"{program:03}_{soundfont.stem}.ogg", 0.8 * held, SAMPLE_RATE)


def read_instruments(folder: Path) -> dict[int, list[Instrument]]:
    """Each of :data:`PROGRAMS` on each SoundFont."""
    found = {program: sorted(folder.glob(f"{program:03}_*.ogg")) for program in PROGRAMS.tolist()}
    if not all(found.values()):
        sys.exit(f"{folder}: lacks some instruments; recipes/instruments.py makes them")
    return {
        program: [read_audio(path)[0].astype(np.float16).reshape(len(_PITCHES), -1) for path in paths]
        for program, paths in found.items()
    }


def tone(instrument: Instrument, pitch: float, samples: int) -> np.ndarray:
    """A held note of that length. Past the sample's end, its last quarter goes back and forth."""
    row = int(np.abs(_PITCHES - pitch).argmin())
    speed = 2 ** ((pitch - _PITCHES[row]) / 12)
    sound = at_speed(instrument[row, : round(samples * speed) + 3].astype(np.float32), speed, samples)
    attack, sustain = np.split(sound, [len(sound) * 3 // 4])
    return np.r_[attack, np.pad(sustain, (0, samples - len(sound)), "reflect")]


def _speech(rng: Generator) -> np.ndarray:
    """Nonsense, from a drawl to a chatter. SoundFonts have no consonants, and those pass for a hi-hat."""
    onsets, vowels, endings = _CONSONANTS.split(), _VOWELS.split(), ["", "", "s", "t", "n"]
    syllables = (rng.choice(onsets) + rng.choice(vowels) + rng.choice(endings) for _ in range(110))
    text = "".join(each + rng.choice(["", " ", ", ", ". "], p=[0.4, 0.45, 0.1, 0.05]) for each in syllables)
    voice = f"en+{rng.choice(['m1', 'm3', 'm7', 'f2', 'f4'])}"
    settings = ["-v", voice, "-s", str(rng.integers(80, 180)), "-p", str(rng.integers(30, 99))]
    spoken = subprocess.run(["espeak-ng", *settings, "--stdout", text], check=True, capture_output=True)
    samples, _ = soundfile.read(io.BytesIO(spoken.stdout), dtype="float32")
    # It speaks at 22.05 kHz. Playing it faster raises the voice, and its consonants' hiss.
    voiced = signal.resample_poly(samples, rng.integers(14, 22), 10)
    return 0.8 * normalise(shape(voiced, 1 + log_uniform(rng, 0.2, 6) * high_pass(4000, 1)))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
