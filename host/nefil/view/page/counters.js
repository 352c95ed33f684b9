// The run's phase, its counters of loss, and its notes.

import { $, channelList, counted, element, grouped } from "./common.js";

const TONES = { running: "busy", checking: "busy", passed: "good", failed: "bad" };
const UNKNOWN = ["–", "", "Not known"];

function tally(rows, what) {
  if (!rows) return UNKNOWN;
  const where = rows.samples ? `, on channels ${channelList(rows.channels)}` : "";
  return [grouped(rows.samples), rows.samples ? "warn" : "", `Samples ${what}${where}`];
}

export function showPhase(phase) {
  Object.assign($("#phase"), { textContent: phase, className: `badge ${TONES[phase] ?? "warn"}` });
}

export function showCounters(state, about) {
  const [time, planned] = [state.samples / about.rate_hz, about.seconds];
  const compared = "Every word so far, against the bit-exact model";
  const cells = {
    Recorded: [`${time.toFixed(planned < 10 ? 2 : 1)} of ${+planned.toFixed(2)} s`, "", counted(state.samples, "sample")],
    Speed: state.speed ? [`${+state.speed.toPrecision(2)}×`, "", "Of real time"] : UNKNOWN,
    Lost: state.lost
      ? [`${grouped(state.lost)} in ${counted(state.gaps, "gap")}`, "bad", "Samples a channel"]
      : ["0", "good", "Samples a channel"],
    Clipped: tally(state.clipped, "beyond the chip's range"),
    Invalid: tally(state.invalid, "that the chip marked as invalid"),
    Model: state.agrees === null
      ? ["–", "", "No word is compared"]
      : [state.agrees ? "agrees" : "differs", state.agrees ? "good" : "bad", compared],
  };
  const list = $("#counters");
  Object.entries(cells).forEach(([name, [text, className, title]], index) => {
    const parts = () => [element("dt", {}, name), element("dd", { id: name.toLowerCase() })];
    const cell = list.children[index] ?? list.appendChild(element("div", {}, ...parts()));
    Object.assign(cell, { className, title }).lastChild.textContent = text;
  });
  list.hidden = false;
  showPhase(state.phase);
  if (state.notes.join("") !== $("#notes ul").textContent) {
    $("#notes ul").replaceChildren(...state.notes.map((note) => element("li", {}, note)));
    $("#notes").hidden = !state.notes.length;
  }
}
