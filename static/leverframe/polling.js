// Readings that are no longer fetched must not pass for live ones.

document.body.addEventListener("htmx:afterRequest", ({ detail }) => {
  if (detail.requestConfig.verb !== "get") return;
  document.body.classList.toggle("stale", !detail.successful);
  document.getElementById("no-connection").hidden = Boolean(detail.successful);
});

// A session that has ended leads to the sign-in page, which has no place among the readings.
document.body.addEventListener("htmx:beforeSwap", ({ detail }) => {
  if (detail.requestConfig.verb === "get" && new URL(detail.xhr.responseURL).pathname !== location.pathname) location.reload();
});
