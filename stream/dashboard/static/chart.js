// The chart of a series, and all the ways to move around in it.

import { byId, say } from "./dom.js";
import { figureOf } from "./figure.js";
import { Picker } from "./picker.js";
import { PLOT_CONFIG } from "./plot.js";
import { hideReadout, showReadout } from "./readout.js";
import { moment } from "./times.js";
import { Viewport } from "./viewport.js";
import { showSpans, watchSpans } from "./widgets.js";

/** For each key, the share of the width to shift by, and the factor to scale it by. */
const MOVES = {
  ArrowLeft: [-0.2, 1],
  ArrowRight: [0.2, 1],
  "+": [0, 0.6],
  "=": [0, 0.6],
  "-": [0, 1 / 0.6],
};

export class Chart {
  #node = byId("chart");
  #viewport = new Viewport();
  #picker = new Picker(byId("picker"), (period) => {
    this.#viewport.pick(period);
    this.draw();
  });
  #shown = null;
  #name = "";
  #at = NaN;
  #pointer = null;
  #dragging = false;
  #library;

  /** `library` is called to get a promise that plotly has loaded. */
  constructor(library) {
    this.#library = library;
    const frame = byId("chart-frame");
    frame.onkeydown = (event) => this.#press(event);
    frame.onpointermove = (event) => this.#point(event.clientX);
    frame.onpointerleave = (event) => event.pointerType === "mouse" && this.#point(null);
    frame.onpointerdown = (event) => {
      this.#dragging = event.pointerType === "mouse" && event.button === 0;
      this.#point(event.clientX);
    };
    addEventListener("pointerup", () => setTimeout(() => (this.#dragging = false)));
    watchSpans(byId("spans"), (span) => this.#follow(span));
    new ResizeObserver(() => this.draw()).observe(this.#node);
  }

  /** Forget the last series and its zoom. The next one opens around the time `at`, if it has it. */
  clear(name, at) {
    [this.#name, this.#at] = [name, at];
    this.#shown = this.#pointer = null;
    hideReadout();
    this.#node.style.visibility = "hidden";
  }

  /** A new series starts with at most `readable` points in view. */
  show(observed, models, scene, readable) {
    const { first, last, step, incidents } = scene;
    const end = Math.max(last + step, scene.end, ...models.map((model) => model.ahead.time.at(-1)));
    const recent = scene.recent && last - (observed.time.at(-scene.recent) ?? first);
    this.#viewport.fit({ first, last, end, step, recent });
    if (!this.#shown) {
      this.#viewport.start(
        observed.time.length > readable ? readable : null,
        this.#sought(incidents),
      );
    }
    this.#shown = { observed, models, scene };
    // Redrawing would cancel the drag.
    if (!this.#dragging) this.draw();
  }

  /** The incident that the address means, or else its moment, or else the gravest that is open. */
  #sought(incidents) {
    const meant = ({ from, state }) =>
      Number.isNaN(this.#at) ? state === "open" : from === this.#at;
    const { from, to, state } = incidents.find(meant) ?? { from: this.#at, to: this.#at };
    return { from, to, open: state === "open" };
  }

  async draw() {
    if (!this.#shown) return;
    await this.#library();
    if (!this.#shown || !this.#node.clientWidth) return;
    const { clientWidth: width, clientHeight: height } = this.#node;
    const { data, layout } = figureOf(this.#shown, this.#viewport.range, width);
    const isNew = !this.#node.data;
    Plotly.react(this.#node, data, { ...layout, width, height }, PLOT_CONFIG);
    if (isNew) this.#listen();
    this.#node.style.visibility = "";
    this.#showPeriod();
    this.#point(this.#pointer);
  }

  #listen() {
    this.#node.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.startsWith("xaxis.range"))) return;
      this.#viewport.fixed = [...this.#node.layout.xaxis.range];
      this.draw();
    });
    this.#node.on("plotly_doubleclick", () => this.#follow(this.#viewport.span));
  }

  #follow(span) {
    this.#viewport.follow(span);
    this.#at = NaN;
    this.draw();
  }

  #press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "0") this.#viewport.follow(this.#viewport.span);
    else if (MOVES[event.key]) this.#viewport.move(...MOVES[event.key]);
    else return;
    event.preventDefault();
    this.draw();
  }

  #point(clientX) {
    this.#pointer = clientX;
    if (clientX == null || !this.#shown) return hideReadout();
    showReadout(clientX, this.#viewport.range, this.#shown);
  }

  #showPeriod() {
    const { choices, fixed, span, range } = this.#viewport;
    const { first, last, dates } = this.#shown.scene;
    showSpans(byId("spans"), choices, fixed ? undefined : span);
    this.#picker.show(range, Boolean(fixed));
    const period = { name: this.#name };
    if (range[0] > first) period.from = new Date(range[0]).toISOString();
    if (range[1] < last) period.to = new Date(range[1]).toISOString();
    byId("csv").href = `api/series.csv?${new URLSearchParams(period)}`;
    const isTooEarly = (fixed?.[0] ?? this.#at) < first;
    const gap = `This page has no results from before ${moment(first, dates)}.`;
    say("chart-gap", isTooEarly ? gap : "");
  }
}
