// Zooming and panning the diagram: wheel, pinch, drag and keys.

const DRAG = 5; // pixels of movement that are no longer a click
const svg = document.getElementById("diagram");
let fitted = svg.getAttribute("viewBox");
const view = svg.viewBox.baseVal;
let fittedWidth = view.width;
const pointers = new Map();
let travelled = 0;

export const wasDragged = () => travelled > DRAG;

export const isTyping = (event) =>
  event.target.matches("input:not([type=radio]), select, textarea") || event.ctrlKey || event.metaKey || event.altKey;

function zoom(factor, clientX, clientY) {
  const width = Math.min(Math.max(view.width / factor, 150), fittedWidth * 2);
  const scale = width / view.width;
  const at = new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM().inverse());
  const [x, y] = [at.x - (at.x - view.x) * scale, at.y - (at.y - view.y) * scale];
  // From afar, a pixel beside a long line is kilometres away from it.
  const [, top, , whole] = fitted.split(" ").map(Number);
  const height = view.height * scale;
  const near = Math.min(Math.max(y, top - height), top + whole);
  svg.setAttribute("viewBox", `${x} ${near} ${width} ${height}`);
  embolden();
}

function pan(dx, dy) {
  const scale = svg.getScreenCTM().a;
  view.x -= dx / scale;
  view.y -= dy / scale;
  svg.dispatchEvent(new Event("view"));
}

function embolden() {
  svg.style.setProperty("--bold", Math.min(Math.max(0.5 / svg.getScreenCTM().a, 1), 5).toFixed(1));
  svg.dispatchEvent(new Event("view"));
}

// For a picture that grows and shrinks.
export function refit(viewBox) {
  fitted = viewBox;
  fittedWidth = Number(viewBox.split(" ")[2]);
}

export function show(viewBox) {
  svg.setAttribute("viewBox", viewBox);
  embolden();
}

const fit = () => show(fitted);

document.getElementById("places-strip")?.addEventListener("click", ({ target }) => target.dataset.zoom && show(target.dataset.zoom));

new ResizeObserver(embolden).observe(svg.parentElement);

// Straight to reading size, where the picture is too small to read.
svg.addEventListener("dblclick", (event) => zoom(Math.max(1 / svg.getScreenCTM().a, 1), event.clientX, event.clientY));

// The keyboard's focus never leaves the window.
svg.parentElement.addEventListener("focusin", ({ target }) => {
  if (!target.matches(".target:focus-visible")) return;
  const [box, frame] = [target, svg].map((each) => each.getBoundingClientRect());
  const outside = box.right < frame.left || box.left > frame.right || box.bottom < frame.top || box.top > frame.bottom;
  if (outside) pan(frame.x + frame.width / 2 - box.x, frame.y + frame.height / 2 - box.y);
});

svg.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, event.clientX, event.clientY);
}, { passive: false });

svg.addEventListener("pointerdown", (event) => {
  if (event.button === 0) pointers.set(event.pointerId, event);
  travelled = 0;
});

addEventListener("pointermove", (event) => {
  const before = pointers.get(event.pointerId);
  if (!before) return;
  const other = [...pointers.values()].find((each) => each !== before);
  const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
  pointers.set(event.pointerId, event);
  travelled += apart(event, before);
  if (other) zoom(apart(event, other) / (apart(before, other) || 1), other.clientX, other.clientY);
  else if (wasDragged()) pan(event.clientX - before.clientX, event.clientY - before.clientY);
});

for (const type of ["pointerup", "pointercancel"]) {
  addEventListener(type, (event) => pointers.delete(event.pointerId));
}

addEventListener("keydown", (event) => {
  if (isTyping(event) || event.target.closest("[popover], footer")) return;
  const middle = [innerWidth / 2, innerHeight / 2];
  const actions = {
    f: fit,
    "+": () => zoom(1.3, ...middle),
    "-": () => zoom(1 / 1.3, ...middle),
    arrowleft: () => pan(120, 0),
    arrowright: () => pan(-120, 0),
    arrowup: () => pan(0, 120),
    arrowdown: () => pan(0, -120),
  };
  actions[event.key.toLowerCase()]?.();
});

document.getElementById("fit").addEventListener("click", fit);
