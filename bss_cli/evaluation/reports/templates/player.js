// Tracks that play in step. All of them run all the time, so a switch only changes their volumes.
// Audio elements stream from disk, so a recording's length costs no memory.
const MAX_SKEW_SECONDS = 0.05;
const SETTLING_MS = 1500;
// Chromium moves a track that is muted, or at volume 0, to another clock, where it falls out of step.
const INAUDIBLE = 1e-6;

class Player {
  playing = false;
  #seeks = 0;
  #steadyFrom = 0;

  constructor(urls, onChange, onError) {
    this.onChange = onChange;
    this.audios = urls.map((src) => element("audio", { src, preload: "auto", onerror: onError }));
    this.audios[0].onended = () => this.pause();
    this.audios[0].ontimeupdate = () => this.#keepInStep();
  }

  get time() {
    return this.audios[0].currentTime;
  }

  play() {
    this.playing = true;
    this.seek(this.audios[0].ended ? 0 : this.time);
  }

  pause() {
    this.playing = false;
    for (const audio of this.audios) audio.pause();
    this.onChange();
  }

  // No track starts until all have arrived, since some take longer to seek than others.
  async seek(seconds) {
    const ticket = ++this.#seeks;
    this.#steadyFrom = Infinity;
    const arrivals = this.audios.map((audio) => {
      audio.pause();
      audio.currentTime = seconds;
      return new Promise((resolve) => (audio.onseeked = audio.oncanplay = resolve));
    });
    this.onChange();
    await Promise.all(arrivals);
    if (ticket !== this.#seeks || !this.playing || this.audios[0].ended) return;
    this.#steadyFrom = performance.now() + SETTLING_MS;
    // A pause that overtakes a start rejects it, which is no fault.
    for (const audio of this.audios) audio.play().catch((error) => error.name === "AbortError" || this.pause());
  }

  hear(heard) {
    this.audios.forEach((audio, k) => (audio.volume = heard[k] ? 1 : INAUDIBLE));
  }

  close() {
    this.playing = false;
    for (const audio of this.audios) {
      audio.onerror = audio.onended = audio.ontimeupdate = null;
      audio.removeAttribute("src");
      audio.load();
    }
  }

  #keepInStep() {
    if (!this.playing || performance.now() < this.#steadyFrom) return;
    const times = this.audios.map((audio) => audio.currentTime);
    if (Math.max(...times) - Math.min(...times) > MAX_SKEW_SECONDS) this.seek(this.time);
  }
}
