// What every screen does, with or without a desk: the clock, timers, alarm lamps and flashing.

import { isLive, railwayTime, rate, serverTime } from "./live.js";
import "./viewport.js";

const MOST_EVENTS = 100;
const timeOfDay = new Intl.DateTimeFormat([], { timeStyle: "medium", hourCycle: "h23" });
const all = (selector) => document.querySelectorAll(selector);

function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function showTimes() {
  write(document.getElementById("clock"), timeOfDay.format(serverTime()));
  for (const timer of all("[data-deadline]")) {
    write(timer, `${Math.max(Math.ceil(timer.dataset.deadline - railwayTime()), 0)} s`);
  }
}

function showRate() {
  const label = document.getElementById("rate");
  write(label, rate() === 1 ? "" : rate() ? `×${rate()}` : label.dataset.paused);
  for (const button of all("button[data-rate]")) {
    button.setAttribute("aria-pressed", Number(button.dataset.rate) === rate());
  }
}

function showAlarmLamps() {
  for (const lamp of all("header .lamp")) {
    const count = all(`#alarms .${lamp.dataset.severity}`).length;
    write(lamp.querySelector("b"), String(count));
    lamp.classList.toggle("lit", count > 0);
    lamp.classList.toggle("new", all(`#alarms .${lamp.dataset.severity}.new`).length > 0);
  }
}

document.body.addEventListener("picture", () => {
  showTimes();
  showRate();
  showAlarmLamps();
  for (const time of all("time[data-at]:empty")) write(time, timeOfDay.format(time.dataset.at * 1000));
  for (const old of all(`#events li:nth-child(n+${MOST_EVENTS + 1})`)) old.remove();
});

// One beat for everything that flashes. It stops with the picture, as the clock does.
setInterval(() => {
  document.body.classList.toggle("blink", isLive() && !document.body.classList.contains("blink"));
  if (isLive()) showTimes();
}, 500);
