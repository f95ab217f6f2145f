// The live page: the address chooses a view, and the view chooses an event stream.

import { Connection } from "./connection.js";
import { byId, el } from "./dom.js";
import { showAlarms, showRejected } from "./feeds.js";
import { Listing } from "./listing.js";
import { watchPreferences } from "./preferences.js";
import { SeriesView } from "./series.js";
import { Status } from "./status.js";
import { inAddress } from "./widgets.js";

const status = new Status();
const connection = new Connection(() => status.lose());
const listing = new Listing(watchOverview);
const seriesView = new SeriesView(loadPlotly, (width) => width / 2);
const latest = {};
const unpainted = new Set();
let plotly = null;
let opened = null;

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

const painters = {
  overview: (overview) => {
    status.showTotals(overview.totals);
    listing.show(overview, status.nothing);
    byId("overview").hidden = byId("totals").hidden = false;
  },
  alarms: showAlarms,
  rejected: showRejected,
};

// Events that come faster than a slow device can paint replace each other, so it stays current.
function paintSoon(name) {
  if (!unpainted.size) {
    requestAnimationFrame(() => {
      const names = [...unpainted];
      unpainted.clear();
      if (opened === null) names.forEach((each) => painters[each]?.(latest[each]));
      else seriesView.draw();
    });
  }
  unpainted.add(name);
}

function watchOverview() {
  const handlers = {
    status: (news) => {
      status.update(news);
      if (latest.overview?.totals.series) status.showTotals(latest.overview.totals);
      else if (latest.overview) paintSoon("overview");
    },
  };
  for (const name of Object.keys(painters)) {
    handlers[name] = (news) => {
      latest[name] = news;
      paintSoon(name);
    };
  }
  connection.open(`api/events/overview?${new URLSearchParams(listing.query)}`, handlers);
}

function watchSeries(name) {
  loadPlotly();
  seriesView.open(name, inAddress().at);
  connection.open(`api/events/series?${new URLSearchParams({ name })}`, {
    status: (news) => status.update(news),
    series: (news) => {
      seriesView.merge(news);
      paintSoon("series");
    },
  });
}

function route() {
  const left = opened;
  opened = inAddress().series;
  const isSeries = opened !== null;
  document.title = isSeries ? `${opened} · StepAhead` : "StepAhead";
  byId("series").hidden = !isSeries;
  byId("overview").hidden = byId("totals").hidden = isSeries || !latest.overview;
  if (isSeries) {
    watchSeries(opened);
    byId("series-name").focus();
  } else {
    watchOverview();
    [...byId("rows").children]
      .find((row) => row.dataset.key === left)
      ?.querySelector("a")
      .focus();
  }
}

watchPreferences(() => {
  if (opened !== null) seriesView.draw();
  else Object.keys(latest).forEach(paintSoon);
});
addEventListener("hashchange", route);
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && opened !== null) location.hash = "";
});
route();
