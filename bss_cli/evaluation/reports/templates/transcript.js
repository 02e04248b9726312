// The open result's transcript: a button for each line, which plays from there.
const LEAD_IN_SECONDS = 0.2;

function showTranscript(lines) {
  deck.lines = lines.map(([start, end, speaker, words, source]) => {
    const colour = sourceTrack(source - 1)?.colour ?? NEUTRAL;
    const said = element("span", {}, element("strong", { style: `color: ${colour}` }, speaker), " ", words);
    const button = element("button", { onclick: () => playFrom(start) }, element("time", {}, clock(start)), " ", said);
    return { start: start - LEAD_IN_SECONDS, end, button, isCurrent: false };
  });
  ui.lines.replaceChildren(...deck.lines.map((line) => line.button));
  ui.transcript.hidden = !lines.length;
}

function playFrom(seconds) {
  seek(seconds - LEAD_IN_SECONDS);
  if (!deck.player.playing) deck.player.play();
}

// Only the list scrolls, never the page, and not while it is being pointed at.
function markLines(time) {
  for (const line of deck.lines) {
    const isCurrent = line.start - 0.01 <= time && time < line.end;
    if (isCurrent === line.isCurrent) continue;
    line.isCurrent = isCurrent;
    line.button.classList.toggle("current", isCurrent);
    if (isCurrent && !ui.lines.matches(":hover")) ui.lines.scrollTop = line.button.offsetTop - ui.lines.clientHeight / 3;
  }
}
