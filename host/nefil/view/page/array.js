// Each channel's rms, at its place on the array.

import { ask } from "./api.js";
import { $, FINE_STEPS, clamp, quantity, roundUp } from "./common.js";

const COLOURS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const WIDEST_GAP = 1.6;
const [MOST_ASPECT, LARGEST_PX, SMALLEST_PX] = [3, 44, 3];

function colour(share) {
  const place = clamp(share, 0, 0.9999) * (COLOURS.length - 1);
  const [low, high] = COLOURS.slice(Math.floor(place));
  return `rgb(${low.map((part, index) => Math.round(part + (high[index] - part) * (place % 1)))})`;
}

/** Coordinates in cells. Wide gaps shrink, so that shanks far apart still have large cells. */
function cells(coordinates) {
  const sorted = [...new Set(coordinates)].sort((a, b) => a - b);
  const gaps = sorted.slice(1).map((each, index) => each - sorted[index]);
  const pitch = Math.min(...gaps);
  const places = new Map([[sorted[0], 0]]);
  gaps.forEach((gap, index) => {
    places.set(sorted[index + 1], places.get(sorted[index]) + Math.min(gap / pitch, WIDEST_GAP));
  });
  return { at: coordinates.map((each) => places.get(each)), size: places.get(sorted.at(-1)) + 1 };
}

const shape = (tag) => document.createElementNS("http://www.w3.org/2000/svg", tag);

export class ArrayMap {
  #mark = shape("rect");

  constructor({ channels, positions_um: positions, rate_hz: rateHz }, onPick) {
    Object.assign(this, { channels, rateHz });
    const [across, along] = [0, 1].map((part) => cells(positions.map((place) => place[part])));
    this.turned = along.size > 1.5 * across.size;
    const downwards = { ...along, at: along.at.map((each) => along.size - 1 - each) };
    [this.columns, this.rows] = this.turned ? [along, across] : [across, downwards];
    this.sites = channels.map((channel) => {
      const site = shape("rect");
      site.append(shape("title"));
      site.addEventListener("click", () => onPick(channel));
      return site;
    });
    this.#mark.classList.add("mark");
    $("#array svg").append(...this.sites, this.#mark);
    const stops = COLOURS.map((each) => `rgb(${each})`);
    $("#array .key i").style.background = `linear-gradient(to right, ${stops})`;
    new ResizeObserver(() => this.#place()).observe($("#array .plot"));
  }

  #place() {
    const [{ clientWidth, clientHeight }, { columns, rows }] = [$("#array .plot"), this];
    const [wide, high] = [(clientWidth - 2) / columns.size, (clientHeight - 2) / rows.size];
    const width = Math.min(wide, MOST_ASPECT * high, LARGEST_PX);
    const height = Math.min(high, MOST_ASPECT * wide, LARGEST_PX);
    this.sites.forEach((site, index) => {
      const box = {
        x: clientWidth / 2 + (columns.at[index] - columns.size / 2) * width,
        y: clientHeight / 2 + (rows.at[index] - rows.size / 2) * height,
        width: Math.max(width - 1, SMALLEST_PX),
        height: Math.max(height - 1, SMALLEST_PX),
      };
      for (const [name, value] of Object.entries(box)) site.setAttribute(name, value);
    });
    this.#moveMark();
  }

  #moveMark() {
    const site = this.sites[this.channels.indexOf(this.picked)];
    for (const { name, value } of site?.attributes ?? []) {
      if (name !== "style") this.#mark.setAttribute(name, value);
    }
  }

  async show({ source, picked, stop, unit }) {
    this.picked = picked;
    this.#moveMark();
    const activity = await ask("activity", { ...source, stop });
    const top = roundUp(Math.max(...(activity?.rms ?? []), 0) || 1, FINE_STEPS);
    this.sites.forEach((site, index) => {
      const rms = activity?.rms[index];
      site.style.fill = activity ? colour(rms / top) : "";
      site.firstChild.textContent = `${this.channels[index]}: ${activity ? quantity(rms, unit) : "lost"}`;
    });
    $("#array output").textContent = quantity(top, unit);
    const turned = this.turned ? "; the array lies on its side" : "";
    $("#array h2 .note").textContent = activity
      ? `rms over ${quantity(activity.samples / this.rateHz, "s", 2)}${turned}`
      : "too few samples in a row";
  }
}
