// The report: the live page's views, on data that lies in the file.

import { byId, say } from "./dom.js";
import { showAlarms, showRejected } from "./feeds.js";
import { Listing } from "./listing.js";
import { count, ratio, verdict } from "./numbers.js";
import { watchPreferences } from "./preferences.js";
import { buildSections, drawSections } from "./sections.js";
import { SeriesView } from "./series.js";
import { inAddress, showFigures } from "./widgets.js";

const report = JSON.parse(byId("data").textContent);
const listing = new Listing(showRows);
const seriesView = new SeriesView(
  async () => {},
  () => Infinity,
);
let opened = null;

function showRows() {
  const { search, state, sort, offset, limit } = listing.query;
  const words = search.toLowerCase().split(/\s+/);
  const matches = (row) =>
    (!state || row.state === state) && words.every((w) => row.series.toLowerCase().includes(w));
  const rows = report.orders[sort].map((index) => report.rows[index]).filter(matches);
  const page = { matching: rows.length, offset, rows: rows.slice(offset, offset + limit) };
  const nothing = ["No results", "The input held no reading that could be forecast."];
  listing.show({ totals: report.totals, ...page }, nothing, opened?.series);
}

function showSeries() {
  const named = (name) => report.series.find((series) => series.series === name);
  opened = named(inAddress().series) ?? report.series[report.orders.worst[0]];
  byId("series").hidden = !opened;
  if (!opened) return;
  seriesView.open(opened.series, inAddress().at);
  const marked = (model) => ({ ...model, thinned: model.points.time.length < model.results });
  seriesView.merge({ models: opened.models.map(marked) });
  seriesView.draw();
}

function showSummary() {
  const { title, subtitle, totals, rows, results, omitted, rejected } = report;
  const refused = Object.values(rejected ?? {}).reduce((a, b) => a + b, 0);
  say("source", "Report");
  say("title", title);
  say("subtitle", subtitle);
  say("alarms-title", "Strongest alarms");
  byId("heading").hidden = false;
  // With one series, its own figures say it all.
  byId("totals").hidden = totals.series < 2;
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
    ["Median error vs naive", ratio(totals.median_mase), verdict(totals.median_mase)],
    ["Alarms", count(totals.alarms), "in all series"],
    ...(rejected ? [["Rejected", count(refused), "could not be used"]] : []),
  ]);
  const notes = [
    rows.length < totals.series &&
      `This file shows the ${count(rows.length)} series that are worst or have the most alarms.`,
    omitted && `${count(omitted)} results of further series are not counted in it.`,
  ];
  say("banner", notes.filter(Boolean).join(" "));
}

function showLists() {
  showRows();
  const shown = new Set(report.rows.map((row) => row.series));
  showAlarms({ recent: report.alarms.recent.filter((alarm) => shown.has(alarm.series)) });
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
buildSections(report.sections);
showSeries();
showLists();
