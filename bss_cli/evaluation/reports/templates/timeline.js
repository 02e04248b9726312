// Drawing one stretch of time: a `view` has a `start` and a `span` in seconds.
const TICK_SECONDS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200];
const TICK_PIXELS = 70;
const TURN_PIXELS = 5;
const DOUBTED = "#ffe3b3";
const UNHEARD = "#c9ced6";

function clock(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(decimals));
  const [hours, minutes] = [Math.floor(rounded / 3600), Math.floor(rounded / 60) % 60];
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

// An empty canvas with one unit to a CSS pixel.
function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return { pen, width, height };
}

function drawRuler(canvas, view) {
  const { pen, width, height } = blank(canvas);
  const tick = TICK_SECONDS.find((seconds) => (seconds / view.span) * width >= TICK_PIXELS) ?? view.span;
  Object.assign(pen, { fillStyle: "#59616d", font: "12px system-ui, sans-serif" });
  for (let k = Math.ceil(view.start / tick); k * tick < view.start + view.span; k++) {
    const x = Math.round(((k * tick - view.start) / view.span) * width);
    pen.fillRect(x, height - 6, 1, 6);
    const text = clock(k * tick, tick < 1 ? 1 : 0);
    if (x + 3 + pen.measureText(text).width <= width) pen.fillText(text, x + 3, height - 7);
  }
}

function drawTrack(track, view, step, heard) {
  const { pen, width, height } = blank(track.canvas);
  const middle = (height - TURN_PIXELS) / 2;
  const pointAt = (x) => Math.floor((view.start + (x / width) * view.span) / step);
  const scale = width / view.span;
  pen.fillStyle = DOUBTED;
  for (const { start, end } of track.doubts) pen.fillRect((start - view.start) * scale, 0, (end - start) * scale, 2 * middle - 2);
  pen.fillStyle = heard ? track.colour : UNHEARD;
  for (let x = 0; x < width; x++) {
    const points = track.heights.subarray(pointAt(x), Math.max(pointAt(x + 1), pointAt(x) + 1));
    const reach = Math.max((points.reduce((a, b) => Math.max(a, b), 0) / 255) * (middle - 2), 0.5);
    pen.fillRect(x, middle - reach, 1, 2 * reach);
  }
  for (const [, start, end] of track.turns) {
    const [x, y] = [(start - view.start) * scale, height - TURN_PIXELS - 1];
    pen.fillRect(x, y, (end - start) * scale, TURN_PIXELS);
  }
}
