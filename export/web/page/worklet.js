// Runs a stream on the audio thread, and posts its events to the page.

import { createStream } from "./drumnet.js";
import { mixInto } from "./mono.js";

class Listener extends AudioWorkletProcessor {
  #stream;
  #block = new Float32Array(128);
  #hasStarted = false;
  #hasEnded = false;

  constructor({ processorOptions: { wasm, sensitivity } }) {
    super();
    createStream({ sampleRate, wasm }).then(
      (stream) => {
        stream.setSensitivity(-1, sensitivity);
        this.#stream = stream;
        this.port.onmessage = ({ data }) => this.#obey(data);
      },
      (error) => this.port.postMessage({ fault: error.message }),
    );
  }

  #obey({ sensitivity, end }) {
    if (sensitivity !== undefined) this.#stream.setSensitivity(-1, sensitivity);
    if (end) {
      this.#hasEnded = true;
      this.port.postMessage({ events: this.#stream.flush(), end });
    }
  }

  process([channels]) {
    if (this.#stream && !this.#hasEnded) {
      if (!this.#hasStarted) this.port.postMessage({ origin: currentTime });
      this.#hasStarted = true;
      // An input that isn't playing has no channel, and the stream's clock must go on.
      const events = this.#stream.process(mixInto(this.#block, channels));
      if (events.length) this.port.postMessage({ events });
    }
    return !this.#hasEnded;
  }
}

registerProcessor("drumnet", Listener);
