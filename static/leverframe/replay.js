// The player. Each picture is fetched whole, so it never depends on the one before it.

import { takeLooks } from "./looks.js";
import { showPanels, showTimers, write } from "./panels.js";
import "./viewport.js";

const FRAME = 200;
const body = document.body;
const [player, play, speed, slider, span, link, toDiagnostics] = [
  "player", "play", "speed", "slider", "span", "link", "to-diagnostics",
].map((id) => document.getElementById(id));
const inFull = new Intl.DateTimeFormat([], { dateStyle: "medium", timeStyle: "long", hourCycle: "h23" });
const inShort = new Intl.DateTimeFormat([], { dateStyle: "short", timeStyle: "short", hourCycle: "h23" });

// Kept as text: a date would lose the microseconds that tell one change from the next.
let shown = { at: player.dataset.at };
let wishes = [];
let fetching = false;
let dragging = false;
let playedAt = null;

async function want(wish) {
  wishes = wish.step ? [...wishes, wish] : [wish];
  if (fetching) return;
  fetching = true;
  while (wishes.length) await fetchFrame({ at: shown.at, ...wishes.shift() });
  fetching = false;
}

async function fetchFrame(query) {
  try {
    const response = await fetch(`${player.dataset.url}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(8000) });
    if (!response.ok) throw new Error(response.statusText);
    show(await response.json());
  } catch {
    body.classList.add("stale", "was-live");
    setPlaying(false);
  }
}

function show(frame) {
  const query = `?${new URLSearchParams({ at: frame.at })}`;
  if (String(frame.version) !== body.dataset.version) {
    return location.replace(query + (playedAt === null ? "" : `#${speed.value}`));
  }
  shown = frame;
  htmx.swap(body, takeLooks(frame.html), { swapStyle: "none", settleDelay: 0 });
  body.classList.remove("stale");
  showPanels();
  showTimers(frame.clock);
  write(document.getElementById("clock"), inFull.format(Date.parse(frame.at)));
  link.search = query;
  if (document.forms.report) document.forms.report.at.value = frame.at;
  if (toDiagnostics) toDiagnostics.search = query;
  if (playedAt === null && !dragging) history.replaceState(null, "", query);
  if (!dragging) placeSlider(false);
  if (Date.parse(frame.now) - Date.parse(frame.at) < FRAME) setPlaying(false);
}

function placeSlider(anew) {
  const [at, first, now] = [shown.at, shown.first, shown.now].map(Date.parse);
  if (anew || !slider.max || at < slider.min || at > slider.max) {
    const length = span.value * 1000;
    slider.max = Math.min(at + length / 2, now);
    slider.min = Math.max(slider.max - length, first);
    write(document.getElementById("from"), inShort.format(Number(slider.min)));
    write(document.getElementById("to"), inShort.format(Number(slider.max)));
  }
  slider.value = at;
  slider.setAttribute("aria-valuetext", inFull.format(at));
}

function setPlaying(on) {
  playedAt = on ? performance.now() : null;
  play.setAttribute("aria-pressed", on);
}

const goTo = (milliseconds) => want({ at: new Date(Number(milliseconds)).toISOString() });

setInterval(() => {
  if (playedAt === null || fetching || dragging) return;
  const passed = (performance.now() - playedAt) * speed.value;
  playedAt = performance.now();
  goTo(Date.parse(shown.at) + passed);
}, FRAME);
setInterval(() => body.classList.toggle("blink", playedAt !== null && !body.classList.contains("blink")), 500);

play.addEventListener("click", () => setPlaying(playedAt === null));
span.addEventListener("change", () => placeSlider(true));
slider.addEventListener("input", () => goTo(slider.value));
slider.addEventListener("pointerdown", () => (dragging = true));
for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (dragging = false));
slider.addEventListener("keydown", (event) => {
  const seconds = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!seconds) return;
  event.preventDefault();
  event.stopPropagation();
  goTo(Date.parse(shown.at) + 1000 * seconds);
});
player.addEventListener("click", ({ target }) => {
  if (!target.dataset.step) return;
  setPlaying(false);
  want({ step: target.dataset.step });
});

// Playing goes on over a change of version, which needs a new page.
if (Number(location.hash.slice(1))) {
  speed.value = location.hash.slice(1);
  setPlaying(true);
}
want({});
