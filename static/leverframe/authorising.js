// Moving block by pointer: click a train and then a place; drag along the track for an area.

import { dismiss, send } from "./commands.js";
import { isLive } from "./live.js";
import { openMenu } from "./menu.js";
import { backOut } from "./routing.js";
import { wasDragged } from "./viewport.js";

const LAPSE = 20000;
const REACH = 14; // pixels from the track
const DRAG = 8;
const diagram = document.getElementById("diagram");
const prompt = document.getElementById("prompt");
const pointing = document.getElementById("pointing");
const tracks = Object.entries(JSON.parse(document.getElementById("places").textContent));
let choice = null;
let drag = null;
let taken = false; // the click that follows is not for the element below

function placeAt({ clientX, clientY }, reach = REACH, forAnArea = false) {
  const matrix = diagram.getScreenCTM();
  const pointer = new DOMPoint(clientX, clientY).matrixTransform(matrix.inverse());
  let best = null;
  for (const [track, { drawing, restrictable, exits }] of tracks) {
    for (let n = 1; n < drawing.length && (restrictable || !forAnArea); n++) {
      const [[from, x, y], [to, toX, toY]] = [drawing[n - 1], drawing[n]];
      const [dx, dy] = [toX - x, toY - y];
      const along = ((pointer.x - x) * dx + (pointer.y - y) * dy) / (dx * dx + dy * dy || 1);
      const share = Math.min(Math.max(along, 0), 1);
      const at = { x: x + share * dx, y: y + share * dy };
      const away = Math.hypot(pointer.x - at.x, pointer.y - at.y) * matrix.a;
      const beyond = along <= 0 && n === 1 ? "down" : along >= 1 && n === drawing.length - 1 ? "up" : null;
      const leave = exits.includes(beyond);
      if (away <= reach * (leave ? 3 : 1) && !(best?.away <= away)) {
        const position = Math.min(Math.round(from + share * (to - from)), to);
        best = { track, position, leave, away, ...at };
      }
    }
  }
  return best;
}

const words = (place) => `${place.track} ${place.position} m${place.leave ? " ⇥" : ""}`;

function point(text, ...places) {
  pointing.setAttribute("d", places.map(({ x, y }) => `M${x} ${y - 16}v32`).join(""));
  prompt.textContent = text;
  prompt.hidden = !text;
}

function end() {
  clearTimeout(choice?.lapse);
  if (choice || drag) point("");
  choice = drag = null;
  document.body.classList.remove("authorising");
}

diagram.addEventListener("train", ({ detail: { train, shiftKey } }) => {
  const earlier = choice?.train;
  taken = true;
  end();
  backOut();
  dismiss();
  if (shiftKey && earlier && earlier !== train) return send({ do: "join", train: earlier, other: train });
  if (!document.body.classList.contains("point_operator")) return;
  choice = { train, lapse: setTimeout(end, LAPSE) };
  document.body.classList.add("authorising");
  point(`${train}: ${prompt.dataset.authorise}`);
});

// Before the viewport sees it, which would pan.
diagram.addEventListener("pointerdown", (event) => {
  taken = false;
  const labelled = event.target.closest("[data-train], [data-area]");
  if (!event.isPrimary) drag = null;
  const from = event.isPrimary && event.button === 0 && !choice && !labelled && isLive() && placeAt(event, REACH, true);
  if (from) drag = { from, x: event.clientX, y: event.clientY, to: null };
}, true);

addEventListener("pointermove", (event) => {
  if (drag) {
    event.stopPropagation();
    if (!drag.to && Math.hypot(event.clientX - drag.x, event.clientY - drag.y) < DRAG) return;
    drag.to = placeAt(event, Infinity, true);
    point(`${words({ ...drag.from, leave: false })} – ${words({ ...drag.to, leave: false })}`, drag.from, drag.to);
  } else if (choice) {
    const place = placeAt(event);
    if (place) point(`${choice.train} → ${words(place)}`, place);
    else point(`${choice.train}: ${prompt.dataset.authorise}`);
  }
}, true);

addEventListener("pointerup", (event) => {
  const { from, to } = drag ?? {};
  if (drag) end();
  if (!to) return;
  taken = true;
  const far = to.track === from.track ? {} : { end_track: to.track };
  openMenu({ track: from.track, start: from.position, ...far, end: to.position }, event.clientX, event.clientY);
});

diagram.addEventListener("click", (event) => {
  const area = event.target.closest("[data-area]")?.dataset.area;
  const place = placeAt(event);
  if (taken || !(choice || area) || wasDragged()) return taken && event.stopPropagation();
  event.stopPropagation();
  if (choice && area && event.shiftKey) send({ do: "join", train: choice.train, other: area });
  else if (area) openMenu({ area }, event.clientX, event.clientY);
  else if (place) {
    const { track, position, leave } = place;
    send({ do: event.shiftKey ? "authorise_on_sight" : "authorise", train: choice.train, track, position, leave });
  }
  end();
}, true);

diagram.addEventListener("contextmenu", (event) => {
  const { train, area } = event.target.closest("[data-train], [data-area]")?.dataset ?? {};
  if (!(train || area) || !isLive()) return;
  end();
  const open = () => openMenu(train ? { train } : { area }, event.clientX, event.clientY);
  if (event.buttons) addEventListener("pointerup", open, { once: true });
  else open();
});

addEventListener("pointercancel", end);
addEventListener("keydown", (event) => event.key === "Escape" && end());
document.body.addEventListener("stale", end);
