// What every screen does, with or without a desk: the clock, timers, alarm lamps and flashing.

import { isLive, railwayTime, rate, serverTime } from "./live.js";
import { all, showPanels, showTimers, timeOfDay, write } from "./panels.js";
import "./viewport.js";

function showTimes() {
  write(document.getElementById("clock"), timeOfDay.format(serverTime()));
  showTimers(railwayTime());
}

function showRate() {
  const label = document.getElementById("rate");
  write(label, rate() === 1 ? "" : rate() ? `×${rate()}` : label.dataset.paused);
  for (const button of all("button[data-rate]")) {
    button.setAttribute("aria-pressed", Number(button.dataset.rate) === rate());
  }
}

document.body.addEventListener("picture", () => {
  showTimes();
  showRate();
  showPanels();
});

// One beat for everything that flashes. It stops with the picture, as the clock does.
setInterval(() => {
  document.body.classList.toggle("blink", isLive() && !document.body.classList.contains("blink"));
  if (isLive()) showTimes();
}, 500);
