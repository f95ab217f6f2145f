// A series as plotly's traces and layout: values and forecasts above, errors below.

import { marksOf } from "./marks.js";
import { baseAxis, baseLayout, rem, tint, valueAxis } from "./plot.js";
import { colour } from "./preferences.js";
import { timeTicks } from "./times.js";

const ERRORS_TOP = 0.17;
// With few points in view each gets a dot, and with many the line is thinner.
const FEW_POINTS = 60;
const MANY_POINTS = 1000;
/** How far past the readings the scale may reach, as a share of their range. */
const OVERREACH = 0.4;
const NARROW_REM = 36;

/** `observed` and each of `models` hold columns. The first model's interval is drawn. */
export function figureOf({ observed, models, scene }, range, width) {
  const [lead] = models;
  const backToFront = models.toReversed();
  const readings = observedTraces(observed, range);
  const coming = lead ? aheadBandTraces(lead) : [];
  const above = [
    ...(lead ? bandTraces(lead) : []),
    ...coming,
    ...backToFront.map((model) => forecastTrace(model, model === lead)),
    ...readings,
    ...backToFront.flatMap(aheadTraces),
    ...models.map(alarmTrace),
  ];
  const below = backToFront.map((model) => errorTrace(model, model === lead));
  const vital = [...readings, ...(lead ? aheadTraces(lead) : []), ...(scene.recent ? coming : [])];
  const values = capped(extent(above, range), extent(vital, range));
  const extents = [withLimits(values, scene, range), extent(below, range)];
  const data = [...above, ...below].map((trace) => ({ hoverinfo: "skip", ...trace }));
  return { data, layout: chartLayout(range, extents, scene, width) };
}

// Plotly's simplifying of lines would shave spikes.
const lineTrace = (x, y, line) => ({ x, y, mode: "lines", line: { simplify: false, ...line } });

function dotTrace(x, y, tone) {
  const marker = { size: 8, color: colour(tone), line: { color: colour("card"), width: 1.5 } };
  return { x, y, mode: "markers", marker };
}

function bandTraces({ points, ahead, tone }) {
  const x = [...points.time, ahead.time[0]];
  const [lower, upper] = ["lower", "upper"].map((edge) => [...points[edge], ahead[edge][0]]);
  return bandBetween(x, lower, upper, tint(tone, 0.2));
}

function aheadBandTraces({ ahead: { time, lower, upper }, tone }) {
  if (lower[1] == null) return [];
  const [below, above] = bandBetween(time, lower, upper, tint(tone, 0.28));
  return [
    { ...below, name: "lower ahead" },
    { ...above, name: "upper ahead" },
  ];
}

function bandBetween(x, lower, upper, fillcolor) {
  const edge = (y) => lineTrace(x, y, { width: 0 });
  return [edge(lower), { ...edge(upper), fill: "tonexty", fillcolor }];
}

function forecastTrace({ points, tone }, leads) {
  const line = { color: tint(tone, leads ? 1 : 0.8), width: leads ? 1.5 : 1 };
  return lineTrace(points.time, points.forecast, line);
}

/** A line that breaks at outages, and dots where points are few or stand alone. */
function observedTraces({ time, value, gap }, [from, to]) {
  const inView = (t) => t >= from && t <= to;
  const visible = time.filter(inView).length;
  const joinsNext = (i) => time[i + 1] - time[i] <= gap;
  const isDot = (_, i) =>
    visible <= FEW_POINTS ? inView(time[i]) : !joinsNext(i - 1) && !joinsNext(i);
  const broken = (column, filler) => column.flatMap((x, i) => (joinsNext(i) ? x : [x, filler(x)]));
  const line = { color: colour("ink"), width: visible > MANY_POINTS ? 1 : 1.5 };
  const marker = { size: 5, color: colour("ink") };
  return [
    {
      name: "observed",
      ...lineTrace(
        broken(time, (t) => t),
        broken(value, () => null),
        line,
      ),
    },
    { x: time.filter(isDot), y: value.filter(isDot), mode: "markers", marker },
  ];
}

function aheadTraces({ points, ahead, tone }) {
  const x = [points.time.at(-1), ...ahead.time];
  const y = [points.value.at(-1), ...ahead.value];
  return [
    lineTrace(x, y, { color: colour(tone), width: 2, dash: "4px,3px" }),
    dotTrace([x[1]], [y[1]], tone),
  ];
}

function alarmTrace({ points }) {
  const alarmed = (column) => column.filter((_, i) => points.anomaly[i]);
  return { name: "alarms", ...dotTrace(alarmed(points.time), alarmed(points.value), "alarm") };
}

function errorTrace({ points, tone }, filled) {
  const errors = points.forecast.map((f, i) => (f == null ? null : points.value[i] - f));
  const trace = lineTrace(points.time, errors, { color: tint(tone, 0.9), width: 1 });
  return { ...trace, yaxis: "y2", fill: filled ? "tozeroy" : "none", fillcolor: tint(tone, 0.17) };
}

/** The lowest and highest of what is in view, so that the scale follows the zoom. */
function extent(traces, [from, to]) {
  let [low, high] = [Infinity, -Infinity];
  for (const { x, y } of traces) {
    y.forEach((value, i) => {
      if (value == null || x[i] < from || x[i] > to) return;
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    });
  }
  return low <= high ? [low, high] : [0, 0];
}

/** A wild interval or rival may run off the chart, rather than flatten the readings. */
function capped([low, high], [least, most]) {
  const reach = OVERREACH * (most - least) || Infinity;
  return [Math.max(low, least - reach), Math.min(high, most + reach)];
}

/** A limit is brought into view if it is near, or is what an open incident is about. */
function withLimits([low, high], { limits, pressing, last }, [, to]) {
  const isNear = (limit) => Math.abs(limit - (low + high) / 2) <= high - low;
  const shown = limits.filter((limit) => isNear(limit) || (limit === pressing && to >= last));
  return [Math.min(low, ...shown), Math.max(high, ...shown)];
}

function chartLayout(range, [[low, high], errors], scene, width) {
  const margin = 0.06 * (high - low || Math.abs(high) || 1);
  const worst = 1.1 * Math.max(...errors.map(Math.abs)) || 1;
  const narrow = width < NARROW_REM * rem();
  const [left, right] = [(narrow ? 2.75 : 3.75) * rem(), 0.75 * rem()];
  const y = [low - margin, high + margin];
  const { shapes, annotations } = marksOf(scene, { x: range, y, width: width - left - right });
  const caption = { xref: "paper", yref: "paper", x: 0, xanchor: "left", yanchor: "bottom" };
  return {
    ...baseLayout(),
    margin: { l: left, r: right, t: 1.5 * rem(), b: 2.75 * rem() },
    hovermode: false,
    // On a touch screen, dragging must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: {
      ...baseAxis(),
      ...timeTicks(range, width / ((narrow ? 5 : 6.5) * rem()), scene.dates),
      type: "linear",
      anchor: "y2",
      range: [...range],
      fixedrange: false,
      automargin: false,
      tickangle: 0,
    },
    yaxis: {
      ...valueAxis(y),
      domain: [ERRORS_TOP + 0.08, 1],
      nticks: 8,
    },
    yaxis2: {
      ...valueAxis([-worst, worst]),
      domain: [0, ERRORS_TOP],
      nticks: 4,
      zeroline: true,
      zerolinecolor: tint("faint", 0.5),
    },
    shapes,
    annotations: [
      ...annotations,
      { ...caption, y: ERRORS_TOP, text: "Error, 1 step ahead", showarrow: false },
    ],
  };
}
