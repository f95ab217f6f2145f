// Which stretch of time a chart shows. It belongs to the viewer: new data never changes a zoom.

import { DAY, HOUR } from "./times.js";

const SPANS = {
  "1m": HOUR / 60,
  "5m": HOUR / 12,
  "15m": HOUR / 4,
  "1h": HOUR,
  "6h": 6 * HOUR,
  "1d": DAY,
  "1w": 7 * DAY,
  "1mo": 31 * DAY,
  "1y": 366 * DAY,
  "10y": 3653 * DAY,
};
const MOST_CHOICES = 4;
const FEWEST_STEPS = 12;
const SHORTEST_SPAN = 10;
const RIGHT_MARGIN = 0.012;
// A closed incident is shown with so many steps on either side, and an open one in a span so many
// times its length.
const STEPS_AROUND = 72;
const AROUND_OPEN = 1.5;

export class Viewport {
  /** A range that was zoomed into, which stays put. */
  fixed = null;
  /** Or else how far back from the newest point to show, which moves with it. Null is all. */
  span = null;
  #data = { first: 0, last: 0, end: 1, step: 1 };

  /**
   * The data runs from `first` to `last` by `step`, and its forecasts to `end`. A forecast's
   * report opens on a `recent` span, and all that follows it.
   */
  fit(data) {
    this.#data = data;
  }

  get range() {
    if (this.fixed) return this.fixed;
    const { first, last, end, step, recent } = this.#data;
    const from = Math.max(first, last - (this.span ?? Infinity));
    const to = this.span && !recent ? Math.min(end, last + Math.max(this.span, step)) : end;
    return [from === last ? from - step : from, to + RIGHT_MARGIN * (to - from)];
  }

  /** The spans worth offering, as [label, span]. */
  get choices() {
    const { first, last, step, recent } = this.#data;
    const useful = (span) => span >= FEWEST_STEPS * step && span < last - first;
    const spans = Object.entries(SPANS).filter(([, span]) => useful(span) || span === this.span);
    const longer = spans.filter(([, span]) => span > recent);
    const offered = recent && recent < last - first ? [["Recent", recent], ...longer] : spans;
    return [...offered.slice(0, MOST_CHOICES), ["All", null]];
  }

  /**
   * Begin with at most so many `steps` in view, or all. Or else look at an incident, which runs
   * `from` a time `to` another, and may be `open`.
   */
  start(steps, { from, to, open }) {
    const { first, last, step, recent } = this.#data;
    if (recent) return this.follow(recent < last - first ? recent : null);
    const spans = this.choices.map(([, span]) => span ?? Infinity);
    const usual = (steps && spans.findLast((span) => span <= steps * step)) || Infinity;
    const needed = open ? AROUND_OPEN * (Math.max(to, last) - from) : 0;
    const span = spans.find((each) => each >= Math.max(usual, needed));
    this.follow(span < Infinity ? span : null);
    const around = Math.max(STEPS_AROUND * step, to - from);
    if (!open && to >= first && to < last - STEPS_AROUND * step) {
      this.fixed = [Math.max(first, from - around), Math.min(last, to + around)];
    } else if (!open && from < last - this.span && to >= first) this.span = null;
  }

  /** A period with no end goes on to the newest point, and moves with it. */
  pick([from, to]) {
    const { first, last, step } = this.#data;
    if (to == null && !(from >= last)) this.follow(from == null ? null : last - from);
    else this.fixed = [from ?? Math.min(first, to - step), to ?? from + STEPS_AROUND * step];
  }

  follow(span) {
    [this.fixed, this.span] = [null, span];
  }

  /** Shift by a share of the width, and scale the width. */
  move(shift, scale) {
    const [from, to] = this.range;
    const { first, end } = this.#data;
    const half = Math.max(((to - from) * scale) / 2, SHORTEST_SPAN);
    const middle = Math.min(Math.max((from + to) / 2 + shift * (to - from), first), end);
    if (scale > 1 && 2 * half >= end - first) this.follow(null);
    else this.fixed = [middle - half, middle + half];
  }
}
