// A chime for whatever newly waits for a desk, and a tone for each kind of alarm until it is acknowledged.

import { isLive } from "./live.js";

const TUNES = { chime: [660, 880], "call-on": [660, 830, 990], fault: [980, 740, 980, 740], disturbance: [520] };
let audio = null;
let chimed = new Set();

// Browsers allow sound only once the user has done something.
for (const type of ["pointerdown", "keydown"]) {
  addEventListener(type, () => (audio ??= new AudioContext()), { once: true });
}

function play(name) {
  if (!audio) return;
  TUNES[name].forEach((frequency, index) => {
    const start = audio.currentTime + index * 0.18;
    const tone = new OscillatorNode(audio, { frequency });
    const volume = new GainNode(audio, { gain: 0.15 });
    volume.gain.setTargetAtTime(0, start + 0.1, 0.04);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 0.4);
  });
}

document.body.addEventListener("picture", () => {
  const rows = [...document.querySelectorAll("[data-chime]")];
  const fresh = rows.find((row) => !chimed.has(row.dataset.chime));
  if (fresh) play(fresh.dataset.tune ?? "chime");
  chimed = new Set(rows.map((row) => row.dataset.chime));
});

setInterval(() => {
  const severity = ["fault", "disturbance"].find((each) => document.querySelector(`#alarms .new.${each}`));
  if (severity && isLive()) play(severity);
}, 2000);
