// The scrolling traces: one lane a channel, each about its own middle.

import { $, ACCENT, FINE_STEPS, MUTED, PICKED, axis, clamp, fittedPlot, quantity, roundUp } from "./common.js";
import { Envelope } from "./envelope.js";

const LAG_S = 0.2;
const SHORTEST_SLIDING_S = 0.5;
const LANE_COLOURS = [ACCENT, "#2b7f8c"];
const TIME_STEPS_S = [1e-4, 1e-3, 0.01, 0.1, 1, 10, 100].flatMap((each) => [each, 2 * each, 5 * each]);

export class Traces {
  /** What one lane's height stands for. */
  scale = 1;
  #envelope = new Envelope();
  #middles = [];
  #end = 0;
  #look;
  #plot;
  #drawnMs = 0;
  #stale = false;

  constructor(rateHz, onPick) {
    Object.assign(this, { rateHz, onPick });
    const frame = (nowMs) => {
      this.#slide((nowMs - this.#drawnMs) / 1e3);
      this.#drawnMs = nowMs;
      requestAnimationFrame(frame);
    };
    requestAnimationFrame(frame);
  }

  async show(look) {
    const { source, lanes, span, stop, sliding } = look;
    const width = Math.ceil(span / Math.max($("#traces .plot").clientWidth, 200));
    const behind = sliding && span >= SHORTEST_SLIDING_S * this.rateHz ? span : 0;
    const start = Math.max(clamp(this.#end, stop - behind, stop) - span, 0);
    const fetched = await this.#envelope.cover(source, lanes, width, Math.floor(start), stop);
    const before = this.#look;
    this.#look = { ...look, behind };
    if (String(lanes) !== String(before?.lanes)) this.#makePlot(lanes);
    const keys = ["scale", "picked", "span"];
    const marked = look.changes.length !== before?.changes.length;
    if (!fetched && !marked && keys.every((key) => look[key] === before[key])) return;
    this.#fit(before?.source.stream === source.stream && sliding);
    this.#plot.setData(this.#points(), false);
    this.#stale = true;
  }

  #slide(elapsedS) {
    if (!this.#look) return;
    const { span, stop, behind } = this.#look;
    const eased = stop - (stop - this.#end) * Math.exp(-elapsedS / LAG_S);
    const end = stop - eased < this.#envelope.width ? stop : clamp(eased, stop - behind, stop);
    if (end === this.#end && !this.#stale) return;
    [this.#end, this.#stale] = [end, false];
    const max = Math.max(end, span) / this.rateHz;
    this.#plot.setScale("x", { min: max - span / this.rateHz, max });
  }

  /** While it is `steady`, the scale and the middles move only when they must. */
  #fit(steady) {
    const { lanes, stop, span, scale } = this.#look;
    const extremes = lanes.map((_, lane) => this.#envelope.extremes(lane, stop - span));
    const needed = Math.max(...extremes.map(([least, most]) => most - least), 0) || 1;
    const fits = steady && needed <= 1.3 * this.scale && needed > this.scale / 2;
    this.scale = scale || (fits ? this.scale : roundUp(needed / 1.15, FINE_STEPS));
    this.#middles = extremes.map(([least, most], lane) => {
      const [old, middle] = [this.#middles[lane], (least + most) / 2 || 0];
      return steady && Math.abs(middle - old) < this.scale / 4 ? old : middle;
    });
  }

  /** Two points a bin, in the order in which the signal most likely took them. */
  #points() {
    const { first, count, width, channels } = this.#envelope;
    const times = Array.from({ length: 2 * count }, (_, point) => {
      return ((first + (point >> 1)) * width + ((point & 1) * (width - 1)) / 2) / this.rateHz;
    });
    const lanes = channels.map((_, lane) => {
      const heights = [];
      const height = (value) => (value - this.#middles[lane]) / this.scale - lane;
      for (let bin = 0; bin < count; bin++) {
        const low = height(this.#envelope.least(bin, lane));
        const high = height(this.#envelope.most(bin, lane));
        if (Number.isNaN(low)) heights.push(null, null);
        else if (heights.at(-1) > (low + high) / 2) heights.push(high, low);
        else heights.push(low, high);
      }
      return heights;
    });
    return [times, ...lanes];
  }

  #makePlot(lanes) {
    const colour = (lane) => (lanes[lane] === this.#look.picked ? PICKED : LANE_COLOURS[lane % 2]);
    const line = (lane) => ({ stroke: () => colour(lane), auto: false, points: { show: false } });
    const labelled = (plot) => {
      const every = Math.ceil((15 * lanes.length) / plot.height);
      return lanes.map((_, lane) => -lane).filter((height) => height % every === 0).reverse();
    };
    const seconds = (_, splits, _axis, _space, step) =>
      splits.map((each) => `${each.toFixed(clamp(Math.ceil(-Math.log10(step) - 1e-9), 0, 6))} s`);
    this.#plot?.destroy();
    this.#middles = [];
    const plot = (this.#plot = fittedPlot($("#traces .plot"), {
      padding: [8, 22, 0, 0],
      scales: { x: { time: false }, y: { range: [0.35 - lanes.length, 0.65] } },
      series: [{}, ...lanes.map((_, lane) => line(lane))],
      axes: [
        axis({ size: 28, space: 90, values: seconds, incrs: TIME_STEPS_S }),
        axis({ size: 46, splits: labelled, values: (_, splits) => splits.map((y) => lanes[-y]) }),
      ],
      hooks: {
        draw: [() => this.#markLosses(), () => this.#markChanges(), () => this.#read()],
        setCursor: [() => this.#read()],
      },
    }));
    plot.over.addEventListener("pointerup", (event) => {
      this.onPick(lanes[this.#laneAt(event.offsetY)]);
    });
  }

  #laneAt(top) {
    return clamp(Math.round(-this.#plot.posToVal(top, "y")), 0, this.#look.lanes.length - 1);
  }

  #read() {
    const [{ left, top }, envelope] = [this.#plot.cursor, this.#envelope];
    const [timeS, lane] = [this.#plot.posToVal(left, "x"), this.#laneAt(top)];
    const bin = Math.floor((timeS * this.rateHz + 0.5) / envelope.width) - envelope.first;
    const values = [...new Set([envelope.least(bin, lane), envelope.most(bin, lane)])];
    let text = "";
    if (left >= 0 && bin >= 0 && bin < envelope.count) {
      const range = values.map((value) => quantity(value, this.#look.unit, 4)).join(" to ");
      text = `${envelope.channels[lane]}: ${Number.isNaN(values[0]) ? "lost" : range}`;
    }
    $("#readout").textContent = text;
  }

  #markLosses() {
    const [{ ctx, bbox }, envelope] = [this.#plot, this.#envelope];
    const place = (bin) => {
      const timeS = ((envelope.first + bin) * envelope.width) / this.rateHz;
      return clamp(Math.round(this.#plot.valToPos(timeS, "x", true)), bbox.left, bbox.left + bbox.width);
    };
    ctx.save();
    ctx.fillStyle = "#f6b9b4";
    for (let bin = 0; bin < envelope.count; bin++) {
      if (!Number.isNaN(envelope.least(bin, 0))) continue;
      const [left, right] = [place(bin), place(bin + 1)];
      const inside = right > bbox.left && left < bbox.left + bbox.width;
      if (inside) ctx.fillRect(left, bbox.top, Math.max(right - left, 1), bbox.height);
    }
    ctx.restore();
  }

  #markChanges() {
    const { ctx, bbox, scales } = this.#plot;
    const ratio = devicePixelRatio;
    let room = bbox.left + bbox.width;
    ctx.save();
    Object.assign(ctx, { font: `${12 * ratio}px system-ui`, textAlign: "left", textBaseline: "top" });
    for (const [timeS, news] of this.#look.changes.toReversed()) {
      if (timeS < scales.x.min || timeS > scales.x.max) continue;
      const left = Math.round(this.#plot.valToPos(timeS, "x", true));
      const width = Math.min(ctx.measureText(news).width + 10 * ratio, room - left);
      ctx.fillStyle = MUTED;
      ctx.fillRect(left, bbox.top, ratio, bbox.height);
      ctx.save();
      ctx.beginPath();
      ctx.rect(left, 0, width, bbox.top + 10 * ratio);
      ctx.fill();
      ctx.clip();
      ctx.fillStyle = "#fff";
      ctx.fillText(news, left + 5 * ratio, 3 * ratio);
      ctx.restore();
      room = left - 2 * ratio;
    }
    ctx.restore();
  }
}
