// Small pieces that several views share.

import { el, patch, svg } from "./dom.js";

const STATE_NAMES = {
  ok: "OK",
  alarm: "Alarm",
  silent: "Silent",
  warming: "Warming",
  overdue: "Overdue",
};
const DISC = "M10 2a8 8 0 0 0 0 16a8 8 0 0 0 0-16z";
const TICK = "M6.5 10.3l2.4 2.4l4.6-5";
/** A ground and a sign on it. The shapes differ, for those who cannot tell the colours apart. */
const SYMBOLS = {
  critical: ["M6.7 2h6.6L18 6.7v6.6L13.3 18H6.7L2 13.3V6.7z", "M10 5.8v4.8M10 14.2v.01"],
  warning: ["M10 2.5L18.5 17h-17z", "M10 7.6v3.6M10 14.4v.01"],
  unknown: [DISC, "M6.5 10h7"],
  clear: [DISC, TICK],
  closed: [DISC, TICK],
};
/** The error ratio that fills a meter, whose notch in layout.css goes by it. */
const METER_END = 1.25;
const SHOWN_AS_ONE = 1.005;
const SPARKLINE_MARGIN = 5;

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function symbol(name) {
  const [ground, sign] = SYMBOLS[name];
  const paths = [
    svg("path", { class: "ground", d: ground }),
    svg("path", { class: "sign", d: sign }),
  ];
  return svg("svg", { class: "symbol", viewBox: "0 0 20 20", "aria-hidden": "true" }, ...paths);
}

export const badge = (state) => el("span", { class: `state ${state}` }, STATE_NAMES[state]);

export const pill = ({ kind, severity }) =>
  el("span", { class: `state ${severity}`, title: severity }, capitalised(kind));

/** A series' state: its `open` incidents, if incidents are known at all and it has any. */
export function badges(state, open) {
  if (!open) return [badge(state)];
  return open.length ? open.map(pill) : [badge({ alarm: "ok", silent: "overdue" }[state] ?? state)];
}

/** A button for each [label, span]. */
export function showSpans(node, choices, chosen) {
  const button = ([label, span]) => {
    const state = { "data-key": label, "aria-pressed": span === chosen };
    return el("button", { type: "button", value: span ?? "", ...state }, label);
  };
  patch(node, choices.map(button));
}

/** Call `chosen` with the span of each of those buttons that is pressed. "All" is null. */
export function watchSpans(node, chosen) {
  node.onclick = ({ target }) => {
    if (target.matches("button")) chosen(Number(target.value) || null);
  };
}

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
  const share = `${Math.min((mase ?? 0) / METER_END, 1) * 100}%`;
  return el("span", { class: mase > SHOWN_AS_ONE ? "meter worse" : "meter", "--share": share });
}

/** Recent values, their alarms, and the next forecast as a dot. */
export function sparkline({ value, alarms }, next) {
  const all = [...value, next];
  const y = heightOf(all, SPARKLINE_MARGIN);
  const x = (i) => ((i / value.length) * 99).toFixed(1);
  const at = (i) => `${x(i)},${y(all[i])}`;
  const dot = (i) => `M${at(i)}h0.001`;
  const last = value.length - 1;
  const line = `M${value.map((_, i) => at(i)).join("L")}`;
  return sparklineOf({
    area: `${line}V100H0Z`,
    past: line,
    step: `M${at(last)}L${at(last + 1)}`,
    alarms: alarms.map(dot).join(""),
    next: dot(last + 1),
  });
}

/** Gives a value's y in a picture 100 high, which these values fill but for a `margin`. */
export function heightOf(values, margin) {
  const low = Math.min(...values);
  const span = Math.max(...values) - low;
  const share = (value) => (span ? (value - low) / span : 0.5);
  return (value) => (100 - margin - share(value) * (100 - 2 * margin)).toFixed(1);
}

/** A picture of 100 by 100 that stretches to fit, with a path for each class. */
export function sparklineOf(paths) {
  const frame = { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" };
  const drawn = Object.entries(paths).map(([name, d]) => svg("path", { class: name, d }));
  return svg("svg", { class: "sparkline", ...frame }, ...drawn);
}

/** A table's head and body. `numeric` tells, by its index, if a column aligns right. */
export function tableParts(columns, rows, numeric) {
  const cells = (tag, row) =>
    row.map((cell, i) => el(tag, { class: numeric(i) ? "number" : null }, cell));
  return [
    el("thead", {}, el("tr", {}, ...cells("th", columns))),
    el("tbody", {}, ...rows.map((row) => el("tr", {}, ...cells("td", row)))),
  ];
}
