// The chart of a series, and all the ways to move around in it.

import { byId, el, patch } from "./dom.js";
import { figureOf } from "./figure.js";
import { PLOT_CONFIG } from "./plot.js";
import { hideReadout, showReadout } from "./readout.js";
import { Viewport } from "./viewport.js";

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
  #shown = null;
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
    byId("spans").onclick = ({ target }) => {
      if (target.matches("button")) this.#follow(Number(target.value) || null);
    };
    new ResizeObserver(() => this.draw()).observe(this.#node);
  }

  /** Forget the last series and its zoom. The next one opens around the time `at`, if it has it. */
  clear(at) {
    this.#at = at;
    this.#shown = this.#pointer = null;
    hideReadout();
    this.#node.style.visibility = "hidden";
  }

  /** A new series starts with at most `readable` points in view. */
  show(observed, models, step, readable) {
    const [first, last] = [observed.time[0], observed.time.at(-1)];
    const end = Math.max(last + step, ...models.map((model) => model.ahead.time.at(-1)));
    this.#viewport.fit({ first, last, end, step });
    if (!this.#shown)
      this.#viewport.start(observed.time.length > readable ? readable : null, this.#at);
    this.#shown = { observed, models };
    // Redrawing would cancel the drag.
    if (!this.#dragging) this.draw();
  }

  async draw() {
    if (!this.#shown) return;
    await this.#library();
    if (!this.#shown || !this.#node.clientWidth) return;
    const { observed, models } = this.#shown;
    const { clientWidth: width, clientHeight: height } = this.#node;
    const { data, layout } = figureOf(observed, models, this.#viewport.range, width);
    const isNew = !this.#node.data;
    Plotly.react(this.#node, data, { ...layout, width, height }, PLOT_CONFIG);
    if (isNew) this.#listen();
    this.#node.style.visibility = "";
    this.#showSpans();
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
    showReadout(clientX, this.#viewport.range, this.#shown.observed, this.#shown.models);
  }

  #showSpans() {
    const { choices, fixed, span: chosen } = this.#viewport;
    const button = ([label, span]) => {
      const state = { "data-key": label, "aria-pressed": !fixed && span === chosen };
      return el("button", { type: "button", value: span ?? "", ...state }, label);
    };
    patch(byId("spans"), choices.map(button));
  }
}
