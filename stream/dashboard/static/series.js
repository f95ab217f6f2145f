// The view of one series: its figures, its chart and its models side by side.

import { Chart } from "./chart.js";
import { byId, el, patch, say } from "./dom.js";
import { History } from "./history.js";
import { incidentItems } from "./incidents.js";
import { amount, count, counted, interval, number, percent, ratio, verdict } from "./numbers.js";
import { zoneName } from "./preferences.js";
import { sceneOf } from "./scene.js";
import { cadence, moment, stepOf } from "./times.js";
import { badge, badges, capitalised, pill, showFigures, swatch, tableParts } from "./widgets.js";

const DRAWN_AT_FIRST = 4;
export const LISTED_CLOSED = 50;

export class SeriesView {
  /** Its incidents, the open ones first. Null where none are to be had. */
  incidents = null;
  #history = new History();
  #drawn = new Map();
  #chart;
  #readable;

  /** `readable` gives the most points that a chart of some width should start with. */
  constructor(library, readable) {
    this.#chart = new Chart(library);
    this.#readable = readable;
    byId("models").onchange = ({ target }) => {
      this.#drawn.set(target.value, target.checked);
      this.draw();
    };
  }

  open(name, at) {
    this.#history = new History();
    this.incidents = null;
    this.#drawn.clear();
    this.#chart.clear(name, at);
    say("series-step", "");
    say("series-name", name);
    byId("series-state").replaceChildren();
    for (const part of ["open", "empty", "body", "past", "models"])
      byId(`series-${part}`).hidden = true;
  }

  merge(series) {
    this.#history.merge(series);
    byId("series-empty").hidden = series.models.length > 0;
    byId("series-body").hidden = byId("series-models").hidden = !series.models.length;
  }

  draw() {
    const { models, ranked, lead, dates } = this.#history;
    const incidents = this.incidents ?? [];
    const open = incidents.filter(({ state }) => state === "open");
    showOwnIncidents(open, incidents.slice(open.length));
    if (!models.length) return patch(byId("series-state"), open.map(pill));
    ranked.forEach(({ model }, rank) => {
      if (!this.#drawn.has(model)) this.#drawn.set(model, rank < DRAWN_AT_FIRST);
    });
    const isDrawn = ({ model }) => this.#drawn.get(model);
    const drawn = [lead, ...models.filter((model) => model !== lead)].filter(isDrawn);
    const alarmed = models.some((m) => m.state === "alarm" && m.latest.time === lead.latest.time);

    patch(byId("series-state"), badges(alarmed ? "alarm" : lead.state, this.incidents && open));
    say("series-step", cadence(stepOf(lead.latest) && this.#history.step));
    byId("series-figures").style.setProperty("--key", `var(--${lead.tone})`);
    showFigures(byId("series-figures"), seriesFigures(lead, models.length > 1, dates));
    patch(byId("legend"), legendItems(drawn, !lead.outlook));
    const table = lead.outlook ? outlookTable : modelTable;
    patch(byId("models"), table(models, isDrawn, !this.incidents));
    byId("series-models").hidden = Boolean(lead.outlook) && models.length < 2;
    const thinned = lead.outlook
      ? "The earlier past is thinned to its extremes. "
      : "Thinned to its extremes and alarms. ";
    say("chart-note", (lead.thinned ? thinned : "") + (dates ? "" : `Times in ${zoneName()}`));
    const { observed } = this.#history;
    const scene = sceneOf(this.#history, observed, incidents);
    this.#chart.show(observed, drawn, scene, this.#readable(byId("chart").clientWidth));
  }
}

function showOwnIncidents(open, closed) {
  patch(byId("series-open"), incidentItems(open, false));
  patch(byId("series-closed"), incidentItems(closed.slice(0, LISTED_CLOSED), false));
  say(
    "series-past-title",
    closed.length > LISTED_CLOSED ? `The last ${LISTED_CLOSED} incidents` : "Earlier incidents",
  );
  byId("series-open").hidden = !open.length;
  byId("series-past").hidden = !closed.length;
}

/** A live result carries running errors, while a report scores the whole run. */
const errorLabel = (name) =>
  document.body.classList.contains("live") ? `Recent ${name}` : capitalised(name);

function seriesFigures({ model, latest, alarms, results, outlook }, amongSeveral, dates) {
  const { mae, mase } = latest;
  const range = interval(latest.next_lower, latest.next_upper);
  const last = ["Last value", number(latest.value, mae), moment(Date.parse(latest.time), dates)];
  if (outlook) return [last, ...outlookFigures(outlook, mase)];
  const judged = amongSeveral ? `for ${model}` : verdict(mase);
  return [
    last,
    ["Next forecast", number(latest.next_forecast, mae), range || "no interval yet", "forecast"],
    [errorLabel("error vs naive"), ratio(mase), `1 step ahead; ${judged}`],
    [errorLabel("mean absolute error"), number(mae), `1 step ahead; RMSE ${number(latest.rmse)}`],
    ["Alarms", count(alarms), `in ${counted(results, "reading")}`],
  ];
}

function outlookFigures(outlook, relative) {
  const { reach, lower, upper, mae, naive_mae, coverage, note } = outlook;
  const naive = naive_mae == null ? "" : `seasonal naive is off by ${number(naive_mae)} on average`;
  const range = [interval(lower, upper), note].filter(Boolean).join("; ");
  return [
    [`Total, ${reach} ahead`, amount(outlook), range, "forecast"],
    ["Mean absolute error", number(mae), `${reach} ahead`],
    ["Error vs seasonal naive", ratio(relative), naive],
    ["Inside the interval", percent(coverage), `of values, ${reach} ahead`],
  ];
}

function legendItems(drawn, withAlarms) {
  const item = (key, label) => el("li", {}, key, label);
  const items = [item(swatch("ink"), "Observed")];
  if (!drawn.length) return items;
  const [{ tone }] = drawn;
  return [
    ...items,
    ...drawn.map((m) => item(swatch(m.tone), drawn.length > 1 ? m.model : "Forecast")),
    item(swatch(tone, "band"), "Interval"),
    item(swatch(tone, "dashed"), "Ahead"),
    ...(withAlarms ? [item(swatch("alarm", "dot"), "Alarm")] : []),
  ];
}

/** Where incidents decide the state, a model's "OK" would only contradict them. */
function modelTable(models, isDrawn, withState) {
  const errors = ["MAE, 1 step ahead", "RMSE", "error vs naive"].map(errorLabel);
  const columns = ["Model", "Next", "Interval", ...errors, "Alarms"];
  if (withState) columns.push("State");
  const row = (model) => {
    const { next_forecast, next_lower, next_upper, mae, rmse, mase } = model.latest;
    return [
      tickBox(model, isDrawn),
      number(next_forecast, mae),
      interval(next_lower, next_upper),
      number(mae),
      number(rmse),
      ratio(mase),
      count(model.alarms),
      badge(model.state),
    ].slice(0, columns.length);
  };
  return tableParts(columns, models.map(row), (column) => column > 0);
}

function outlookTable(models, isDrawn) {
  const { reach } = models[0].outlook;
  const columns = ["Model", "Total", "Interval", `MAE, ${reach} ahead`, "Error vs seasonal naive"];
  const row = (model) => {
    const { lower, upper, mae } = model.outlook;
    const figures = [amount(model.outlook), interval(lower, upper), number(mae)];
    return [tickBox(model, isDrawn), ...figures, ratio(model.latest.mase)];
  };
  return tableParts(columns, models.map(row), (column) => column > 0);
}

function tickBox(model, isDrawn) {
  const tick = { type: "checkbox", value: model.model, checked: isDrawn(model) ? "" : null };
  return el("label", { "--key": `var(--${model.tone})` }, el("input", tick), model.model);
}
