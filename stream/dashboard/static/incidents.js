// An incident as every list shows it.

import { addressOf } from "./address.js";
import { el } from "./dom.js";
import { duration, moment, now, recently } from "./times.js";
import { capitalised, heightOf, pill, sparklineOf, symbol } from "./widgets.js";

// Both in percent of the picture.
const PICTURE_MARGIN = 12;
const NARROWEST_SHADE = 2;

/** From when to when an incident has lasted. Only silence goes on with no readings to show it. */
export function stretchOf({ kind, since, closed, last_reading }) {
  const from = Date.parse(since);
  const growing = kind === "silent" || !last_reading ? now() : Date.parse(last_reading);
  return [from, Math.max(from, closed ? Date.parse(closed) : growing || from)];
}

/** List items, each of which leads to its chart. On a series' own page they are not `named`. */
export const incidentItems = (incidents, named = true) =>
  incidents.map((incident) => incidentItem(incident, named));

function incidentItem(incident, named) {
  const { id, series, state, severity, since, summary, closing_summary, outline } = incident;
  const [from, to] = stretchOf(incident);
  const dates = incident.dates_in;
  // A sentence such as "due in two hours" means little without the time at which it was said.
  const stamp = (time) =>
    el("time", { datetime: time }, recently(Date.parse(time), dates, now() || from));
  const ending = closing_summary !== summary && closing_summary;
  const link = el(
    "a",
    { class: `incident ${state} ${severity}`, href: addressOf(series, since) },
    symbol(state === "open" ? severity : "closed"),
    el(
      "div",
      { class: "what" },
      el(
        "p",
        { class: "subject" },
        named && el("span", { class: "name" }, series),
        pill(incident),
        el("span", { class: "severity" }, state === "open" ? severity : `${severity}, closed`),
      ),
      el("p", { class: "summary" }, stamp(incident.time), sentence(summary, series)),
      ending && el("p", { class: "ending" }, stamp(incident.closed), sentence(ending, series)),
    ),
    outline && picture(outline),
    el(
      "p",
      { class: "when", title: moment(from, dates) },
      ...timing(incident, from, to),
      countdown(incident, to),
    ),
  );
  return el("li", { "data-key": `${id} ${series}` }, link);
}

/** The name stands above the sentence already. */
function sentence(summary, series) {
  const rest = summary.startsWith(`${series} `) && summary.slice(series.length + 1);
  return el("bdi", {}, rest ? capitalised(rest) : summary);
}

/** An incident closes some readings after its fault ends, so only its summary can say how long. */
function timing({ state, dates_in }, from, to) {
  const [began, closed] = [from, to].map((time) => recently(time, dates_in));
  const [first, second] =
    state === "open"
      ? [to > from ? `for ${duration(to - from)}` : "just begun", `since ${began}`]
      : [`began ${began}`, `closed ${closed}`];
  return [el("b", {}, first), el("small", {}, second)];
}

function countdown({ state, eta }, reached) {
  const left = Date.parse(eta) - reached;
  return state === "open" && left > 0 && el("small", { class: "due" }, `due in ${duration(left)}`);
}

function picture({ place, value, since }) {
  const y = heightOf(value, PICTURE_MARGIN);
  const line = `M${place.map((x, i) => `${(100 * x).toFixed(1)},${y(value[i])}`).join("L")}`;
  const shade = `M100,0V100H${Math.min(100 * since, 100 - NARROWEST_SHADE)}V0Z`;
  return sparklineOf({ shade, past: line });
}
