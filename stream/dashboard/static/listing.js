// The table of series, with its search, order and pages.

import { addressOf } from "./address.js";
import { byId, el, patch, say } from "./dom.js";
import { amount, counted, interval, number, ratio } from "./numbers.js";
import { Pager } from "./pager.js";
import { briefly, cadence, moment, stepOf } from "./times.js";
import { badges, meter, sparkline } from "./widgets.js";

const PAGE_ROWS = 50;
const ROOMY_ROWS = 8;
const AIMING_MS = 3000;

export class Listing {
  #order = [];
  #aimedAt = -Infinity;
  #pager;

  /** `changed` is called when the viewer asks for other rows. */
  constructor(changed) {
    this.#pager = new Pager(byId("listing"), "", PAGE_ROWS, () => {
      this.#order = [];
      changed();
    });
    for (const id of ["search", "state", "sort"]) byId(id).oninput = () => this.#pager.turnTo(0);
    byId("rows").onclick = (event) => {
      if (!event.target.closest("a")) event.target.closest("tr")?.querySelector("a").click();
    };
    for (const type of ["pointermove", "focusin"]) {
      byId("rows").addEventListener(type, () => (this.#aimedAt = performance.now()));
    }
    byId("listing").onkeydown = moveFocus;
    addEventListener("keydown", (event) => {
      if (event.key !== "/" || event.target === byId("search") || byId("overview").hidden) return;
      event.preventDefault();
      byId("search").focus();
    });
  }

  get query() {
    const query = { search: byId("search").value, sort: byId("sort").value };
    if (byId("state").value) query.state = byId("state").value;
    return { ...query, offset: this.#pager.offset, limit: PAGE_ROWS };
  }

  /** `nothing` is the title and detail to show if there are no series at all. */
  show({ totals, matching, offset, rows }, nothing, hasIncidents, current = null) {
    if (!rows.length && offset > 0) return this.#pager.turnTo(0);
    patch(
      byId("rows"),
      this.#steadied(rows).map((row) => seriesRow(row, hasIncidents, current)),
    );
    say("state-alarm", hasIncidents ? "Incident" : "Alarm");
    byId("table").classList.toggle("roomy", totals.series <= ROOMY_ROWS);
    byId("table").hidden = !rows.length;
    byId("empty").hidden = rows.length > 0;
    byId("toolbar").hidden = !totals.series;
    const noMatch = ["No series match", "Try fewer words, or another state."];
    const [title, detail] = totals.series ? noMatch : nothing;
    say("empty-title", title);
    say("empty-detail", detail);
    this.#pager.show(offset, rows.length, matching);
  }

  /** Rows keep their places while someone is aiming at one. */
  #steadied(rows) {
    if (performance.now() - this.#aimedAt < AIMING_MS) {
      const byName = new Map(rows.map((row) => [row.series, row]));
      const newcomers = rows.filter((row) => !this.#order.includes(row.series));
      const placed = this.#order.map((name) => byName.get(name) ?? newcomers.shift());
      rows = [...placed.filter(Boolean), ...newcomers];
    }
    this.#order = rows.map((row) => row.series);
    return rows;
  }
}

function moveFocus(event) {
  const by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const stops = [byId("search"), ...byId("rows").querySelectorAll("a")];
  const from = stops.indexOf(event.target);
  if (!by || from < 0) return;
  event.preventDefault();
  stops[from + by]?.focus();
}

function seriesRow(row, hasIncidents, current) {
  const { series, state, open, incidents, models, latest, sparkline: recent } = row;
  const { dates_in: dates, outlook } = row;
  const { model, mae, mase } = latest;
  const [coming, lower, upper] = outlook
    ? [amount(outlook), outlook.lower, outlook.upper]
    : [number(latest.next_forecast, mae), latest.next_lower, latest.next_upper];
  const forecaster = models > 1 ? `best of ${models} models` : model;
  const earlier = incidents - open.length;
  const about = [cadence(stepOf(latest)), forecaster, earlier && counted(earlier, "past incident")];
  const figure = (label, ...content) => el("td", { "data-label": label }, ...content);
  return el(
    "tr",
    { "data-key": series, "aria-current": series === current ? "true" : null },
    el(
      "td",
      {},
      el("a", { class: "name", href: addressOf(series) }, series),
      el("small", {}, about.filter(Boolean).join(" · ")),
    ),
    el("td", {}, sparkline(recent, latest.next_forecast)),
    el(
      "td",
      { "data-label": "Last", title: moment(Date.parse(latest.time), dates) },
      number(latest.value, mae),
      el("small", {}, briefly(Date.parse(latest.time), dates)),
    ),
    figure(outlook ? "Total" : "Next", coming, el("small", {}, interval(lower, upper))),
    figure(outlook ? "Error ratio" : "1-step error", ratio(mase), meter(mase)),
    el("td", {}, ...badges(state, hasIncidents && open)),
  );
}
