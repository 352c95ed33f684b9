// Elements, numbers and plots, the same way on all of the page.

export const $ = (selector) => document.querySelector(selector);
export const [ACCENT, PICKED, MUTED] = ["#1f63b5", "#e8590c", "#5d6b7a"];
const FONT = "12px system-ui, sans-serif";

/** Strings among the children stay text. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const clamp = (value, least, most) => Math.max(least, Math.min(value, most));
export const grouped = (count) => count.toLocaleString("en");
export const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

const PREFIXES = [[1e3, "k"], [1, ""], [1e-3, "m"], [1e-6, "µ"], [1e-9, "n"], [1e-12, "p"]];
const rounded = (value, digits) => String(Number(value.toPrecision(digits))).replace("-", "−");

export function quantity(value, unit, digits = 3) {
  if (unit === "uV") [value, unit] = [value * 1e-6, "V"];
  if (!["V", "s", "Hz"].includes(unit)) return `${rounded(value, digits)} ${unit}`;
  const size = Math.abs(Number(value.toPrecision(digits)));
  const [factor, prefix] = PREFIXES.find(([each]) => size >= each) ?? [1, ""];
  return `${rounded(value / factor, digits)} ${prefix}${unit}`;
}

export const FINE_STEPS = [1, 1.5, 2, 3, 5, 7, 10];

/** The least of 1, 2, 5, 10 and so on that is no less than `value`. */
export function roundUp(value, steps = [1, 2, 5, 10]) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * steps.find((step) => decade * step >= value * (1 - 1e-9));
}

export function channelList(channels) {
  const runs = [];
  for (const channel of channels) {
    if (runs.at(-1)?.[1] === channel - 1) runs.at(-1)[1] = channel;
    else runs.push([channel, channel]);
  }
  return runs.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join(",");
}

export const axis = (options) => ({
  font: FONT,
  stroke: MUTED,
  grid: { stroke: "#edf0f3", width: 1 },
  ticks: { show: false },
  ...options,
});

/** A plot that keeps the size of its holder. */
export function fittedPlot(holder, options) {
  const size = () => ({ width: holder.clientWidth, height: holder.clientHeight });
  const cursor = { y: false, points: { show: false }, drag: { x: false, y: false } };
  const data = options.series.map(() => []);
  const plot = new uPlot({ ...size(), legend: { show: false }, cursor, ...options }, data, holder);
  const observer = new ResizeObserver(() => plot.setSize(size()));
  observer.observe(holder);
  plot.hooks.destroy = [() => observer.disconnect()];
  return plot;
}
