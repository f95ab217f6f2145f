// One series as the page holds it, put together from the server's instalments.

import { stepOf, timesAhead } from "./times.js";

const KEPT_POINTS = 4096;
const TONES = 6;
/** A rival takes the lead once its error is below this share of the leader's. */
const CLEARLY_BETTER = 0.9;
/** A pause is an outage if it is so many times as long as the long ones among the usual. */
const OUTAGE_FACTOR = 3;

export class History {
  models = [];
  /** The model that the figures and the interval are of. */
  lead = null;
  limits = [];
  /** The zone of its dates, if its times are dates. */
  dates = null;

  /** Take in a `series` document. Its points replace any that we hold from their time on. */
  merge({ models, limit_above, limit_below, dates_in }) {
    this.dates = dates_in;
    this.limits = [limit_above, limit_below].filter((limit) => limit != null);
    const before = new Map(this.models.map((model) => [model.model, model.points]));
    this.models = models.map((model, index) => {
      const news = { ...model.points, time: model.points.time.map(Date.parse) };
      const points = before.has(model.model) ? extended(before.get(model.model), news) : news;
      const past = model.thinned ? null : points.time;
      const clock = { past, usualStep: usualStep(points.time), dates: dates_in };
      const time =
        model.ahead_time?.map(Date.parse) ?? timesAhead(model.latest, model.ahead.length, clock);
      return {
        ...model,
        points,
        ahead: { time, value: model.ahead, lower: model.ahead_lower, upper: model.ahead_upper },
        tone: `model-${index % TONES}`,
      };
    });
    this.lead = this.#nextLead();
  }

  /** The best model, but a close rival does not take over, or the chart would flicker. */
  #nextLead() {
    const [best] = this.ranked;
    const holder = this.models.find(({ model }) => model === this.lead?.model);
    const holds = holder && holder.latest.time === best.latest.time;
    return holds && !(best.latest.mase < CLEARLY_BETTER * holder.latest.mase) ? holder : best;
  }

  /** The models, with those that still run first, and of those the most accurate. */
  get ranked() {
    const error = (model) => model.latest.mase ?? Number.MAX_VALUE;
    const silent = (model) => model.state === "silent";
    const time = (model) => model.points.time.at(-1);
    return this.models.toSorted(
      (a, b) => silent(a) - silent(b) || time(b) - time(a) || error(a) - error(b),
    );
  }

  /**
   * Every reading that any model has: one may have joined late, or been thinned otherwise. A pause
   * longer than `gap` is an outage.
   */
  get observed() {
    const values = new Map();
    for (const { points } of this.models)
      points.time.forEach((t, i) => values.set(t, points.value[i]));
    const time = [...values.keys()].sort((a, b) => a - b);
    const { latest, thinned, outlook } = this.lead;
    // Where only the earlier points are thinned, their distances are no outages.
    const showsOutages = stepOf(latest) && !(thinned && outlook);
    const gap = showsOutages ? OUTAGE_FACTOR * intervalAt(0.9, time) : Infinity;
    return { time, value: time.map((t) => values.get(t)), gap };
  }

  get step() {
    const { latest, points, thinned } = this.lead;
    const [gap, usual] = [stepOf(latest), usualStep(points.time)];
    // The gap to the next reading may span a weekend.
    return gap && (thinned || gap < 1.5 * usual || points.time.length < 2) ? gap : usual;
  }
}

function extended(points, news) {
  if (!news.time.length) return points;
  const kept = points.time.findLastIndex((time) => time < news.time[0]) + 1;
  const joined = (name) => [...points[name].slice(0, kept), ...news[name]].slice(-KEPT_POINTS);
  return Object.fromEntries(Object.keys(points).map((name) => [name, joined(name)]));
}

function intervalAt(quantile, times) {
  const intervals = Float64Array.from(times.slice(1), (time, i) => time - times[i]).sort();
  return intervals[Math.floor(quantile * intervals.length)] ?? Infinity;
}

const usualStep = (times) => (times.length > 1 && intervalAt(0.4, times)) || 1000;
