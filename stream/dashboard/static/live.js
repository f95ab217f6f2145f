// The live page: the address chooses a view, and the view chooses an event stream.

import { inAddress } from "./address.js";
import { Connection } from "./connection.js";
import { byId, el } from "./dom.js";
import { showAlarms, showRejected } from "./feeds.js";
import { showHeadlines, showWarnings } from "./headlines.js";
import { Listing } from "./listing.js";
import { Log } from "./log.js";
import { watchPreferences } from "./preferences.js";
import { SeriesView } from "./series.js";
import { Status } from "./status.js";
import { now } from "./times.js";

const LOG_ROWS = 50;
const CHART_TICK = 5000;

const status = new Status();
const connection = new Connection(() => status.lose());
const listing = new Listing(watchOverview);
const log = new Log(LOG_ROWS, watchLog);
const seriesView = new SeriesView(loadPlotly, (width) => width / 2);
const latest = {};
const unpainted = new Set();
let plotly = null;
let opened = null;
let painters = {};

// It is large, and the overview does without.
function loadPlotly() {
  plotly ??= new Promise((resolve) => {
    const script = el("script", { src: "static/plotly.js" });
    script.onload = resolve;
    script.onerror = () => (plotly = null);
    document.head.append(script);
  });
  return plotly;
}

// Events that come faster than a slow device can paint replace each other, so it stays current.
function paintSoon(name) {
  if (!unpainted.size) {
    requestAnimationFrame(() => {
      const due = new Set(
        [...unpainted].filter((each) => latest[each]).map((each) => painters[each]),
      );
      unpainted.clear();
      due.forEach((paint) => paint?.());
    });
  }
  unpainted.add(name);
}

/**
 * Follow a stream. For each kind of event, `chosen` has a painter, which runs at the next frame.
 * `taken` may have a receiver as well, which gets every event at once.
 */
function watch(path, query, chosen, taken = {}) {
  painters = chosen;
  const receivers = { status: (news) => status.update(news), ...taken };
  const handler = (name) => (news) => {
    receivers[name]?.(news);
    latest[name] = news;
    paintSoon(name);
  };
  const handlers = Object.fromEntries(Object.keys(chosen).map((name) => [name, handler(name)]));
  connection.open(`api/events/${path}?${new URLSearchParams(query)}`, handlers);
}

function paintTop() {
  const { headlines, overview, warnings } = latest;
  if (!headlines || !overview) return;
  showHeadlines(headlines, overview.totals, status);
  showWarnings(warnings ?? { recent: [] });
  status.showTotals(overview.totals);
  document.title = headlines.totals.open ? `(${headlines.totals.open}) StepAhead` : "StepAhead";
  byId("lately").hidden = !status.hasIncidents;
  byId("alarms-card").hidden = status.hasIncidents;
  byId("overview").hidden = byId("top").hidden = false;
}

function watchOverview() {
  let said = null;
  const paintRows = () => {
    listing.show(latest.overview, status.nothing, status.hasIncidents);
    paintTop();
  };
  // Most news of the status is only the time, which the rows do not show.
  const noteStatus = (news) => {
    status.update(news);
    const state = `${news.source.state} ${news.incidents}`;
    if (said && said !== state) paintSoon("overview");
    said = state;
  };
  const parts = {
    status: paintTop,
    headlines: paintTop,
    warnings: paintTop,
    overview: paintRows,
    alarms: () => showAlarms(latest.alarms),
    rejected: () => showRejected(latest.rejected),
  };
  watch("overview", listing.query, parts, { status: noteStatus });
}

function watchLog() {
  const paint = () => {
    const nothing = status.hasIncidents
      ? "There has been no incident."
      : "This dashboard has no incidents topic to read.";
    if (latest.incidents)
      log.show(latest.incidents, status.incidents === "loading" ? "Loading…" : nothing);
  };
  watch("incidents", log.query, { status: paint, incidents: paint });
}

function watchSeries(name, at) {
  loadPlotly();
  seriesView.open(name, at);
  let drawn = {};
  const paint = () => {
    drawn = { at: now(), with: status.incidents };
    seriesView.incidents = status.hasIncidents ? (latest.incidents?.incidents ?? []) : null;
    seriesView.draw();
  };
  // A chart is costly, so the passing of time alone seldom redraws it.
  const tick = () => (now() - drawn.at < CHART_TICK && drawn.with === status.incidents) || paint();
  const parts = { status: tick, incidents: paint, series: paint };
  watch("series", { name }, parts, { series: (news) => seriesView.merge(news) });
}

function route() {
  const { series, at, incidents } = inAddress();
  const view = series !== null ? "series" : incidents !== null ? "log" : "overview";
  const cameFrom = opened;
  opened = series;
  delete latest.incidents;
  document.title = [series ?? (view === "log" && "Incidents"), "StepAhead"]
    .filter(Boolean)
    .join(" · ");
  byId("series").hidden = view !== "series";
  byId("log").hidden = view !== "log";
  byId("overview").hidden = byId("top").hidden = view !== "overview" || !latest.overview;
  for (const tab of ["overview", "log"])
    byId(`tab-${tab}`).ariaCurrent = tab === view ? "page" : null;
  if (view === "series") {
    watchSeries(series, at);
    byId("series-name").focus();
  } else if (view === "log") {
    if (cameFrom === null) log.reset(incidents);
    watchLog();
    byId("log-title").focus();
  } else {
    watchOverview();
    const isOf = (link) => new URLSearchParams(link.hash.slice(1)).get("series") === cameFrom;
    [...document.querySelectorAll("#open a, #rows a")].find(isOf)?.focus();
  }
}

watchPreferences(() => Object.keys(painters).forEach(paintSoon));
addEventListener("hashchange", route);
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && location.hash && event.target.type !== "search") location.hash = "";
});
route();
