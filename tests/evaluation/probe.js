// Appended to a report by test_report.py: uses the page as a reader would, and logs what it saw.
const seen = { errors: [] };
const names = () => [...document.querySelectorAll("#mixtures [aria-expanded]")];
const loaded = (node, event) =>
  new Promise((resolve) => {
    node.addEventListener(event, () => resolve(true));
    node.addEventListener("error", () => resolve(false));
  });
addEventListener("error", (event) => seen.errors.push(event.message));

addEventListener("load", async () => {
  seen.names = names().map((button) => button.textContent);
  seen.elementsAtFirst = document.querySelectorAll("*").length;
  seen.playersAtFirst = document.querySelectorAll("audio").length;
  seen.charts = [...document.images].map((image) => image.naturalWidth > 0);

  names()[0].click();
  const sheet = new Image();
  sheet.src = document.querySelector(".spectrogram").style.backgroundImage.slice(5, -2);
  const players = [...document.querySelectorAll("audio")];
  await Promise.all([loaded(sheet, "load"), ...players.map((audio) => loaded(audio, "loadedmetadata"))]);
  seen.durations = players.map((audio) => audio.duration);
  seen.sheetHeight = sheet.naturalHeight;
  seen.boldElements = document.querySelectorAll("b").length;

  document.getElementById("next").click();
  seen.position = document.getElementById("position").textContent;
  const scoreHeading = document.querySelectorAll("#mixtures th button")[1];
  scoreHeading.click();
  scoreHeading.click();
  seen.best = names()[0].textContent;
  const search = Object.assign(document.getElementById("filter"), { value: "CASE_77" });
  search.dispatchEvent(new Event("input"));
  seen.matches = names().length;
  console.log(`seen:${encodeURIComponent(JSON.stringify(seen))}:end`);
});
