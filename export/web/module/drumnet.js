// Drum hits, beats and bars from live audio: the C library as WebAssembly. drumnet.d.ts describes it.

const BLOCK_SAMPLES = 4096;
const COLUMNS = 6;
const [HIT, BEAT, LOST] = [0, 1, 2];
const [SLOWEST_BPM, FASTEST_BPM] = [40, 340];

let bundled;

export async function createStream({ sampleRate, wasm } = {}) {
  if (!Number.isInteger(sampleRate) || sampleRate < 8000 || sampleRate > 384000) {
    throw new RangeError(`sampleRate must be a whole number from 8000 to 384000, not ${sampleRate}`);
  }
  const source = wasm ?? (await compileBundled());
  const module = source instanceof WebAssembly.Module ? source : await WebAssembly.compile(source);
  // With an instance of its own, a stream's memory is collected when the stream is.
  return new Stream((await WebAssembly.instantiate(module)).exports, sampleRate);
}

function compileBundled() {
  bundled ??= read(new URL("./drumnet.wasm", import.meta.url)).then(WebAssembly.compile);
  return bundled.catch((error) => {
    bundled = undefined; // the next call may try again
    throw error;
  });
}

async function read(url) {
  if (url.protocol === "file:" && globalThis.process?.versions?.node) {
    const name = "node:fs/promises";
    return (await import(/* webpackIgnore: true */ /* @vite-ignore */ name)).readFile(url);
  }
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url}: the server answered ${response.status}`);
  return response.arrayBuffer();
}

class Stream {
  #c;
  #handle;
  #samples;
  #row;

  constructor(c, sampleRate) {
    c._initialize();
    this.#c = c;
    this.#handle = c.drumnet_create(sampleRate);
    const [samples, row] = [c.malloc(4 * BLOCK_SAMPLES), c.malloc(8 * COLUMNS)];
    if (!this.#handle || !samples || !row) throw new Error("there is no memory for a stream");
    // Nothing allocates from here on, so these views stay valid.
    this.#samples = new Float32Array(c.memory.buffer, samples, BLOCK_SAMPLES);
    this.#row = new Float64Array(c.memory.buffer, row, COLUMNS);

    const drums = [];
    for (let name; (name = c.drumnet_drum_name(drums.length)); ) drums.push(this.#text(name));
    this.drums = Object.freeze(drums);
    this.sampleRate = sampleRate;
    this.delaySeconds = c.drumnet_delay_seconds(this.#handle);
    this.version = this.#text(c.drumnet_version());
  }

  process(samples) {
    if (samples?.[Symbol.toStringTag] !== "Float32Array") {
      throw new TypeError("a block must be a Float32Array of mono samples");
    }
    const events = [];
    for (let start = 0; start < samples.length; start += BLOCK_SAMPLES) {
      const block = samples.length > BLOCK_SAMPLES ? samples.subarray(start, start + BLOCK_SAMPLES) : samples;
      this.#samples.set(block);
      for (let count = block.length; this.#process(count); count = 0) this.#collect(events);
    }
    return events;
  }

  flush() {
    const events = [];
    while (this.#c.drumnet_flush(this.#handle, this.#row.byteOffset, 1)) this.#collect(events);
    return events;
  }

  reset() {
    this.#c.drumnet_reset(this.#handle);
  }

  setSensitivity(drum, amount) {
    const isAll = drum === -1 || drum === "*";
    const index = isAll ? -1 : typeof drum === "number" ? drum : this.drums.indexOf(drum);
    if (!isAll && !(index in this.drums)) {
      throw new RangeError(`the drum ${drum} is not one of ${this.drums.join(", ")}, an index, or -1 for all`);
    }
    if (!isWithin(amount, -1, 1)) throw new RangeError(`a sensitivity must be from -1 to 1, not ${amount}`);
    this.#c.drumnet_set_sensitivity(this.#handle, index, amount);
  }

  setGate(dbfs) {
    if (!isWithin(dbfs, -Infinity, Infinity)) throw new RangeError(`the gate must be in dBFS, not ${dbfs}`);
    this.#c.drumnet_set_gate(this.#handle, dbfs);
  }

  setTempoRange(low, high) {
    if (!(low === 0 && high === 0) && !(isWithin(low, SLOWEST_BPM, high) && isWithin(high, low, FASTEST_BPM))) {
      const limits = `${SLOWEST_BPM} and ${FASTEST_BPM} BPM`;
      throw new RangeError(`the tempo range must rise between ${limits}, or be 0, 0, not ${low}, ${high}`);
    }
    this.#c.drumnet_set_tempo_range(this.#handle, low, high);
  }

  #process(count) {
    return this.#c.drumnet_process(this.#handle, this.#samples.byteOffset, count, this.#row.byteOffset, 1);
  }

  /** Add the row to `events`. They are taken one at a time, so that each beat has its own time signature. */
  #collect(events) {
    const [time, kind, index, value, confidence, detail] = this.#row;
    if (kind === HIT) {
      events.push({ kind: "hit", time, drum: this.drums[index], velocity: value, confidence, note: detail });
    } else if (kind === BEAT) {
      const timeSignature = this.#text(this.#c.drumnet_time_signature(this.#handle));
      events.push({ kind: "beat", time, position: index, tempo: value, confidence, meter: detail, timeSignature });
    } else if (kind === LOST) {
      events.push({ kind: "lost", time });
    }
  }

  /** An AudioWorklet has no TextDecoder. */
  #text(address) {
    const bytes = new Uint8Array(this.#c.memory.buffer, address);
    const escaped = Array.from(bytes.subarray(0, bytes.indexOf(0)), (b) => `%${b.toString(16).padStart(2, "0")}`);
    return decodeURIComponent(escaped.join(""));
  }
}

function isWithin(value, least, most) {
  return typeof value === "number" && least <= value && value <= most;
}
