// Making a route on the diagram: click its start, hover a target to see the path, click the target.

import { mark, send, targetOf } from "./commands.js";

const LAPSE = 20000;
const diagram = document.getElementById("diagram");
const prompt = document.getElementById("prompt");
let choice = null;

export const preview = (pieces) => mark("data-preview", pieces.map((id) => document.getElementById(id)));

export function backOut() {
  clearTimeout(choice?.lapse);
  choice = null;
  for (const attribute of ["data-chosen", "data-offered", "data-preview", "data-via"]) mark(attribute, []);
  prompt.hidden = true;
}

function begin(start, via = []) {
  backOut();
  const mine = (choice = { start, via, targets: [], points: [], lapse: setTimeout(backOut, LAPSE) });
  mark("data-chosen", [start]);
  mark("data-via", via.map(targetOf));
  const query = new URLSearchParams([["start", start.dataset.element], ...via.map((id) => ["via", id])]);
  const url = `${diagram.dataset.targetsUrl}?${query}`;
  mine.loaded = fetch(url).then((response) => response.json()).then(({ targets, points }) => {
    if (choice !== mine) return;
    Object.assign(mine, { targets, points });
    for (const { elements, variants } of targets) {
      const state = variants.some((variant) => variant.free) ? "free" : "blocked";
      for (const id of elements) targetOf(id)?.setAttribute("data-offered", state);
    }
    hover(diagram.querySelector(".target:hover"));
  }).catch(backOut);
}

const offerAt = (element) => choice?.targets.find((each) => each.elements.includes(element?.dataset.element));

export function hover(element) {
  if (!choice) return;
  choice.hovered = element;
  const variants = offerAt(element)?.variants ?? [];
  preview(variants[0]?.pieces ?? []);
  const more = variants.length > 1 ? ` · ${prompt.dataset.variants}` : "";
  prompt.textContent = variants.length ? variants[0].name + more : prompt.dataset.choose;
  prompt.hidden = false;
}

// For the keyboard: go on to the next target that is lit.
export function nextTarget() {
  const lit = (choice?.targets ?? []).map(({ elements }) => targetOf(elements[0]));
  lit[(lit.indexOf(document.activeElement) + 1) % lit.length]?.focus();
}

export function nextVariant() {
  const variants = offerAt(choice?.hovered)?.variants;
  variants?.push(variants.shift());
  hover(choice?.hovered);
}

// Resolves to false if the click has nothing to do with a route.
export async function choose(element, store) {
  const wasChoosing = choice !== null;
  await choice?.loaded;
  const offer = offerAt(element);
  if (offer) {
    const { command } = offer.variants[0];
    backOut();
    send(store && command.route ? { do: "store_route", route: command.route } : command);
  } else if (choice?.points.includes(element.dataset.element)) {
    begin(choice.start, [...choice.via, element.dataset.element]);
  } else if ("start" in element.dataset) {
    begin(element);
  } else {
    backOut();
    return wasChoosing;
  }
  return true;
}
