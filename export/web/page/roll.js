// The last seconds of hits, scrolling past with their beats and bar lines.

/** No more is ever in view. */
export const SHOWN_SECONDS = 10;

const [TOP, BOTTOM, AHEAD] = [26, 8, 34];

export function drawRoll(canvas, lanes, events, now) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const style = getComputedStyle(canvas);
  const [ink, dim, line, accent] = ["ink", "dim", "line", "accent"].map((name) => style.getPropertyValue(`--${name}`));
  const [columns, rows] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== columns || canvas.height !== rows) [canvas.width, canvas.height] = [columns, rows];
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = `12px ${style.fontFamily}`;
  pen.textBaseline = "middle";

  const widest = Math.max(...lanes.map(({ label }) => pen.measureText(label).width));
  const [left, present] = [Math.min(widest, width / 3) + 22, width - AHEAD];
  const laneHeight = (height - TOP - BOTTOM) / lanes.length;
  const xOf = (time) => present + (time - now) * Math.max(80, (present - left) / 8);
  const yOf = (lane) => TOP + (lane + 0.5) * laneHeight;
  const paint = (colour, alpha = 1) => Object.assign(pen, { fillStyle: colour, globalAlpha: alpha });

  for (const [lane, { label, colour }] of lanes.entries()) {
    paint(colour).fillText(label, 12, yOf(lane), left - 20);
    paint(line, 0.6).fillRect(left, yOf(lane) - 0.5, width, 1);
  }
  const shown = events.filter(({ time }) => xOf(time) > left);
  pen.textAlign = "center";
  for (const { time, position } of shown.filter(({ kind }) => kind === "beat")) {
    const [x, isBar] = [xOf(time), position === 1];
    paint(isBar ? ink : dim, isBar ? 0.7 : 0.3).fillRect(x - (isBar ? 1 : 0.5), TOP, isBar ? 2 : 1, height);
    paint(isBar ? ink : dim).fillText(position, x, TOP / 2 + 2);
  }
  pen.textAlign = "start";
  for (const { time, drum, velocity } of shown.filter(({ kind }) => kind === "hit")) {
    const lane = lanes.findIndex(({ name }) => name === drum);
    paint(lanes[lane].colour, 0.55 + 0.45 * velocity).beginPath();
    pen.arc(xOf(time), yOf(lane), Math.min(laneHeight / 2, 9) * (0.35 + 0.65 * velocity), 0, 2 * Math.PI);
    pen.fill();
  }
  paint(accent).fillRect(present - 1, 0, 2, height);
}
