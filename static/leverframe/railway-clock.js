// The time of the timetable, which in a simulation is not the time of day.
import { isLive, railwayTime } from "./live.js";

const clock = document.getElementById("railway-clock");
const beat = document.getElementById("beat");
const format = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium", timeZone: clock.dataset.zone });

setInterval(() => {
  const epoch = Number(beat.dataset.epoch);
  if (epoch && isLive()) clock.textContent = format.format((epoch + railwayTime()) * 1000);
}, 200);
