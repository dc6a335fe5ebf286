// Setting attributes is far faster than swapping SVG, and disturbs nothing under the pointer.

const LOOK = /<i id="(g\d+)" hx-swap-oob="look" class="([^"]*)"(?: data-text="([^"]*)")?><\/i>/g;
const LAYER = /<svg id="(\w+)" hx-swap-oob="innerHTML">(.*?)<\/svg>/g;

// By glyph, whether it is drawn just now or not.
export const looks = new Map();

export function dress(glyph) {
  const look = looks.get(glyph?.id);
  if (!look) return;
  if (glyph.getAttribute("class") !== look.classes) glyph.setAttribute("class", look.classes);
  const figure = look.classes.startsWith("signal") && glyph.querySelector(".figure");
  if (figure && figure.textContent !== look.text) figure.textContent = look.text;
}

// Returns the rest, for htmx, which would search the page once for each glyph.
export function takeLooks(html) {
  const rest = html.replace(LOOK, (_, id, classes, text = "") => {
    looks.set(id, { classes, text });
    dress(document.getElementById(id));
    return "";
  });
  if (rest !== html) document.body.dispatchEvent(new Event("looks"));
  return rest.replace(LAYER, (_, id, markup) => {
    document.getElementById(id).innerHTML = markup;
    return "";
  });
}

htmx.defineExtension("look", {
  transformResponse: (text, request) => (request ? text : takeLooks(text)),
  isInlineSwap: (style) => style === "look",
  handleSwap(style, beat, fragment) {
    if (style !== "look") return false;
    Object.assign(beat.dataset, fragment.firstElementChild.dataset);
    return [];
  },
});

document.body.setAttribute("hx-ext", "ws, look");
