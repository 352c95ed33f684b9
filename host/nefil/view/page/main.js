// Asks how the run stands, over and over, and has each part of the page show it.

import { Gone, Refusal, ask } from "./api.js";
import { ArrayMap } from "./array.js";
import { $, counted, quantity } from "./common.js";
import { Controls } from "./controls.js";
import { showCounters, showPhase } from "./counters.js";
import { Spectrum } from "./spectrum.js";
import { Tools } from "./tools.js";
import { Traces } from "./traces.js";

const [TRACES_MS, PANELS_MS, RETRY_MS] = [80, 500, 1000];

/** A hidden tab gets no frames, and so asks for nothing. */
const rest = (ms) => new Promise((go) => setTimeout(() => requestAnimationFrame(go), ms));

/** Does `work` until it returns something. */
async function repeat(everyMs, work) {
  for (let failed = false; ; await rest(failed ? RETRY_MS : everyMs)) {
    try {
      const result = await work();
      if (failed) $("#trouble").hidden = true;
      failed = false;
      if (result) return result;
    } catch (error) {
      if (!(error instanceof Gone || error instanceof Refusal)) throw error;
      let text = error.message;
      if (error instanceof Gone) {
        text += " To look through a run again, give its folder to nefil view.";
        if ($("#phase").matches(".busy")) showPhase("ended");
      }
      Object.assign($("#trouble"), { hidden: false, textContent: text });
      failed = true;
    }
  }
}

const about = await repeat(PANELS_MS, () => ask("about"));
const size = `${counted(about.channels.length, "channel")} at ${quantity(about.rate_hz, "Hz", 5)}`;
document.title = `${about.chip} on ${about.target} · nefil`;
$("#chip").textContent = about.chip;
$("#target").textContent = `on ${about.target}`;
$("#run").textContent = `${size} · ${about.folder}`;
$("main").hidden = false;

const tools = new Tools(about, await repeat(PANELS_MS, () => ask("state")));
const pick = (channel) => tools.pick(channel);
const [traces, controls] = [new Traces(about.rate_hz, pick), new Controls(about)];
const panels = [new Spectrum(about.rate_hz), new ArrayMap(about, pick)];
let look, shown;

repeat(TRACES_MS, async () => {
  const { added } = controls;
  const state = await ask("state");
  showCounters(state, about);
  look = tools.look(state);
  await traces.show(look);
  tools.showScale(traces.scale);
  const live = state.phase === "running";
  const made = state.changes.filter(([timeS]) => live || timeS * about.rate_hz < look.stop);
  if (added === controls.added) await controls.show(made.length, live);
});

repeat(PANELS_MS, async () => {
  const now = look;
  const wanted = now && JSON.stringify([now.source, now.picked, now.stop]);
  if (wanted === shown) return;
  for (const panel of panels) await panel.show(now);
  shown = wanted;
});
