// A train's details, its cab and its radio messages: opened by a click on its number.

import { isLive } from "./live.js";
import { wasDragged } from "./viewport.js";

const EVERY = 700;
const diagram = document.getElementById("diagram");
const card = document.getElementById("train");
let shown = null;
let pressed = null;

async function refresh() {
  const train = shown;
  if (train === null || !isLive()) return;
  const response = await fetch(`${card.dataset.url}?${new URLSearchParams({ train })}`).catch(() => null);
  const html = response?.ok && !response.redirected ? await response.text() : null;
  if (train !== shown) return;
  // Old figures are worse than none.
  card.innerHTML = html ?? "";
  card.hidden = html === null;
}

function show(train) {
  shown = train;
  card.hidden ||= train === null;
  refresh();
}

// A number is drawn anew as its train moves, which would lose a click: so it is taken as it is pressed.
diagram.addEventListener("pointerdown", (event) => {
  pressed = event.button === 0 ? event.target.closest("[data-train]")?.dataset.train : null;
}, true);

diagram.addEventListener("pointerup", (event) => {
  if (pressed && !wasDragged() && isLive()) choose(pressed, event);
  pressed = null;
});

// On track that routes work, a number lies under its section, which may be a route's target.
diagram.addEventListener("click", (event) => {
  const under = document.elementsFromPoint(event.clientX, event.clientY);
  const train = under.map((each) => each.closest("#overlay [data-train]")).find(Boolean)?.dataset.train;
  if (!train || wasDragged() || document.getElementById("prompt")?.hidden === false) return;
  event.stopPropagation();
  show(train);
}, true);

document.getElementById("moves").addEventListener("click", (event) => {
  if (event.target.closest("[data-show]")) choose(event.target.closest("li").dataset.train, event);
});

function choose(train, { shiftKey }) {
  show(train);
  diagram.dispatchEvent(new CustomEvent("train", { detail: { train, shiftKey } }));
}

card.addEventListener("click", () => show(null));
addEventListener("keydown", (event) => event.key === "Escape" && show(null));

(async function keepFresh() {
  await refresh();
  setTimeout(keepFresh, EVERY);
})();
