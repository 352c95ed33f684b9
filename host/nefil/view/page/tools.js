// What the user has chosen to look at: channels, stream, span, scale and moment.

import { ask } from "./api.js";
import { $, channelList, clamp, quantity, roundUp } from "./common.js";

const FIRST_LANES = 16;
const [FEWEST_SAMPLES, USUAL_SAMPLES] = [16, 1000];
const GROWING = ["running", "unfinished"];

const series = (from, to) => (from > to * 1.001 ? [] : [from, ...series(roundUp(from * 1.1), to)]);

export class Tools {
  /** Whether the traces move on by themselves. */
  #moving;
  #stop = 0;
  #playedMs = 0;

  constructor(about, state) {
    const { rate_hz: rateHz, channels, seconds, units } = (this.about = about);
    this.state = state;
    this.#showLanes(channels.slice(0, FIRST_LANES));
    $("#lanes").onchange = () => this.#readLanes();
    $("#earlier").onclick = () => this.#page(channels.indexOf(this.lanes[0]) - this.lanes.length);
    $("#later").onclick = () => this.#page(channels.indexOf(this.lanes.at(-1)) + 1);

    const longestS = Math.min(about.most_samples / rateHz, seconds);
    const spans = series(roundUp(FEWEST_SAMPLES / rateHz), longestS * 0.99);
    if (longestS === seconds) spans.push(seconds);
    $("#span").append(...spans.map((each) => new Option(quantity(each, "s"), each)));
    $("#span").value = spans.find((each) => each >= Math.max(2, USUAL_SAMPLES / rateHz)) ?? spans.at(-1);

    $("#stream").append(...Object.keys(units).map((name) => new Option(name)));
    $("#streams").hidden = Object.keys(units).length < 2;
    ($("#stream").onchange = () => {
      const scales = series(1, 1e5).map((each) => new Option(quantity(each, this.#unit), each));
      $("#scale").replaceChildren(new Option("auto", 0), ...scales);
    })();
    $("#filter").hidden = !about.high_pass_hz;
    $("#filter span").textContent = `Above ${about.high_pass_hz} Hz`;

    this.#moving = this.#growing;
    $("#play").onclick = () => {
      this.#moving = !this.#moving;
      if (this.#stop === this.state.samples) this.#stop = 0;
      this.#playedMs = performance.now();
    };
    $("#position").oninput = ({ target }) => {
      [this.#moving, this.#stop] = [false, target.valueAsNumber];
    };
  }

  get #unit() {
    return this.about.units[$("#stream").value];
  }

  get #growing() {
    return GROWING.includes(this.state.phase);
  }

  #showLanes(lanes) {
    this.lanes = lanes;
    $("#lanes").value = channelList(lanes);
    if (!lanes.includes(this.picked)) this.picked = lanes[0];
  }

  async #readLanes() {
    const input = $("#lanes");
    try {
      this.#showLanes(await ask("lanes", { channels: input.value }));
      input.setCustomValidity("");
    } catch (error) {
      input.setCustomValidity(error.message);
      input.reportValidity();
    }
  }

  #page(first) {
    const [{ channels }, count] = [this.about, this.lanes.length];
    const start = clamp(first, 0, channels.length - count);
    this.#showLanes(channels.slice(start, start + count));
  }

  pick(channel) {
    const [index, count] = [this.about.channels.indexOf(channel), this.lanes.length];
    if (!this.lanes.includes(channel)) this.#page(index - (index % count));
    this.picked = channel;
  }

  /** A run that grows is followed at its end. A finished one plays in real time. */
  #advance(state, span) {
    const [followed, nowMs] = [this.#moving && this.#growing, performance.now()];
    this.state = state;
    if (followed) this.#stop = state.samples;
    else if (this.#moving) this.#stop += ((nowMs - this.#playedMs) / 1e3) * this.about.rate_hz;
    this.#playedMs = nowMs;
    this.#stop = Math.min(Math.max(Math.round(this.#stop), span), state.samples);
    this.#moving &&= this.#growing || this.#stop < state.samples;
    Object.assign($("#position"), { max: state.samples }).value = this.#stop;
    const action = this.#moving ? "Pause" : this.#growing ? "Follow" : "Play";
    if ($("#play").textContent !== action) $("#play").textContent = action;
  }

  look(state) {
    const span = Math.max(Math.round($("#span").value * this.about.rate_hz), 1);
    this.#advance(state, span);
    return {
      // A new step means that the recording has been written anew.
      source: { stream: $("#stream").value, high_pass: $("#high-pass").checked, step: state.step_uv },
      unit: this.#unit,
      lanes: this.lanes,
      picked: this.picked,
      span,
      scale: Number($("#scale").value),
      stop: this.#stop,
      sliding: this.#moving,
      changes: state.changes,
    };
  }

  showScale(scale) {
    const [auto] = $("#scale").options;
    const text = auto.selected ? `auto: ${quantity(scale, this.#unit)}` : "auto";
    if (auto.text !== text) auto.text = text;
  }
}
