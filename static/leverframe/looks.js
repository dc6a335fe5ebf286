// Setting attributes is ten times faster than swapping SVG, and disturbs nothing under the pointer.

htmx.defineExtension("look", {
  isInlineSwap: (style) => style === "look",
  handleSwap(style, target, fragment) {
    if (style !== "look") return false;
    const source = fragment.firstElementChild;
    if (target.id === "beat") {
      Object.assign(target.dataset, source.dataset);
    } else {
      target.setAttribute("class", source.className);
      const figure = target.querySelector(".figure");
      if (figure) figure.textContent = source.dataset.text ?? "";
    }
    return [];
  },
});
document.body.setAttribute("hx-ext", "ws, look");
