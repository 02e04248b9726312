// The stretches that the verdict doubts: a button for each, which plays it from the track in question.
function showDoubts(doubts) {
  for (const track of deck.tracks) {
    const isAbout = (doubt) => (doubt.source === null ? track.kind === "noise" : track === sourceTrack(doubt.source - 1));
    track.doubts = doubts.filter(isAbout);
  }
  const buttons = doubts.toSorted((a, b) => a.start - b.start).map((doubt) => {
    const time = element("time", {}, `${clock(Math.floor(doubt.start))}–${clock(Math.ceil(doubt.end))}`);
    return element("button", { onclick: () => playDoubt(doubt) }, time, " ", doubt.text);
  });
  ui.stretches.replaceChildren(...buttons);
  ui.doubts.hidden = !doubts.length;
}

// What is missing from a track is heard where it went.
function playDoubt(doubt) {
  const noise = deck.tracks.find((track) => track.kind === "noise");
  const wanted = doubt.cause === "lost_speech" ? [noise] : [doubt.source, doubt.other].map((k) => k && sourceTrack(k - 1));
  for (const track of deck.tracks) track.solo = wanted.includes(track);
  switchTo(!wanted.some(Boolean));
  playFrom(doubt.start);
}
