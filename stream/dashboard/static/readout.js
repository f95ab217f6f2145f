// The figures under the pointer.

import { byId, el } from "./dom.js";
import { interval, nearest, number } from "./numbers.js";
import { duration, moment } from "./times.js";
import { capitalised, swatch } from "./widgets.js";

const CURSOR_GAP = 14;

export function hideReadout() {
  byId("readout").hidden = byId("cursor").hidden = true;
}

/** Describe the point nearest to `clientX`, in a chart that shows `range`. */
export function showReadout(clientX, [from, to], { observed, models, scene }) {
  const frame = byId("chart-frame").getBoundingClientRect();
  const areas = [...byId("chart").querySelectorAll(".nsewdrag")].map((a) =>
    a.getBoundingClientRect(),
  );
  if (!areas.length) return hideReadout();
  const [{ left, width, top }, { bottom }] = [areas[0], areas.at(-1)];
  const pointed = from + ((clientX - left) / width) * (to - from);
  const times = [...observed.time, ...(models[0]?.ahead.time ?? [])];
  const time = nearest(times, pointed);
  if (time < from || time > to) return hideReadout();

  const [readout, cursor] = [byId("readout"), byId("cursor")];
  const cells = [...readoutLines(time, observed, models), ...incidentLines(time, scene)].flatMap(
    ([key, label, figure]) => [key, el("span", {}, label), el("b", {}, figure)],
  );
  readout.replaceChildren(el("p", {}, moment(time, scene.dates)), ...cells);
  readout.hidden = cursor.hidden = false;
  const x = left - frame.left + ((time - from) / (to - from)) * width;
  Object.assign(cursor.style, {
    left: `${x}px`,
    top: `${top - frame.top}px`,
    height: `${bottom - top}px`,
  });
  const beside = x > frame.width / 2 ? x - readout.offsetWidth - CURSOR_GAP : x + CURSOR_GAP;
  readout.style.left = `${Math.max(0, Math.min(beside, frame.width - readout.offsetWidth))}px`;
}

function incidentLines(time, { incidents }) {
  const covers = ({ from, to, state }) =>
    from <= time && (time < to || state === "open" || from === time);
  return incidents
    .filter(covers)
    .map(({ kind, severity, from, to }) => [
      swatch(severity === "critical" ? "alarm" : "amber", "band"),
      capitalised(kind),
      to > from ? duration(to - from) : "",
    ]);
}

function readoutLines(time, observed, models) {
  const scale = models[0]?.latest.mae;
  const value = observed.value[observed.time.indexOf(time)];
  const lines = value == null ? [] : [[swatch("ink"), "Observed", number(value, scale)]];
  for (const { model, points, ahead, tone } of models) {
    const i = points.time.indexOf(time);
    const [own, place] = i < 0 ? [ahead, ahead.time.indexOf(time)] : [points, i];
    const forecast = i < 0 ? ahead.value[place] : points.forecast[i];
    if (forecast == null) continue;
    lines.push([swatch(tone, i < 0 ? "dashed" : ""), model, number(forecast, scale)]);
    const range = model === models[0].model && interval(own.lower[place], own.upper[place]);
    if (range) lines.push([swatch(tone, "band"), "Interval", range]);
    if (points.anomaly[i])
      lines.push([swatch("alarm", "dot"), "Alarm, error", number(value - forecast)]);
  }
  return lines;
}
