// What a picture leaves to the browser, live or replayed: times, timers and alarm lamps.

const MOST_EVENTS = 100;

export const timeOfDay = new Intl.DateTimeFormat([], { timeStyle: "medium", hourCycle: "h23" });
export const all = (selector) => document.querySelectorAll(selector);

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function showTimers(railwayTime) {
  for (const timer of all("[data-deadline]")) {
    write(timer, `${Math.max(Math.ceil(timer.dataset.deadline - railwayTime), 0)} s`);
  }
}

export function showPanels() {
  for (const lamp of all("header .lamp")) {
    const count = all(`#alarms .${lamp.dataset.severity}`).length;
    write(lamp.querySelector("b"), String(count));
    lamp.classList.toggle("lit", count > 0);
    lamp.classList.toggle("new", all(`#alarms .${lamp.dataset.severity}.new`).length > 0);
  }
  for (const time of all("time[data-at]:empty")) write(time, timeOfDay.format(time.dataset.at * 1000));
  for (const old of all(`#events li:nth-child(n+${MOST_EVENTS + 1})`)) old.remove();
}
