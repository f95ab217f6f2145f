// Small pieces that several views share.

import { el, patch, svg } from "./dom.js";

const STATE_NAMES = { ok: "OK", alarm: "Alarm", silent: "Silent", warming: "Warming" };

// The name goes in a parameter, where slashes and dots mean nothing.
export const addressOf = (series, at) =>
  `#${new URLSearchParams(at ? { series, at } : { series })}`;

/** The series that the address names, or null, and the time to look at, or NaN. */
export function inAddress() {
  const parameters = new URLSearchParams(location.hash.slice(1));
  return { series: parameters.get("series"), at: Date.parse(parameters.get("at")) };
}

export const badge = (state) => el("span", { class: `state ${state}` }, STATE_NAMES[state]);

export const swatch = (tone, shape = "") =>
  el("i", { class: `key ${shape}`, "--key": `var(--${tone})` });

/** A strip of large numbers, each given as [label, figure, note, tone]. */
export function showFigures(list, figures) {
  const tile = ([label, figure, note, tone]) =>
    el(
      "div",
      { class: tone || null },
      el("dt", {}, label),
      el("dd", { class: "figure" }, figure),
      el("dd", {}, note),
    );
  patch(list, figures.map(tile));
}

export function meter(mase) {
  const share = `${Math.min((mase ?? 0) / 1.25, 1) * 100}%`;
  return el("span", { class: mase > 1.005 ? "meter worse" : "meter", "--share": share });
}

/** Recent values, their alarms, and the next forecast as a dot. */
export function sparkline({ value, alarms }, next) {
  const all = [...value, next];
  const low = Math.min(...all);
  const span = Math.max(...all) - low;
  const x = (i) => ((i / value.length) * 99).toFixed(1);
  const at = (i) => `${x(i)},${(span ? 95 - ((all[i] - low) / span) * 90 : 50).toFixed(1)}`;
  const dot = (i) => `M${at(i)}h0.001`;
  const last = value.length - 1;
  const line = `M${value.map((_, i) => at(i)).join("L")}`;
  const paths = {
    area: `${line}V100H0Z`,
    past: line,
    step: `M${at(last)}L${at(last + 1)}`,
    alarms: alarms.map(dot).join(""),
    next: dot(last + 1),
  };
  const frame = { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" };
  const drawn = Object.entries(paths).map(([name, d]) => svg("path", { class: name, d }));
  return svg("svg", { class: "sparkline", ...frame }, ...drawn);
}

/** A table's head and body. Columns whose numbers are in `numeric` align right. */
export function tableParts(columns, rows, numeric) {
  const cells = (tag, row) =>
    row.map((cell, i) => el(tag, { class: numeric(i) ? "number" : null }, cell));
  return [
    el("thead", {}, el("tr", {}, ...cells("th", columns))),
    el("tbody", {}, ...rows.map((row) => el("tr", {}, ...cells("td", row)))),
  ];
}
