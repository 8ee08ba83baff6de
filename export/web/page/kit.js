// The drums as pads that light up.

/** The usual drums, from the top of the roll down: as seen from the stool, in percent of the kit's box. */
const USUAL = new Map(
  Object.entries({
    crash: { label: "Crash", colour: "#ffd75e", x: 23, y: 24, size: 21, isCymbal: true },
    ride: { label: "Ride", colour: "#c6e377", x: 85, y: 32, size: 25, isCymbal: true },
    hihat_open: { label: "Open hat", colour: "#6fe3b4", x: 8, y: 52, size: 15, isCymbal: true },
    hihat_closed: { label: "Hi-hat", colour: "#56cfe8", x: 16, y: 82, size: 15, isCymbal: true },
    tom_high: { label: "High tom", colour: "#8fa4ff", x: 50, y: 20, size: 16 },
    tom_low: { label: "Low tom", colour: "#c792ff", x: 79, y: 79, size: 18 },
    snare: { label: "Snare", colour: "#ff7a9c", x: 34, y: 68, size: 19 },
    kick: { label: "Kick", colour: "#ff9557", x: 57, y: 70, size: 24 },
  }),
);

const FADE_SECONDS = 0.13;

/** Each drum's name, label and colour, in the order of the roll's lanes. */
export function lanesOf(drums) {
  const own = drums.filter((name) => !USUAL.has(name));
  return [
    ...own.map((name, number) => ({ name, label: name, colour: `hsl(${(number * 137.5) % 360} 85% 70%)` })),
    ...[...USUAL].filter(([name]) => drums.includes(name)).map(([name, look]) => ({ name, ...look })),
  ];
}

export class Kit {
  #pads = new Map();

  constructor(list, lanes) {
    list.classList.toggle("seated", lanes.every(({ size }) => size));
    for (const { name, label, colour, x, y, size, isCymbal = false } of lanes) {
      const pad = list.appendChild(document.createElement("li"));
      pad.textContent = label;
      pad.classList.toggle("cymbal", isCymbal);
      for (const [key, value] of Object.entries({ colour, x: `${x}%`, y: `${y}%`, size: `${size}%` })) {
        pad.style.setProperty(`--${key}`, value);
      }
      this.#pads.set(name, pad);
    }
  }

  /** Light each pad by its latest hit before `now`. */
  show(events, now) {
    for (const [name, pad] of this.#pads) {
      const hit = events.findLast(({ drum, time }) => drum === name && time <= now);
      const glow = hit ? (0.7 + 0.6 * hit.velocity) * Math.exp((hit.time - now) / FADE_SECONDS) : 0;
      pad.style.setProperty("--glow", Math.min(glow, 1).toFixed(2));
    }
  }
}
