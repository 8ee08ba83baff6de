/** A drum was struck. It is reported some 18 ms later. */
export interface Hit {
  kind: "hit";
  /** Seconds from the stream's first sample. */
  time: number;
  /** One of the stream's `drums`. */
  drum: string;
  /** From 0 to 1. */
  velocity: number;
  /** From 0 to 1. */
  confidence: number;
  /** The drum's General MIDI note. */
  note: number;
}

/** A beat is about to fall. */
export interface Beat {
  kind: "beat";
  time: number;
  /** In the bar, from 1. */
  position: number;
  /** Beats a minute. */
  tempo: number;
  confidence: number;
  /** Beats in the bar. */
  meter: number;
  /** Such as "4/4". The beat is a dotted quarter in 6/8 and 12/8, and an eighth in 5/8 and 7/8. */
  timeSignature: string;
}

/** The playing has stopped, and no more beats come until it starts again. */
export interface PulseLost {
  kind: "lost";
  time: number;
}

export type StreamEvent = Hit | Beat | PulseLost;

export interface Stream {
  readonly drums: readonly string[];
  readonly sampleRate: number;
  /** The longest that a hit waits to be reported, beside the length of a block. */
  readonly delaySeconds: number;
  readonly version: string;

  /** Takes any number of mono samples, with full scale at 1. Events are not always in order of time. */
  process(samples: Float32Array): StreamEvent[];
  /** Ends the audio, and gives the hits of its last moments. The next sample is at time 0. */
  flush(): StreamEvent[];
  /** Forgets all audio. The controls stay. */
  reset(): void;

  /** From -1, for fewer hits, to 1, for more. A drum is a name or an index; -1 and "*" are all. */
  setSensitivity(drum: string | number, amount: number): void;
  /** Nothing whose peak is quieter is a hit. At first, and at -Infinity, the gate is open. */
  setGate(dbfs: number): void;
  /** Beats a minute, from 40 to 340. 0, 0 frees the range. */
  setTempoRange(low: number, high: number): void;
}

export interface StreamOptions {
  /** From 8000 to 384000. */
  sampleRate: number;
  /** The contents of drumnet.wasm, for an AudioWorklet, which can't fetch it. By default the file beside this. */
  wasm?: ArrayBuffer | ArrayBufferView | WebAssembly.Module;
}

export function createStream(options: StreamOptions): Promise<Stream>;
