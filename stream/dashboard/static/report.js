// The report: the live page's views, on data that lies in the file.

import { inAddress } from "./address.js";
import { byId, say, sentences } from "./dom.js";
import { showAlarms, showRejected } from "./feeds.js";
import { Listing } from "./listing.js";
import { Log } from "./log.js";
import { count, ratio, verdict } from "./numbers.js";
import { watchPreferences } from "./preferences.js";
import { buildSections, drawSections } from "./sections.js";
import { LISTED_CLOSED, SeriesView } from "./series.js";
import { showFigures } from "./widgets.js";

const REPORT_LOG_ROWS = 6;

const report = JSON.parse(byId("data").textContent);
const listing = new Listing(showRows);
const log = new Log(REPORT_LOG_ROWS, showLog);
// Plotly is in the file already, and a chart opens on all its points.
const seriesView = new SeriesView(
  async () => {},
  () => Infinity,
);
const firstOrder = report.orders.total ?? report.orders.worst;
let opened = null;

function holds(name, search = "") {
  const words = search.toLowerCase().split(/\s+/);
  return words.every((word) => name.toLowerCase().includes(word));
}

function showLog() {
  if (!report.incidents || !report.results) return;
  // A lone series lists its own.
  const { length } = report.incidents.incidents;
  byId("log").hidden = report.totals.series === 1 && length > 0 && length <= LISTED_CLOSED;
  const { search, from, to, offset, limit, ...wanted } = log.query;
  const matches = (incident) =>
    holds(incident.series, search) &&
    Object.entries(wanted).every(([field, value]) => incident[field] === value) &&
    !(
      Date.parse(incident.since) > Date.parse(to) || Date.parse(incident.closed) < Date.parse(from)
    );
  const found = report.incidents.incidents.filter(matches);
  const page = { matching: found.length, offset, incidents: found.slice(offset, offset + limit) };
  log.show({ totals: report.incidents.totals, ...page }, "The run had no incidents.");
}

function showRows() {
  const { search, state, sort, offset, limit } = listing.query;
  const matches = (row) => (!state || row.state === state) && holds(row.series, search);
  const rows = report.orders[sort].map((index) => report.rows[index]).filter(matches);
  const page = { matching: rows.length, offset, rows: rows.slice(offset, offset + limit) };
  const nothing = ["No results", "The input held no reading that could be forecast."];
  listing.show(
    { totals: report.totals, ...page },
    nothing,
    Boolean(report.incidents),
    opened?.series,
  );
}

function showSeries() {
  const named = (name) => report.series.find((series) => series.series === name);
  // An incident may lead to a series that the file had no room for.
  const absent = inAddress().series && { series: inAddress().series, models: [] };
  opened = named(inAddress().series) ?? absent ?? report.series[firstOrder[0]];
  byId("series").hidden = !opened;
  if (!opened) return;
  seriesView.open(opened.series, inAddress().at);
  const marked = (model) => ({ ...model, thinned: model.points.time.length < model.results });
  seriesView.merge({ ...opened, models: opened.models.map(marked) });
  seriesView.incidents = report.incidents?.incidents.filter(
    ({ series }) => series === opened.series,
  );
  seriesView.draw();
}

function showSummary() {
  const { title, subtitle, totals, rows, results, omitted, rejected } = report;
  const refused = Object.values(rejected ?? {}).reduce((a, b) => a + b, 0);
  say("source", "Report");
  say("title", title);
  say("subtitle", subtitle);
  say("alarms-title", "Strongest alarms");
  say("error-heading", "Error vs naive, 1\u00a0step ahead");
  byId("heading").hidden = false;
  // With one series, its own figures say it all.
  byId("top").hidden = totals.series < 2;
  byId("listing").hidden = totals.series === 1;
  byId("rejected").hidden = !rejected;
  byId("overview").hidden = !results && !refused && report.sections.length > 0;
  showFigures(byId("totals"), [
    [
      "Series",
      count(totals.series),
      rows.length < totals.series ? `${count(rows.length)} shown` : "all shown",
    ],
    ["Results", count(results), "per reading and model"],
    ["Median error vs naive, 1 step ahead", ratio(totals.median_mase), verdict(totals.median_mase)],
    ["Alarms", count(totals.alarms), "in all series"],
    ...(rejected ? [["Rejected", count(refused), "could not be used"]] : []),
  ]);
  const which = report.looks_ahead
    ? "have the largest totals"
    : "are worst or have the most alarms";
  const notes = [
    rows.length < totals.series && `This file shows the ${count(rows.length)} series that ${which}.`,
    omitted && `${count(omitted)} results of further series are not counted in it.`,
  ];
  say("banner", sentences(...notes));
}

/** A forecast's report begins with the chart, and lists totals and errors over the horizon. */
function lookAhead() {
  const reaches = [...new Set(report.rows.map((row) => row.outlook.reach))];
  const reach = reaches.length === 1 ? `${reaches[0]} ahead` : "over the horizon";
  document.body.classList.add("looks-ahead");
  byId("top").hidden = byId("alarms-card").hidden = true;
  say("source", "Forecast");
  say("next-heading", "Total");
  say("error-heading", `Error vs seasonal naive, ${reach}`);
  byId("error-heading").title = "Mean absolute error over that of repeating the last season.";
  const orders = { total: "Largest first", name: "By name", accuracy: "Least accurate" };
  byId("sort").replaceChildren(...Object.entries(orders).map(([key, x]) => new Option(x, key)));
  byId("sections").before(byId("overview"));
}

function showLists() {
  showLog();
  showRows();
  const shown = new Set(report.rows.map((row) => row.series));
  const recent = report.alarms.recent.filter((alarm) => shown.has(alarm.series));
  showAlarms({ ...report.alarms, recent });
  showRejected({ reasons: report.rejected ?? {}, recent: [] });
  drawSections(report.sections);
}

watchPreferences(() => {
  seriesView.draw();
  showLists();
});
addEventListener("hashchange", () => {
  showSeries();
  showRows();
  byId("series-name").focus({ preventScroll: true });
  byId("series-name").scrollIntoView();
});
showSummary();
if (report.looks_ahead) lookAhead();
buildSections(report.sections);
showSeries();
showLists();
