// A large diagram: only what is in view is drawn, and from afar only the track.

import { dress, looks } from "./looks.js";

const MOST = 2000; // parts that are drawn at once
const REACH = 300; // of a symbol and its label beyond their box
const KINDS = ["unknown", "occupied", "shunting", "route", "setting"];
const svg = document.getElementById("diagram");
const overview = document.getElementById("overview");
const outline = Object.entries(JSON.parse(document.getElementById("outline").textContent));
let layers = null;
let drawn = null;
let frame = null;

function inView(margin) {
  const inverse = svg.getScreenCTM().inverse();
  const box = svg.getBoundingClientRect();
  const [a, b] = [[box.left, box.top], [box.right, box.bottom]].map(([x, y]) => new DOMPoint(x, y).matrixTransform(inverse));
  const [dx, dy] = [b.x - a.x, b.y - a.y].map((size) => size * margin + REACH);
  return [a.x - dx, a.y - dy, b.x + dx, b.y + dy];
}

const meets = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];
const holds = (a, b) => a[0] <= b[0] && a[1] <= b[1] && a[2] >= b[2] && a[3] >= b[3];

function nodeOf(part) {
  if (!part.node) {
    const holder = document.createElementNS(svg.namespaceURI, "g");
    holder.innerHTML = part[4];
    part.node = holder.childElementCount === 1 ? holder.firstElementChild : holder;
  }
  dress(part.node);
  return part.node;
}

function draw() {
  frame = null;
  if (drawn && holds(drawn, inView(0))) return;
  const area = inView(0.3);
  const isNear = layers?.picture.filter((part) => meets(part, area)).length <= MOST;
  for (const [id, parts] of Object.entries(layers ?? {})) {
    const wanted = isNear ? parts.filter((part) => meets(part, area)) : [];
    document.getElementById(id)?.replaceChildren(...wanted.map(nodeOf));
  }
  drawn = isNear ? area : null;
  drawOverview();
}

function drawOverview() {
  const lines = Object.fromEntries(["idle", ...KINDS.toReversed()].map((kind) => [kind, ""]));
  for (const [id, rails] of drawn || !looks.size ? [] : outline) {
    const classes = looks.get(id)?.classes ?? "unknown";
    if (!classes.includes("stands-off")) lines[KINDS.find((kind) => classes.includes(kind)) ?? "idle"] += rails;
  }
  overview.innerHTML = Object.entries(lines).map(([kind, d]) => `<path class="${kind}" d="${d}"/>`).join("");
}

let changed = false;
document.body.addEventListener("looks", () => {
  if (drawn || changed) return;
  changed = true;
  requestAnimationFrame(() => {
    changed = false;
    drawOverview();
  });
});
svg.addEventListener("view", () => (frame ??= requestAnimationFrame(draw)));

async function load() {
  try {
    layers = await (await fetch(`?parts=${document.body.dataset.version}`)).json();
    draw();
  } catch {
    setTimeout(load, 2000);
  }
}
document.body.addEventListener("picture", () => setTimeout(load, 50), { once: true });
