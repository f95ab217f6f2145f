// The lists beside the table: alarms, and rejected records by reason.

import { addressOf } from "./address.js";
import { el, showList } from "./dom.js";
import { count, number } from "./numbers.js";
import { moment } from "./times.js";

const EXAMPLES = 3;

export function showAlarms({ recent, dates_in }) {
  const zones = new Map(Object.entries(dates_in));
  // Several models may raise an alarm on one reading.
  const readings = new Map(recent.map((alarm) => [`${alarm.time} ${alarm.series}`, alarm]));
  const entries = [...readings].map(([key, alarm]) =>
    el("li", { "data-key": key }, alarmEntry(alarm, zones.get(alarm.series))),
  );
  showList("alarms", entries, "No alarms.");
}

function alarmEntry({ series, time, value, forecast, mae }, dates) {
  const arrow = value > forecast ? "↑" : "↓";
  return el(
    "a",
    { class: "entry", href: addressOf(series, time) },
    el("span", { class: "name" }, series),
    el("b", {}, `${arrow} ${number(value, mae)}`),
    el("small", {}, moment(Date.parse(time), dates)),
    el("small", {}, `expected ${number(forecast, mae)}`),
  );
}

export function showRejected({ reasons, recent }) {
  const entries = Object.entries(reasons).map(([reason, total]) => {
    const heading = [el("span", { class: "name" }, reason), el("b", {}, count(total))];
    const examples = recent.filter((record) => record.reason === reason).slice(0, EXAMPLES);
    const summary = el(examples.length ? "summary" : "div", { class: "entry" }, ...heading);
    const entry = examples.length ? el("details", {}, summary, ...examples.map(example)) : summary;
    return el("li", { "data-key": reason }, entry);
  });
  showList("reasons", entries, "Nothing was rejected.");
}

function example({ detail, payload, topic, partition, offset }) {
  return el(
    "div",
    { class: "example" },
    detail,
    payload ? el("code", {}, payload) : null,
    topic ? el("small", {}, `${topic}, partition ${partition}, offset ${offset}`) : null,
  );
}
