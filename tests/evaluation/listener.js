// Appended to a listening page by test_listening.py: uses it as a listener would, and logs what it saw.
const seen = { errors: [], heard: {} };
const all = (selector) => [...document.querySelectorAll(selector)];
const press = (key) => document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
const click = (selector) => document.querySelector(selector).click();
const hear = (moment) => (seen.heard[moment] = all("audio").map((audio) => Math.round(audio.volume)));
const until = async (holds) => {
  while (!holds()) await new Promise((resolve) => setTimeout(resolve, 10));
};
const ready = () => all("#deck:not([hidden])").length && all("audio").every((audio) => audio.readyState > 1);
addEventListener("error", (event) => seen.errors.push(event.message));

addEventListener("load", async () => {
  await until(ready);
  seen.durations = all("audio").map((audio) => audio.duration);
  seen.labels = all(".label").map((label) => label.innerText.replace(/\s+/g, " "));
  seen.messages = all("#messages p").map((message) => message.textContent);
  seen.title = document.querySelector("h1").textContent;
  seen.injected = all("i").length;
  seen.turnBars = all("#lanes canvas").map((canvas) => {
    const alpha = (x) => canvas.getContext("2d").getImageData(x * canvas.width, canvas.height - 3, 1, 1).data[3];
    return [0.25, 0.75].map((x) => Number(alpha(x) > 0));
  });

  hear("at first");
  press("b");
  hear("before");
  click("#after");
  press("2");
  hear("solo");
  click("#before");
  hear("solo, before");
  press("2");
  click("#after");
  click("[aria-label^=Mute]");
  hear("mute");

  Object.assign(document.getElementById("position"), { value: 1 }).dispatchEvent(new Event("input"));
  press(" ");
  await until(() => all("audio").every((audio) => audio.currentTime > 1.2 && !audio.paused));
  press("b");
  seen.switchInterrupts = all("audio").some((audio) => audio.paused || audio.seeking);
  press(" ");
  press("ArrowLeft");
  seen.times = all("audio").map((audio) => audio.currentTime);

  Object.assign(document.getElementById("filter"), { value: "TAKE_29" }).dispatchEvent(new Event("input"));
  seen.matches = all("#results button").length;
  if (seen.matches) {
    click("#results button");
    await until(() => document.getElementById("messages").textContent.includes("gone"));
  }
  console.log(`seen:${encodeURIComponent(JSON.stringify(seen))}:end`);
});
