// What a chart shows besides its data: incidents, limits, the present, and silence.

import { number } from "./numbers.js";
import { rem, tint } from "./plot.js";
import { colour } from "./preferences.js";
import { duration } from "./times.js";
import { capitalised } from "./widgets.js";

const MOST_SHADES = 200;
const LETTER_REM = 0.42;
/** For text, and for areas. */
const SEVERITY_TONES = { critical: ["alarm", "alarm"], warning: ["warning", "amber"] };
const UPRIGHT = { xref: "x", yref: "paper", y0: 0, y1: 1, layer: "below" };

/**
 * Plotly's shapes and annotations for a `scene`: its `incidents`, each with `from` and `to`; its
 * `limits`; the `last` reading's time and the `step`; `present`, which is null for an old log; and
 * for how long it has been `overdue`. The `frame` is the ranges `x` and `y`, and the `width`.
 */
export function marksOf(scene, frame) {
  const marks = [
    ...presentMarks(scene, frame),
    ...incidentMarks(scene, frame),
    ...scene.limits.flatMap((limit) => limitMarks(limit, frame)),
    ...dueMarks(scene, frame),
  ];
  return { shapes: marks.filter((mark) => mark.type), annotations: uncrowded(marks, frame) };
}

const shade = (x0, x1, fillcolor) => ({
  ...UPRIGHT,
  type: "rect",
  x0,
  x1,
  fillcolor,
  line: { width: 0 },
});

const note = (text, tone, place) => ({
  text,
  showarrow: false,
  font: { color: colour(tone) },
  ...place,
});

/** A note above a stretch of the chart. */
const flag = (text, tone, ...over) =>
  note(text, tone, { over, yref: "paper", y: 1, yanchor: "bottom", yshift: 3 });

function presentMarks({ last, present, overdue, incidents }, { x: [from, to] }) {
  const edge = present ?? last;
  const future = Math.max(edge, last);
  const isSilent = incidents.some(({ kind, state }) => kind === "silent" && state === "open");
  const marks = [];
  if (future < to && !(present == null && (isSilent || overdue))) {
    marks.push(shade(future, to, tint("accent", 0.045)));
  }
  if (overdue && !isSilent && last < to) {
    const end = Math.min(present ?? to, to);
    marks.push(shade(last, end, tint("faint", 0.12)));
    marks.push(flag(`No result for ${duration(overdue)}`, "soft", Math.max(last, from), end));
  }
  if (edge >= from && edge <= to) {
    const line = { color: tint("faint", 0.7), width: 1 };
    const label = { x: edge, yref: "paper", y: 0.2, xanchor: "right" };
    marks.push({ ...UPRIGHT, type: "line", x0: edge, x1: edge, line });
    marks.push(note(present == null ? "Latest" : "Now", "ink", { ...label, xshift: -2 }));
  }
  return marks;
}

function incidentMarks({ incidents, step }, { x: [left, right], width }) {
  const pixel = (right - left) / width;
  const inView = incidents.filter(({ from, to }) => to >= left && from <= right);
  return inView.slice(0, MOST_SHADES).flatMap(({ kind, state, severity, from, to }) => {
    const [tone, fill] = SEVERITY_TONES[severity];
    // The reading that closed it was a sound one, and a brief incident must still be seen.
    const start = kind === "silent" ? from : from - step / 2;
    const end =
      kind === "silent" || state === "open" ? to : Math.max(from + step / 2, to - step / 2);
    const slack = Math.max(0, 3 * pixel - (end - start) / 2);
    const [x0, x1] = [Math.max(start - slack, left), Math.min(end + slack, right)];
    const cap = { ysizemode: "pixel", yanchor: 1, y0: 0, y1: 3 };
    // A limit's incident may run beside one of any other kind.
    if (kind === "limit") Object.assign(cap, { y0: -3, y1: 0 });
    const word = /^[a-z]{1,16}$/.test(kind) ? capitalised(kind) : "Incident";
    const text = kind === "silent" ? `Silent for ${duration(to - from)}` : word;
    return [
      {
        ...shade(x0, x1, tint(fill, state === "open" && kind !== "limit" ? 0.13 : 0.08)),
        name: "incident",
      },
      { ...shade(x0, x1, colour(fill)), ...cap },
      flag(text, tone, x0, x1),
    ];
  });
}

/** A limit that is far from the values is only pointed at, rather than flatten them. */
function limitMarks(limit, { y: [low, high] }) {
  const y = Math.min(Math.max(limit, low), high);
  const arrow = limit > high ? " ↑" : limit < low ? " ↓" : "";
  const place = {
    xref: "paper",
    x: 0,
    xanchor: "left",
    y,
    yanchor: y < (low + high) / 2 ? "bottom" : "top",
  };
  const label = note(`Limit ${number(limit, null, 6)}${arrow}`, "alarm", {
    ...place,
    bgcolor: tint("card", 0.8),
  });
  const line = { color: colour("alarm"), width: 1.25, dash: "6px,4px" };
  const rule = { type: "line", name: "limit", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line };
  return arrow ? [label] : [rule, label];
}

/** A dotted line from the last value to where it is due to meet its limit. */
function dueMarks({ due, last }, { x: [, right] }) {
  if (!due || last > right) return [];
  const line = { color: colour("warning"), width: 1.5, dash: "dot" };
  const path = { type: "line", x0: last, y0: due.value, x1: due.time, y1: due.limit, line };
  const place = { x: Math.min(due.time, right), xanchor: "right", y: due.limit, yanchor: "bottom" };
  return [path, note(`Due in ${duration(due.time - last)}`, "warning", place)];
}

/** Flags stay within the chart. One that would touch an earlier one moves aside or is left out. */
function uncrowded(marks, { x: [left, right], width }) {
  const taken = [];
  return marks.flatMap(({ over, ...mark }) => {
    if (!over) return mark.text ? [mark] : [];
    const half = ((LETTER_REM * (mark.text.length + 1) * rem()) / 2 / width) * (right - left);
    const x = [(over[0] + over[1]) / 2, over[0] + half]
      .map((place) => Math.min(Math.max(place, left + half), right - half))
      .find((place) => taken.every(([from, to]) => place + half < from || place - half > to));
    if (x === undefined) return [];
    taken.push([x - half, x + half]);
    return [{ ...mark, x }];
  });
}
