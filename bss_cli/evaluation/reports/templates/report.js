// Only one page of rows exists at a time, and a mixture's pictures and players only while it is open.
const PAGE_ROWS = 50;
const { methods, mixtures } = JSON.parse(document.getElementById("data").textContent);
const table = document.getElementById("mixtures");
const [filter, previous, next, position] = ["filter", "previous", "next", "position"].map(
  (id) => document.getElementById(id),
);
let first = 0;
let order = () => 0;

function showPage() {
  const wanted = filter.value.toLowerCase();
  const shown = mixtures.filter((mixture) => mixture.name.toLowerCase().includes(wanted)).sort(order);
  const page = shown.slice(first, first + PAGE_ROWS);
  table.querySelectorAll("audio").forEach(unloadAudio);
  table.tBodies[0].replaceChildren(...page.map(mixtureRow));
  position.textContent = page.length ? `${first + 1} to ${first + page.length} of ${shown.length}` : "No match";
  previous.disabled = first === 0;
  next.disabled = first + PAGE_ROWS >= shown.length;
}

function goTo(row) {
  first = row;
  showPage();
}

function heading(title, compare) {
  const cell = element("th", {}, element("button", { onclick: sort }, title));
  function sort() {
    const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of cell.parentNode.children) other.removeAttribute("aria-sort");
    cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    order = (a, b) => sign * compare(a, b);
    goTo(0);
  }
  return cell;
}

function mixtureRow(mixture) {
  const best = Math.max(...mixture.cells.filter((cell) => !cell.oracle).map(merit));
  const scores = mixture.cells.map((cell) =>
    element("td", { className: methods.length > 1 && !cell.oracle && cell.sdr === best ? "best" : "" }, cell.text),
  );
  scores.forEach((score, k) => (score.dataset.heading = methods[k]));
  const button = element("button", { onclick: toggle }, mixture.name);
  const row = element("tr", {}, element("td", {}, button), ...scores);
  button.setAttribute("aria-expanded", false);
  function toggle() {
    const open = button.getAttribute("aria-expanded") === "false";
    button.setAttribute("aria-expanded", open);
    if (open) return row.after(detailRow(mixture));
    row.nextSibling.querySelectorAll("audio").forEach(unloadAudio);
    row.nextSibling.remove();
  }
  return row;
}

function merit(cell) {
  return cell.sdr ?? -Number.MAX_SAFE_INTEGER;
}

function detailRow(mixture) {
  const parts = mixture.groups.flatMap((group) => [
    element("h3", {}, group.title),
    ...group.notes.map((note) => element("p", { className: "warning" }, note)),
    element("div", { className: "signals" }, ...group.signals.map((signal) => player(signal, group, mixture))),
  ]);
  const legend = element("p", { className: "note" }, mixture.legend);
  return element("tr", { className: "detail" }, element("td", { colSpan: methods.length + 1 }, legend, ...parts));
}

function player(signal, group, mixture) {
  const audio = element("audio", { controls: true, preload: "metadata" });
  audio.setAttribute("aria-label", `${group.title}: ${signal.caption.split("\n")[0]}`);
  loadAudio(audio, signal.audio);
  const playhead = element("div", { className: "playhead" });
  const picture = element("div", { className: "spectrogram" }, playhead);
  const caption = element("figcaption", {}, signal.caption);
  Object.assign(picture.style, {
    backgroundImage: `url("${mixture.sheet}")`,
    backgroundSize: `100% ${100 * mixture.tiles}%`,
    backgroundPositionY: `${(100 * signal.tile) / Math.max(mixture.tiles - 1, 1)}%`,
  });
  picture.onclick = (event) => {
    audio.currentTime = (audio.duration * event.offsetX) / picture.clientWidth || 0;
    audio.play();
  };
  audio.ontimeupdate = () =>
    Object.assign(playhead.style, { visibility: "visible", left: `${(100 * audio.currentTime) / audio.duration}%` });
  audio.onplay = () => document.querySelectorAll("audio").forEach((other) => other === audio || other.pause());
  audio.onerror = () =>
    isBroken(audio) &&
    caption.append(element("p", { className: "warning" }, "The file has moved, or this browser cannot play it."));
  return element("figure", {}, picture, audio, caption);
}

table.tHead.rows[0].append(
  heading("mixture", (a, b) => a.name.localeCompare(b.name, undefined, { numeric: true })),
  ...methods.map((label, k) => heading(label, (a, b) => merit(a.cells[k]) - merit(b.cells[k]))),
);
filter.oninput = () => goTo(0);
previous.onclick = () => goTo(first - PAGE_ROWS);
next.onclick = () => goTo(first + PAGE_ROWS);
showPage();
