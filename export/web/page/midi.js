// Events as a Standard MIDI File, with a tempo for each beat, so that bars line up in a DAW.

const TICKS = 480;
const NOTE_TICKS = 30;
const DRUM_CHANNEL = 9;

export function midiFile(events) {
  const anchors = anchorsOf(events.filter(({ kind }) => kind === "beat"));
  const messages = [...signatures(anchors)];
  for (const { tick, seconds, bar } of anchors) {
    messages.push([tick, 0xff, 0x51, 3, ...bigEndian(Math.round((1e6 * seconds * TICKS) / bar.beatTicks), 3)]);
  }
  const nextTicks = new Map();
  for (const { time, note, velocity } of events.filter(({ kind }) => kind === "hit").sort((a, b) => b.time - a.time)) {
    const anchor = anchors.findLast((each) => each.time <= time);
    const tick = Math.round(anchor.tick + ((time - anchor.time) / anchor.seconds) * anchor.bar.beatTicks);
    const end = Math.min(tick + NOTE_TICKS, nextTicks.get(note) ?? Infinity);
    nextTicks.set(note, tick);
    messages.push([end, 0x80 | DRUM_CHANNEL, note, 0]);
    messages.push([tick, 0x90 | DRUM_CHANNEL, note, Math.max(1, Math.round(velocity * 127))]);
  }
  // At one tick: the tempo and the signature, then the ends of notes, then their starts.
  messages.sort((a, b) => a[0] - b[0] || (a[1] % 0xff) - (b[1] % 0xff));
  const ticks = [0, ...messages.map(([tick]) => tick)];
  const track = messages.flatMap(([tick, ...bytes], at) => [...quantity(tick - ticks[at]), ...bytes]);
  track.push(0, 0xff, 0x2f, 0);
  return Uint8Array.from([...chunk("MThd", [0, 0, 0, 1, ...bigEndian(TICKS, 2)]), ...chunk("MTrk", track)]);
}

/** The start and each beat: its time and tick, the seconds of a beat from there, and the bar that it is in. */
function anchorsOf(beats) {
  const bar = barOf(beats[0] ?? { meter: 4, timeSignature: "4/4" });
  const anchors = [{ time: 0, tick: 0, seconds: 0.5, position: 1, bar }];
  for (const beat of beats) {
    const [{ time, tempo, position }, last] = [beat, anchors.at(-1)];
    if (time <= last.time) continue;
    const steps = Math.max(1, Math.round(((time - last.time) * tempo) / 60));
    last.seconds = (time - last.time) / steps;
    const tick = last.tick + steps * last.bar.beatTicks;
    anchors.push({ time, tick, seconds: 60 / tempo, position, bar: position === 1 ? barOf(beat) : last.bar });
  }
  return anchors;
}

function barOf({ meter, timeSignature }) {
  const [count, unit] = timeSignature.split("/").map(Number);
  const unitTicks = (4 * TICKS) / unit;
  return { count, unit, unitTicks, beatTicks: (unitTicks * count) / meter };
}

/** Where the ticks from one downbeat to the next are no whole bars, a short bar comes first. */
function* signatures(anchors) {
  const downbeats = anchors.filter(({ position }) => position === 1);
  let current;
  for (const [number, { tick, bar }] of downbeats.entries()) {
    const next = downbeats[number + 1];
    const span = next ? (next.tick - tick) / bar.unitTicks : bar.count;
    const short = span % bar.count;
    const bars = [...(short ? [[0, short]] : []), ...(span > short ? [[short, bar.count]] : [])];
    for (const [start, count] of bars) {
      const bytes = [count, Math.log2(bar.unit), (24 * bar.beatTicks) / TICKS, 8];
      if (`${bytes}` !== current) yield [tick + start * bar.unitTicks, 0xff, 0x58, 4, ...bytes];
      current = `${bytes}`;
    }
  }
}

function chunk(name, bytes) {
  return [...Array.from(name, (letter) => letter.charCodeAt(0)), ...bigEndian(bytes.length, 4), ...bytes];
}

function bigEndian(number, count) {
  return Array.from({ length: count }, (_, place) => (number >>> (8 * (count - 1 - place))) & 0xff);
}

/** Seven bits to a byte; all but the last have their top bit set. */
function quantity(number, more = 0) {
  return [...(number > 0x7f ? quantity(number >>> 7, 0x80) : []), (number & 0x7f) | more];
}
