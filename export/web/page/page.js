// Wires the page: its buttons start sessions, and each picture shows the running one.

import { Session, analyse, fetchBytes, microphoneSource, openContext, recordingSource } from "./audio.js";
import { createStream } from "./drumnet.js";
import { Kit, lanesOf } from "./kit.js";
import { midiFile } from "./midi.js";
import { SHOWN_SECONDS, drawRoll } from "./roll.js";

const page = Object.fromEntries(Array.from(document.querySelectorAll("[id]"), (element) => [element.id, element]));

let wasm, lanes, kit, opening, session;
let recent = [];
let latestRequest = 0;

/** Runs an action, and says plainly why if it fails. */
async function reporting(action) {
  page.fault.textContent = "";
  try {
    await action();
  } catch (error) {
    page.fault.textContent = error.message;
  }
}

/** The session before goes on until the new source is open. Of several requests, the latest wins. */
async function listen(openSource) {
  const request = ++latestRequest;
  const context = await (opening ??= openContext());
  const source = await openSource(context);
  if (context.state !== "running") page.status.textContent = "Click or press a key to start the sound.";
  await context.resume();
  if (request !== latestRequest) return source.close();

  const own = new Session(context, source);
  const tally = { hit: 0, beat: 0, lost: 0 };
  const onEvents = (events) => {
    for (const { kind } of events) tally[kind]++;
    if (own !== session) return;
    recent.push(...events);
    while (recent[0]?.time < own.now - SHOWN_SECONDS) recent.shift();
    page.tally.textContent = `${counted(tally.hit, "hit")}, ${counted(tally.beat, "beat")}`;
    if (!own.isRunning) draw();
  };
  const onEnd = () => own === session && own.isRunning && stop();
  try {
    await own.start({ wasm, sensitivity: page.sensitivity.valueAsNumber, onEvents, onEnd });
  } finally {
    if (request !== latestRequest || !own.isRunning) own.stop();
  }
  if (!own.isRunning) return;

  session?.stop();
  [session, recent] = [own, []];
  onEvents([]);
  page.status.textContent = source.buffer ? `Playing ${source.name}` : "Listening. Play something!";
  page.stop.disabled = page.download.disabled = false;
  requestAnimationFrame(function animate() {
    if (!own.isRunning) return;
    draw();
    requestAnimationFrame(animate);
  });
}

function stop() {
  session.stop();
  page.status.textContent = "Stopped. The take is ready as MIDI.";
  if (document.activeElement === page.stop) page.download.focus();
  page.stop.disabled = true;
}

function play(name, read) {
  return reporting(() => listen((context) => recordingSource(context, name, read)));
}

function playFile(file) {
  if (file) play(file.name, () => file.arrayBuffer());
}

function draw() {
  const now = session?.now ?? 0;
  kit.show(session?.isRunning ? recent : [], now);
  drawRoll(page.roll, lanes, recent, now);

  const latest = recent.findLast(({ kind, time }) => kind !== "hit" && time <= now);
  const { tempo, position, meter = 4 } = latest ?? {};
  if (page.count.children.length !== meter) {
    const cell = (_, number) => Object.assign(document.createElement("li"), { textContent: number + 1 });
    page.count.replaceChildren(...Array.from({ length: meter }, cell));
  }
  page.count.childNodes.forEach((cell, number) => cell.classList.toggle("now", number + 1 === position));
  page.tempo.textContent = tempo ? Math.round(tempo) : "–";
  page.place.textContent = tempo ? `Beat ${position} of ${meter}` : "No pulse";
}

async function download() {
  const { source, events } = session;
  const label = page.download.textContent;
  if (page.download.ariaBusy) return;
  page.download.ariaBusy = "true";
  try {
    const onProgress = (share) => (page.download.textContent = `Analysing, ${Math.round(100 * share)} %`);
    const options = { wasm, sensitivity: page.sensitivity.valueAsNumber, onProgress };
    const bytes = midiFile(source.buffer ? await analyse(source.buffer, options) : events);
    const href = URL.createObjectURL(new Blob([bytes], { type: "audio/midi" }));
    const name = `${source.name.replace(/\.[^.]*$/, "")}.mid`;
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } finally {
    page.download.textContent = label;
    page.download.ariaBusy = null;
  }
}

function counted(number, noun) {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}

async function load() {
  page.status.textContent = "Loading the model…";
  try {
    wasm = await fetchBytes("drumnet.wasm");
    lanes = lanesOf((await createStream({ sampleRate: 44100, wasm })).drums);
  } catch (error) {
    page.status.textContent = "";
    throw new Error(`The model could not be loaded. It needs WebAssembly with SIMD. ${error.message}`);
  }
  kit = new Kit(page.kit, lanes);
  new ResizeObserver(draw).observe(page.roll);

  page.take.onclick = () => play("take.flac", () => fetchBytes("take.flac"));
  page.open.onclick = () => page.file.click();
  page.microphone.onclick = () => reporting(() => listen(microphoneSource));
  page.stop.onclick = stop;
  page.download.onclick = () => reporting(download);
  page.file.onchange = () => {
    playFile(page.file.files[0]);
    page.file.value = ""; // so that the same file can be opened again
  };
  page.sensitivity.oninput = () => {
    const amount = page.sensitivity.valueAsNumber;
    page.amount.value = `${amount > 0 ? "+" : ""}${amount.toFixed(2)}`;
    session?.setSensitivity(amount);
  };
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") playFile(event.dataTransfer.files[0]);
    });
  }
  // A drop is no permission to make sound, so a dropped file may wait for one of these.
  const resume = () => opening?.then((context) => context.resume()).catch(() => {});
  for (const type of ["click", "keydown"]) addEventListener(type, resume);
  page.take.disabled = page.open.disabled = page.microphone.disabled = false;
  page.status.textContent = "Ready";
}

reporting(load);
