// Sources of sound, and a session that listens to one. Each error's message is fit to show.

import { createStream } from "./drumnet.js";
import { mixInto } from "./mono.js";

/** What a browser does for speech would flatten the drums. */
const UNTREATED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };

const MICROPHONE_FAULTS = {
  NotAllowedError: "The microphone was refused. Allow it in this site's settings, and try again.",
  NotFoundError: "No microphone was found.",
  NotReadableError: "The microphone can't be opened. Another program may be using it.",
};

export async function fetchBytes(name) {
  const response = await fetch(name);
  if (!response.ok) throw new Error(`${name} could not be loaded: the server answered ${response.status}.`);
  return response.arrayBuffer();
}

/** Call it from a click or a key, or the browser keeps it silent. */
export async function openContext() {
  const context = new AudioContext({ latencyHint: "interactive" });
  if (!context.audioWorklet) throw new Error("Live audio needs a secure page: open this over HTTPS, or on localhost.");
  await context.audioWorklet.addModule("worklet.js");
  return context;
}

export async function recordingSource(context, name, read) {
  let buffer;
  try {
    buffer = await context.decodeAudioData(await read());
  } catch {
    throw new Error(`${name} could not be read as audio. Try WAV, FLAC or MP3.`);
  }
  const node = new AudioBufferSourceNode(context, { buffer });
  node.connect(context.destination);
  const start = (onEnd) => {
    node.onended = onEnd;
    node.start();
  };
  return { name, buffer, node, start, close: () => node.disconnect() };
}

export async function microphoneSource(context) {
  let media;
  try {
    media = await navigator.mediaDevices.getUserMedia({ audio: UNTREATED });
  } catch (error) {
    throw new Error(MICROPHONE_FAULTS[error.name] ?? `The microphone can't be used: ${error.message}.`);
  }
  const [track] = media.getAudioTracks();
  const start = (onEnd) => (track.onended = onEnd);
  return { name: "microphone", node: context.createMediaStreamSource(media), start, close: () => track.stop() };
}

/** One source through one stream. Its `events` grow as they are found, and `onEvents` is told of the new ones. */
export class Session {
  events = [];
  #context;
  #node;
  #origin;
  #end;

  constructor(context, source) {
    this.#context = context;
    this.source = source;
  }

  async start({ wasm, sensitivity, onEvents, onEnd }) {
    const options = { outputChannelCount: [1], processorOptions: { wasm, sensitivity } };
    this.#node = new AudioWorkletNode(this.#context, "drumnet", options);
    this.#node.connect(this.#context.destination); // it is silent, and some browsers run only what is connected
    this.#origin = await new Promise((resolve, reject) => {
      this.#node.port.onmessage = ({ data: { origin, events = [], end, fault } }) => {
        if (origin !== undefined) resolve(origin);
        if (fault) reject(new Error(`The model could not be started: ${fault}`));
        this.events.push(...events);
        onEvents(events);
        if (end) this.#node.disconnect();
      };
    });
    this.source.node.connect(this.#node);
    this.source.start(onEnd);
  }

  get isRunning() {
    return this.#origin !== undefined && this.#end === undefined;
  }

  /** The time in the stream of what is heard now. A recording sounds a little after it is analysed. */
  get now() {
    const latency = this.source.buffer ? (this.#context.outputLatency ?? 0) : 0;
    return this.#end ?? this.#context.currentTime - (this.#origin ?? this.#context.currentTime) - latency;
  }

  setSensitivity(sensitivity) {
    if (this.isRunning) this.#node.port.postMessage({ sensitivity });
  }

  stop() {
    if (this.isRunning) this.#node.port.postMessage({ end: true });
    this.#end = this.now;
    this.source.close();
  }
}

/** All the events of a recording, however much of it has been played. The page goes on meanwhile. */
export async function analyse(buffer, { wasm, sensitivity, onProgress }) {
  const stream = await createStream({ sampleRate: buffer.sampleRate, wasm });
  stream.setSensitivity(-1, sensitivity);
  const channels = Array.from({ length: buffer.numberOfChannels }, (_, number) => buffer.getChannelData(number));
  const events = [];
  for (let start = 0; start < buffer.length; start += buffer.sampleRate) {
    const second = new Float32Array(Math.min(buffer.sampleRate, buffer.length - start));
    events.push(...stream.process(mixInto(second, channels, start)));
    onProgress(start / buffer.length);
    await nextTask();
  }
  return [...events, ...stream.flush()];
}

/** A timer would do, but a hidden tab slows those to one a second. */
function nextTask() {
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(null);
  return new Promise((resolve) => (port1.onmessage = resolve)).then(() => port1.close());
}
