// The top of the overview: whether anything is wrong, and what.

import { byId, el, patch, say, sentences, showList } from "./dom.js";
import { incidentItems } from "./incidents.js";
import { count, counted } from "./numbers.js";
import { HOUR, duration, now, recently } from "./times.js";
import { symbol } from "./widgets.js";

const WITHOUT_INCIDENTS = {
  absent: "The worker publishes no incidents, so states follow its alarms. Upgrade it to get them.",
  denied: "This dashboard may not read the incidents topic, so states follow alarms. See its log.",
};
const FRESH_WARNING = HOUR;

/** `fleet` is the overview's totals. */
export function showHeadlines({ totals, open, closed }, fleet, status) {
  const lack = WITHOUT_INCIDENTS[status.incidents];
  say("no-incidents", (fleet.series && lack) || "");
  byId("headlines").hidden = Boolean(lack) || !(fleet.series || totals.open);
  const [tone, title, detail] = headline(totals, closed[0], fleet, status);
  byId("headline").className = `headline ${tone}`;
  patch(byId("headline-symbol"), [symbol(tone)]);
  say("headline-title", title);
  say("headline-detail", sentences(...detail));
  patch(byId("open"), incidentItems(open));
  const kinds = Object.entries(totals.kinds).map(([kind, total]) => `${count(total)} ${kind}`);
  const all = `Show all ${count(totals.open)}: ${kinds.join(", ")}`;
  say("more-open", totals.open > open.length ? all : "");
  showList("closed", incidentItems(closed), "None yet.");
}

/** All is called well only when it is known to be. */
function headline(totals, lastClosed, { series, overdue }, status) {
  const stopped =
    series > 0 && overdue === series && "Every series is overdue: is the worker running?";
  if (totals.open) {
    const severities = [
      totals.critical && `${count(totals.critical)} critical`,
      totals.warning && counted(totals.warning, "warning"),
    ];
    const among = `${severities.filter(Boolean).join(" and ")}, in ${count(totals.series)} series.`;
    const omitted = totals.omitted && `There was no room for ${count(totals.omitted)} more.`;
    const loading = status.incidents !== "live" && "Still reading, so some may have closed.";
    const tone = totals.critical ? "critical" : "warning";
    return [tone, counted(totals.open, "open incident"), [among, omitted, loading, stopped]];
  }
  if (status.incidents !== "live") return ["unknown", "Reading incidents…", []];
  if (!status.isCurrent)
    return ["unknown", "No incident is known", ["This page is not up to date."]];
  if (stopped) return ["warning", "No results are arriving", [stopped]];
  const late =
    overdue &&
    `${count(overdue)} of ${count(series)} series ${overdue > 1 ? "are" : "is"} overdue.`;
  const last = lastClosed && `The last one closed ${ago(lastClosed.closed)}.`;
  return ["clear", "No open incidents", [late || `Watching ${count(series)} series.`, last]];
}

const ago = (time) => `${duration(Math.max(now() - Date.parse(time), 0))} ago`;

export function showWarnings({ recent }) {
  byId("warnings").hidden = !recent.length;
  if (!recent.length) return;
  const age = now() - Date.parse(recent[0].time);
  byId("warnings").classList.toggle("fresh", age < FRESH_WARNING);
  say("warnings-title", `${counted(recent.length, "warning")} from the worker`);
  say("warnings-latest", `${ago(recent[0].time)}: ${recent[0].message}`);
  const item = ({ time, message }) =>
    el("li", {}, el("small", {}, recently(Date.parse(time))), el("span", {}, message));
  patch(byId("warnings-list"), recent.map(item));
}
