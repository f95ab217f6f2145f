// How the page and its source are doing: the light, the banner and the totals.

import { byId, say, sentences } from "./dom.js";
import { count, counted, number, ratio } from "./numbers.js";
import { setNow } from "./times.js";
import { showFigures } from "./widgets.js";

const LIGHTS = {
  live: ["Live", "on"],
  loading: ["Catching up", "pending"],
  waiting: ["Waiting", "pending"],
  connecting: ["Connecting", "pending"],
  unreachable: ["No broker", "off"],
  lost: ["Disconnected", "off"],
};
// The rate of results is taken over so many milliseconds, and over no less than so many seconds.
const RATE_SPAN = 10_000;
const LEAST_RATE_SECONDS = 0.4;

export class Status {
  /** Whether incidents are known: "unknown", "absent", "denied", "loading" or "live". */
  incidents = "unknown";
  #source = { name: "", state: "connecting", detail: "" };
  #samples = [];

  update({ source, results, malformed, omitted, incidents, now }) {
    setNow(Date.parse(now));
    this.incidents = incidents;
    this.#source = source;
    this.#sample(results);
    say("source", source.name);
    showLight(source.state, source.state === "unreachable" ? source.detail : "");
    const notes = [
      malformed && `Skipped ${counted(malformed, "malformed record")} on the output topics.`,
      omitted && `No room for the series of ${counted(omitted, "result")}: raise --keep-series.`,
    ];
    say("skipped", sentences(...notes));
  }

  get hasIncidents() {
    return !["absent", "denied"].includes(this.incidents);
  }

  get isCurrent() {
    return this.#source.state === "live";
  }

  lose() {
    showLight(
      "lost",
      "The dashboard's server is not answering, so this page is out of date. Reconnecting…",
    );
  }

  /** The title and detail for a page with no series. */
  get nothing() {
    const { state, detail } = this.#source;
    if (state === "unreachable")
      return ["No connection to Kafka", "Series will appear once it is back."];
    if (state === "connecting" || state === "loading") return ["Loading…", ""];
    const advice =
      "Series appear here as soon as a worker (stepahead run) publishes their forecasts.";
    return ["Waiting for the first result", `${detail} ${advice}`];
  }

  showTotals({ series, states, median_mase }) {
    const [first, last] = [this.#samples[0], this.#samples.at(-1)];
    const seconds = first ? (last.at - first.at) / 1000 : 0;
    const isKnown = seconds > LEAST_RATE_SECONDS;
    const rate = isKnown ? +((last.results - first.results) / seconds).toPrecision(2) : null;
    showFigures(byId("totals"), [
      [
        "Series",
        count(series),
        states.warming ? `${count(states.warming)} warming up` : "none warming up",
      ],
      this.hasIncidents
        ? ["Healthy", count(states.ok + states.warming), "on time, with no incident"]
        : ["In alarm", count(states.alarm), "in the last 5 readings", states.alarm && "alarm"],
      [
        "Silent",
        count(states.silent),
        this.hasIncidents ? "or overdue" : "overdue by 3 steps",
        states.silent && "silent",
      ],
      ["Recent error vs naive", ratio(median_mase), "median, 1 step ahead"],
      ["Results a second", number(rate), `${count(last?.results ?? 0)} in all`],
    ]);
  }

  #sample(results) {
    const at = performance.now();
    const recent = (sample) => at - sample.at < RATE_SPAN && sample.results <= results;
    const earlier = this.#source.state === "live" ? this.#samples.filter(recent) : [];
    this.#samples = [...earlier, { at, results }];
  }
}

function showLight(state, trouble) {
  const [label, tone] = LIGHTS[state];
  say("connection", label);
  byId("connection").className = `connection ${tone}`;
  say("banner", trouble);
  document.body.classList.toggle("stale", state === "lost");
}
