"""Stream a PCM WAV file through an ONNX export, with nothing but onnxruntime and numpy.

python host.py drumnet.onnx take.wav
"""

import json
import sys
import wave

import numpy as np
import onnxruntime

HIT, BEAT, LOST = 0, 1, 2


class Drumnet:
    """Takes blocks of any length, and returns rows of events with times from the stream's start."""

    def __init__(self, path: str) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # a step is too small to share
        self.session = onnxruntime.InferenceSession(path, options)
        metadata = self.session.get_modelmeta().custom_metadata_map
        self.drums: list[str] = json.loads(metadata["drums"])
        self.sample_rate = int(metadata["sample_rate"])
        self.delay_seconds = float(metadata["delay_seconds"])
        self.step_samples, self.state_size = (given.shape[0] for given in self.session.get_inputs())
        self.reset()

    def reset(self) -> None:
        self.state = np.zeros(self.state_size, np.float32)
        self.pending = np.zeros(0, np.float32)
        self.samples = 0

    def process(self, block: np.ndarray) -> np.ndarray:
        self.pending = np.concatenate([self.pending, block], dtype=np.float32)
        found = [np.zeros((0, 6))]
        while len(self.pending) >= self.step_samples:
            audio, self.pending = np.split(self.pending, [self.step_samples])
            events, self.state = self.session.run(None, {"audio": audio, "state": self.state})
            events = events[events[:, 1] >= 0]
            events[:, 0] = np.maximum(events[:, 0] + self.samples / self.sample_rate, 0)
            found.append(events)
            self.samples += self.step_samples
        return np.concatenate(found)

    def flush(self) -> np.ndarray:
        """The hits of the last moments, which silence brings out."""
        end = (self.samples + len(self.pending)) / self.sample_rate
        events = self.process(np.zeros(round(self.delay_seconds * self.sample_rate) + self.step_samples))
        self.reset()
        return events[(events[:, 1] == HIT) & (events[:, 0] < end - 0.003)]  # not the click of the cut itself

    def describe(self, event: np.ndarray) -> str:
        time, kind, index, value, _, detail = event
        if kind == HIT:
            return f"{time:.4f}\thit\t{self.drums[int(index)]}\t{value:.2f}"
        return (
            f"{time:.4f}\tbeat\t{index:.0f}/{detail:.0f}\t{value:.1f}"
            if kind == BEAT
            else f"{time:.4f}\tlost"
        )


def mono(data: bytes, width: int, channels: int) -> np.ndarray:
    """Floats from PCM of ``width`` bytes a sample."""
    words = np.pad(np.frombuffer(data, np.uint8).reshape(-1, width), ((0, 0), (4 - width, 0)))
    return words.view("<i4").reshape(-1, channels).mean(axis=1) / 2**31


def main(model_path: str, audio_path: str) -> None:
    try:
        model = Drumnet(model_path)
    except Exception as error:  # ONNX Runtime's errors have no common class
        sys.exit(f"{model_path}: cannot be loaded as an ONNX export of drumnet: {error}")
    with wave.open(audio_path) as file:
        if file.getframerate() != model.sample_rate or file.getsampwidth() not in (2, 3, 4):
            sys.exit(f"{audio_path}: must be 16-, 24- or 32-bit at the model's rate, {model.sample_rate} Hz")
        while data := file.readframes(256):
            for event in model.process(mono(data, file.getsampwidth(), file.getnchannels())):
                print(model.describe(event))
    for event in model.flush():
        print(model.describe(event))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except (FileNotFoundError, EOFError, wave.Error) as error:
        sys.exit(f"{sys.argv[2]}: cannot be read as a WAV file of plain PCM: {error}")
