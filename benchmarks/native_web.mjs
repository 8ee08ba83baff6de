// For native.py: the CPU seconds that the WebAssembly build and onnxruntime-web take for one take, as JSON.
//
//     node native_web.mjs WEB_FOLDER PEERS_FOLDER MODEL.onnx SAMPLES.f32 FRAME_SAMPLES STATE_SIZE

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [web, peers, model, path, ...sizes] = process.argv.slice(2);
const [frameSamples, stateSize] = sizes.map(Number);
const audio = new Float32Array(new Uint8Array(readFileSync(path)).buffer);

/** The first seconds go through once before, in which V8's other threads compile what is used. */
async function cpuSeconds(feed) {
  await feed(audio.subarray(0, 5 * 44100));
  const before = process.cpuUsage();
  await feed(audio);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

const { createStream } = await import(pathToFileURL(join(web, "drumnet.js")));
const stream = await createStream({ sampleRate: 44100 });
const wasm = await cpuSeconds((samples) => {
  for (let start = 0; start < samples.length; start += 256) stream.process(samples.subarray(start, start + 256));
});

const ort = createRequire(join(peers, "package.json"))("onnxruntime-web");
ort.env.wasm.numThreads = 1;
const session = await ort.InferenceSession.create(readFileSync(model));
let state = new ort.Tensor(new Float32Array(stateSize));
const peer = await cpuSeconds(async (samples) => {
  for (let end = frameSamples; end <= samples.length; end += frameSamples) {
    state = (await session.run({ audio: new ort.Tensor(samples.slice(end - frameSamples, end)), state })).next_state;
  }
});

const versions = `Node ${process.versions.node}, onnxruntime-web ${ort.env.versions.web}`;
console.log(JSON.stringify({ wasm, "onnx web": peer, versions }));
