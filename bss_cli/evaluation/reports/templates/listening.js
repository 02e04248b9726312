// Only the result that is open has its outline loaded and its players made.
const COLOURS = ["#0b6fc2", "#d55e00", "#00875f", "#b8478f", "#9a7b00", "#6b4fc8", "#008c9e", "#b3261e"];
const NEUTRAL = "#4a525e";
const SKIP_SECONDS = 5;
const CLOSEST_SECONDS = 2;
const ui = Object.fromEntries([...document.querySelectorAll("[id]")].map((node) => [node.id, node]));
const results = JSON.parse(ui.data.textContent);
let chosen = null;
let deck = null; // The open result's tracks, player and view.

const isBefore = (track) => track.kind === "mixture" || track.kind === "microphone";
const say = (className, text) => ui.messages.append(element("p", { className }, text));

// What a script in the result's folder holds under `key`, if it is there. A server's cache may hold an earlier run's.
function loadScript(result, file, key) {
  const script = element("script", { src: `${result.folder}/${file}?${Date.now()}` });
  return new Promise((resolve) => {
    script.onload = script.onerror = () => resolve(script[key]);
    document.head.append(script);
  }).finally(() => script.remove());
}

async function choose(result) {
  deck?.player.close();
  chosen?.button.removeAttribute("aria-current");
  result.button.setAttribute("aria-current", true);
  [chosen, deck, ui.deck.hidden] = [result, null, true];
  document.title = `bss: ${result.name}`;
  ui.name.textContent = result.name;
  ui.facts.textContent = result.input;
  ui.messages.replaceChildren();
  if (result.error) return say("warning", `Failed: ${result.error}`);
  const [outline, transcript] = await Promise.all([
    result.outline && loadScript(result, result.outline, "outline"),
    loadScript(result, "transcript.js", "transcript"),
  ]);
  if (chosen !== result || deck) return;
  ui.messages.replaceChildren();
  if (outline && (outline.stamp ?? null) !== (result.stamps?.outline ?? null)) {
    return say("warning", "It was separated again since this page was loaded or written. Reload, or run it with --report.");
  }
  describe(result);
  if (!result.outline) return say("warning", "This result has no previews. Separate it again with --report.");
  if (!outline) return say("warning", "The result's previews are gone. Keep its folder and this page together.");
  const isCurrent = transcript && (!result.stamps || transcript.stamp === result.stamps.sources);
  if (transcript && !isCurrent) say("warning", "Its transcript is of an earlier separation. Run bss transcribe again.");
  openDeck(result, outline, isCurrent ? transcript.lines : []);
}

function describe(result) {
  ui.facts.textContent =
    `${result.input}: ${counted(result.channels, "channel")} at ${result.sample_rate} Hz, separated into ` +
    `${counted(result.sources.length, "source")} by ${result.method}${result.oracle ? " (oracle)" : ""}`;
  for (const note of result.notes) say("note", note);
  if (result.verdict) say("note", result.verdict);
  for (const warning of result.warnings) say("warning", `Warning: ${warning}`);
}

function openDeck(result, outline, lines) {
  const tracks = outline.tracks.map((track) => ({
    ...track,
    heights: Uint8Array.from(atob(track.heights), (letter) => letter.charCodeAt(0)),
    turns: track.kind === "source" ? (outline.turns ?? []).filter(([source]) => source === track.index) : [],
    colour: track.kind === "source" ? COLOURS[track.index % COLOURS.length] : NEUTRAL,
    canvas: element("canvas", { onclick: seekToClick }),
    buttons: {},
    solo: false,
    mute: track.kind === "noise",
  }));
  for (const track of tracks) track.title = trackTitle(track, lines);
  const player = new Player(tracks.map((track) => `${result.folder}/${track.file}?${outline.stamp}`), refresh);
  player.audios.forEach((audio, k) => audio.setAttribute("aria-label", tracks[k].title));
  deck = { tracks, player, step: outline.step, before: false, view: { start: 0, span: result.seconds } };
  showTranscript(lines);
  showDoubts(result.doubts ?? []);
  for (const { canvas, title } of tracks) Object.assign(canvas, { role: "img", ariaLabel: `Waveform of ${title}` });
  const lanes = tracks.toSorted((a, b) => (a.kind === "noise") - (b.kind === "noise") || a.index - b.index);
  ui.lanes.replaceChildren(...lanes.flatMap((track) => [label(track), track.canvas]));
  ui.players.replaceChildren(...player.audios);
  ui.position.max = result.seconds;
  ui["about-turns"].hidden = !outline.turns;
  ui["about-quality"].hidden = result.sources.every((source) => (source.quality ?? source.sdr) === null);
  ui.deck.hidden = false;
  refresh();
}

function trackTitle({ kind, index }, lines) {
  const titles = { mixture: "recording", microphone: `microphone ${chosen.microphones?.[index] ?? index + 1}`, noise: "noise" };
  const speaker = lines.find((line) => line[4] === index + 1)?.[2];
  return titles[kind] ?? speaker ?? chosen.sources[index].name ?? `source_${index + 1}`;
}

function label(track) {
  const { title } = track;
  const source = track.kind === "source" ? chosen.sources[track.index] : {};
  const isSpare = track.kind === "source" && chosen.spares?.includes(track.index + 1);
  const figures = [
    source.talking != null && `talks for ${clock(source.talking)}`,
    isSpare ? "spare" : source.quality != null && `estimated SDR ${source.quality.toFixed(0)} dB`,
    source.sdr != null && `measured SDR ${source.sdr.toFixed(1)} dB`,
    track.kind === "noise" && "all that the sources leave",
  ];
  for (const [key, text] of isBefore(track) ? [] : Object.entries({ solo: "Solo", mute: "Mute" })) {
    track.buttons[key] = element("button", { onclick: () => toggle(track, key), ariaLabel: `${text} ${title}` }, text);
  }
  const name = element("strong", { style: `color: ${track.colour}` }, title);
  const note = element("p", { className: "note" }, figures.filter(Boolean).join("\n"));
  return element("div", { className: "label" }, name, ...Object.values(track.buttons), note);
}

function toggle(track, key) {
  track[key] = !track[key];
  deck.before &&= deck.tracks[0].kind === "microphone"; // The mixture would hide the change.
  refresh();
}

// A close microphone follows its source's solo and mute, so that each can be compared with its own.
function isHeard(track) {
  if (isBefore(track) !== deck.before) return false;
  if (track.kind === "mixture") return true;
  const own = deck.before ? sourceTrack(track.index) : track;
  return deck.tracks.some((other) => other.solo) ? own.solo : !own.mute;
}

function sourceTrack(index) {
  return deck.tracks.find((track) => track.kind === "source" && track.index === index);
}

function refresh() {
  const { tracks, player, view } = deck;
  player.hear(tracks.map(isHeard));
  if (player.time < view.start || player.time > view.start + view.span) frame(player.time, view.span, 0.05);
  showTrouble();
  ui.play.textContent = player.playing ? "Pause" : "Play";
  [ui.before.ariaPressed, ui.after.ariaPressed] = [deck.before, !deck.before];
  [ui.wider.disabled, ui.closer.disabled] = [view.span >= chosen.seconds, view.span <= CLOSEST_SECONDS];
  drawRuler(ui.ruler, view);
  for (const track of tracks) {
    for (const [key, button] of Object.entries(track.buttons)) button.ariaPressed = track[key];
    drawTrack(track, view, deck.step, isHeard(track));
  }
  showTime();
}

function showTrouble() {
  const causes = { late: "is still loading", missing: "has moved, or this browser cannot play it" };
  const troubles = deck.tracks.flatMap(({ title, file }, k) => {
    const cause = causes[deck.player.states[k]];
    return cause ? [`The preview of ${title} (${file}) ${cause}.`] : [];
  });
  if (ui.trouble.textContent !== troubles.join(" ")) ui.trouble.textContent = troubles.join(" ");
}

// Look at `span` seconds, of which the share `lead` lies before `time`.
function frame(time, span, lead) {
  span = Math.min(Math.max(span, CLOSEST_SECONDS), chosen.seconds);
  Object.assign(deck.view, { span, start: Math.max(Math.min(time - lead * span, chosen.seconds - span), 0) });
}

function showTime() {
  const { player, view } = deck;
  ui.time.textContent = `${clock(player.time, 1)} / ${clock(chosen.seconds, 1)}`;
  ui.position.value = player.time;
  ui.position.setAttribute("aria-valuetext", clock(player.time));
  markLines(player.time);
  ui.playhead.style.left = `${(100 * (player.time - view.start)) / view.span}%`;
}

function animate() {
  if (deck?.player.playing) (deck.player.time > deck.view.start + deck.view.span ? refresh : showTime)();
  requestAnimationFrame(animate);
}

function seek(seconds) {
  deck.player.seek(Math.min(Math.max(seconds, 0), chosen.seconds));
}

function seekToClick(event) {
  seek(deck.view.start + (event.offsetX / event.target.clientWidth) * deck.view.span);
}

function zoom(factor) {
  frame(deck.player.time, deck.view.span * factor, 0.5);
  refresh();
}

function switchTo(before) {
  deck.before = before;
  refresh();
}

function playOrPause() {
  if (deck.player.playing) deck.player.pause();
  else deck.player.play();
}

const KEYS = {
  " ": playOrPause,
  b: () => switchTo(!deck.before),
  arrowleft: () => seek(deck.player.time - SKIP_SECONDS),
  arrowright: () => seek(deck.player.time + SKIP_SECONDS),
  "+": () => zoom(1 / 3),
  "-": () => zoom(3),
};

document.onkeydown = (event) => {
  if (!deck || [ui.filter, ui.order].includes(event.target) || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === " " && event.target.closest?.("button")) return; // It presses the button.
  const source = sourceTrack(Number(event.key) - 1);
  const action = KEYS[event.key.toLowerCase()] ?? (source && (() => toggle(source, "solo")));
  if (!action) return;
  event.preventDefault();
  action();
};
ui.play.onclick = playOrPause;
ui.before.onclick = () => switchTo(true);
ui.after.onclick = () => switchTo(false);
ui.closer.onclick = KEYS["+"];
ui.wider.onclick = KEYS["-"];
ui.position.oninput = () => seek(ui.position.valueAsNumber);
ui.ruler.onclick = seekToClick;
ui.filter.oninput = ui.order.onchange = listResults;
onresize = () => deck && refresh();

for (const result of results) result.button = resultButton(result);
ui.chooser.hidden = results.length < 2;
listResults();
if (results.length) choose(results.find((result) => !result.error) ?? results[0]);
else ui.name.textContent = "No results";
animate();
