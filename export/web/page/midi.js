// Events as a Standard MIDI File, with a quarter note for each beat, so that bars line up in a DAW.

const TICKS = 480;
const NOTE_TICKS = 30;
const DRUM_CHANNEL = 9;

export function midiFile(events) {
  const anchors = anchorsOf(events.filter(({ kind }) => kind === "beat"));
  const messages = [...signatures(anchors)];
  for (const { quarter, seconds } of anchors) {
    messages.push([quarter * TICKS, 0xff, 0x51, 3, ...bigEndian(Math.round(seconds * 1e6), 3)]);
  }
  const nextTicks = new Map();
  for (const { time, note, velocity } of events.filter(({ kind }) => kind === "hit").sort((a, b) => b.time - a.time)) {
    const anchor = anchors.findLast((each) => each.time <= time);
    const tick = Math.round((anchor.quarter + (time - anchor.time) / anchor.seconds) * TICKS);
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

/** The start and each beat: its time, the quarter on which it falls, and the seconds of a quarter from there. */
function anchorsOf(beats) {
  const anchors = [{ time: 0, quarter: 0, seconds: 0.5, position: 1, meter: beats[0]?.meter ?? 4 }];
  for (const { time, tempo, position, meter } of beats) {
    const last = anchors.at(-1);
    if (time <= last.time) continue;
    const quarters = Math.max(1, Math.round(((time - last.time) * tempo) / 60));
    last.seconds = (time - last.time) / quarters;
    anchors.push({ time, quarter: last.quarter + quarters, seconds: 60 / tempo, position, meter });
  }
  return anchors;
}

/** Where the quarters from one downbeat to the next are no whole bars, a short bar comes first. */
function* signatures(anchors) {
  const downbeats = anchors.filter(({ position }) => position === 1);
  let current;
  for (const [number, { quarter, meter }] of downbeats.entries()) {
    const span = (downbeats[number + 1]?.quarter ?? quarter + meter) - quarter;
    const short = span % meter;
    const bars = [...(short ? [[quarter, short]] : []), ...(span > short ? [[quarter + short, meter]] : [])];
    for (const [start, beats] of bars) {
      if (beats !== current) yield [start * TICKS, 0xff, 0x58, 4, beats, 2, 24, 8];
      current = beats;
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
