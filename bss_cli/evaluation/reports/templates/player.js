// Tracks that play in step. All of them run all the time, so a switch only changes which are audible.
// Audio elements stream from disk, so a recording's length costs no memory.
// A track that is missing or late is left behind, and joins the others if it arrives.
const MAX_SKEW_SECONDS = 0.05;
const SETTLING_MS = 1500;
const PATIENCE_MS = 2000;
const WATCH_MS = 100;
// Chromium moves a track that is muted, or at volume 0, to another clock, where it falls out of step.
// So there the volume is turned down. Elsewhere tracks are muted, since iOS ignores the volume.
const MUTING_SKEWS = /Chrome\//.test(navigator.userAgent);
const INAUDIBLE = 1e-6;

const canPlay = (audio) => !isBroken(audio) && !audio.seeking && audio.readyState >= audio.HAVE_FUTURE_DATA;

class Player {
  playing = false;
  #running = [];
  #position = 0; // The time while no track runs.
  #since = performance.now(); // The last seek or start.
  #watch = setInterval(() => this.#keepInStep(), WATCH_MS);

  constructor(urls, onChange) {
    this.onChange = onChange;
    this.states = urls.map(() => "ready"); // Or "late" or "missing".
    this.audios = urls.map((url) => {
      const audio = element("audio", { preload: "auto" });
      audio.onloadedmetadata = () => (audio.currentTime = this.time);
      audio.onseeked = audio.oncanplay = audio.onerror = audio.onended = () => this.#keepInStep();
      loadAudio(audio, url);
      return audio;
    });
  }

  get time() {
    return (this.#running.find(canPlay) ?? this.#running[0])?.currentTime ?? this.#position;
  }

  play() {
    this.playing = true;
    // iOS loads and plays only an element that a touch has started once.
    for (const audio of this.audios) if (!audio.played.length) audio.play().catch(() => {});
    const hasEnded = this.audios.some((audio) => this.time >= audio.duration - MAX_SKEW_SECONDS);
    this.seek(hasEnded ? 0 : this.time);
  }

  pause() {
    this.playing = false;
    this.#stopAt(this.time);
    this.onChange();
  }

  seek(seconds) {
    this.#stopAt(seconds);
    for (const audio of this.audios) if (audio.readyState) audio.currentTime = seconds;
    this.onChange();
  }

  hear(heard) {
    this.audios.forEach((audio, k) => {
      audio.volume = heard[k] ? 1 : INAUDIBLE;
      audio.muted = !heard[k] && (!MUTING_SKEWS || audio.volume === 1);
    });
  }

  close() {
    clearInterval(this.#watch);
    for (const audio of this.audios) {
      audio.onloadedmetadata = audio.onseeked = audio.oncanplay = audio.onended = null;
      unloadAudio(audio);
    }
  }

  #stopAt(seconds) {
    [this.#position, this.#running, this.#since] = [seconds, [], performance.now()];
    for (const audio of this.audios) audio.pause();
  }

  #keepInStep() {
    const waited = performance.now() - this.#since;
    if (this.#running.some((audio) => audio.ended)) return this.pause();
    this.#noteStates(waited > PATIENCE_MS);
    if (!this.playing) return;
    if (this.states.every((state) => state === "missing")) return this.pause();
    const ready = this.audios.filter(canPlay);
    if (!this.#running.length) {
      // Some take longer to seek than others, and none starts until all that are expected have arrived.
      const isAwaited = (audio, k) => this.states[k] === "ready" && !ready.includes(audio);
      if (!this.audios.some(isAwaited)) this.#start(ready);
    } else if (waited > SETTLING_MS && ready.length) {
      const times = ready.map((audio) => audio.currentTime);
      const isApart = Math.max(...times) - Math.min(...times) > MAX_SKEW_SECONDS;
      if (isApart) this.seek(Math.max(...times));
    }
  }

  #start(audios) {
    if (!audios.length) return;
    [this.#running, this.#since] = [audios, performance.now()];
    // A pause that overtakes a start rejects it, which is no fault.
    for (const audio of audios) audio.play().catch((error) => error.name === "NotAllowedError" && this.pause());
  }

  #noteStates(isOverdue) {
    const states = this.audios.map((audio, k) => {
      if (isBroken(audio)) return "missing";
      if (canPlay(audio) || audio.ended) return "ready";
      return this.playing && isOverdue ? "late" : this.states[k];
    });
    if (String(states) === String(this.states)) return;
    this.states = states;
    this.onChange();
  }
}
