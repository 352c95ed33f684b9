// One channel's spectral density.

import { ask } from "./api.js";
import { $, PICKED, axis, fittedPlot, quantity } from "./common.js";

const MOST_DECADES = 8;

export class Spectrum {
  #unit = "";
  #range = [1, 10];

  constructor(rateHz) {
    this.rateHz = rateHz;
    const decades = (label) => (_, splits) => splits.map((each) => (each ? label(each) : ""));
    const filter = (_, splits) =>
      splits.map((each) => (Math.abs(Math.log10(each) - Math.round(Math.log10(each))) < 1e-6 ? each : null));
    const grid = { ...axis().grid, filter };
    this.plot = fittedPlot($("#spectrum .plot"), {
      padding: [8, 22, 0, 0],
      cursor: { show: false },
      scales: {
        x: { time: false, distr: 3, range: (_, least, most) => [least ?? 1, most ?? 10] },
        y: { distr: 3, range: () => this.#range },
      },
      series: [{}, { stroke: PICKED, points: { show: false } }],
      axes: [
        axis({ size: 28, filter, values: decades((hertz) => quantity(hertz, "Hz")) }),
        axis({ size: 74, space: 10, filter, grid, values: decades((each) => quantity(each, this.#unit)) }),
      ],
    });
  }

  async show({ source, picked, stop, unit }) {
    const spectrum = await ask("spectrum", { ...source, channels: picked, stop });
    const density = spectrum?.density.map((value) => value || null) ?? [];
    const shown = density.filter(Boolean);
    const inVolts = unit === "uV";
    this.#unit = inVolts ? unit : "";
    if (shown.length) {
      const top = Math.ceil(Math.log10(Math.max(...shown)));
      const bottom = Math.floor(Math.log10(shown.sort((a, b) => a - b)[shown.length >> 6]));
      this.#range = [10 ** Math.min(Math.max(bottom, top - MOST_DECADES), top - 2), 10 ** top];
    }
    this.plot.setData([density.map((_, bin) => (bin + 1) * spectrum.bin_hz), density]);
    this.plot.redraw(false, true); // The axis's unit may be new.
    const what = shown.length ? `${inVolts ? "" : unit} per √Hz` : "constant";
    $("#spectrum .note").textContent = spectrum
      ? `channel ${picked}, ${what}, over ${quantity(spectrum.samples / this.rateHz, "s", 2)}`
      : "too few samples in a row";
  }
}
