// Each lane's least and most in every bin of time. Only bins that are new are fetched.

import { ask } from "./api.js";

export class Envelope {
  first = 0;
  count = 0;
  width = 1;
  channels = [];
  #values = new Float32Array();
  #key;

  /** Holds the samples from `start` to `stop`. Returns whether anything changed. */
  async cover(source, channels, width, start, stop) {
    const [first, last] = [Math.floor(start / width), Math.floor(stop / width)];
    const key = JSON.stringify([source, channels, width]);
    const held = this.first + this.count;
    const joins = key === this.#key && this.first <= first && first <= held && held <= last;
    if (joins && held === last) return false;
    const from = joins ? held : first;
    const query = { ...source, channels, width, first: from, count: last - from };
    const fresh = await ask("traces", query);
    const stride = 2 * channels.length;
    const values = new Float32Array((last - first) * stride);
    if (joins) values.set(this.#values.subarray((first - this.first) * stride));
    values.set(fresh, (from - first) * stride);
    [this.#values, this.#key] = [values, key];
    Object.assign(this, { first, count: last - first, width, channels });
    return true;
  }

  /** NaN where a sample was lost. `bin` counts from `first`. */
  least(bin, lane) {
    return this.#values[2 * (bin * this.channels.length + lane)];
  }

  most(bin, lane) {
    return this.#values[2 * (bin * this.channels.length + lane) + 1];
  }

  /** A lane's extremes from a sample on. They are infinite if it has none. */
  extremes(lane, start) {
    let [least, most] = [Infinity, -Infinity];
    const first = Math.max(Math.floor(start / this.width) - this.first, 0);
    for (let bin = first; bin < this.count; bin++) {
      if (this.least(bin, lane) < least) least = this.least(bin, lane);
      if (this.most(bin, lane) > most) most = this.most(bin, lane);
    }
    return [least, most];
  }
}
