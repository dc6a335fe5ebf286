// The dispatcher's form beside the graph.

const view = document.getElementById("view");
const form = document.getElementById("dispatch");
const reply = document.getElementById("reply");

view.addEventListener("change", () => view.submit());

form?.elements.do.addEventListener("change", ({ target }) => {
  document.getElementById("with").name = target.selectedOptions[0].dataset.field;
});

document.getElementById("readings").addEventListener("click", ({ target }) => {
  const train = target.closest("[data-train]")?.dataset.train;
  if (train && form) form.elements.train.value = train;
});

reply.addEventListener("click", ({ target }) => target.matches("button") && reply.replaceChildren());

document.body.addEventListener("htmx:afterRequest", ({ detail }) => {
  if (detail.requestConfig.verb === "post") htmx.trigger(document.body, "refresh");
});
