// Choosing a period by its dates and times, in the viewer's zone.

import { el } from "./dom.js";
import { zoneName } from "./preferences.js";
import { fromWallClock, recently, wallClock } from "./times.js";

export class Picker {
  #node;
  #label = el("summary", {});
  #zone = el("small", {});
  #fields = [0, 1].map(() =>
    el("input", { type: "datetime-local", step: "any", max: "9999-12-31T23:59" }),
  );
  #period = [null, null];

  /** Fills the `details` element. `chosen` is called with [from, to], of which either may be null. */
  constructor(node, chosen) {
    const [from, to] = this.#fields;
    const form = el(
      "form",
      {},
      el("label", {}, "From", from),
      el("label", {}, "To", to),
      this.#zone,
      el("button", { class: "primary" }, "Show"),
    );
    this.#node = node;
    node.append(this.#label, form);
    this.#label.onclick = () => this.#fill();
    form.oninput = () => {
      const [start, end] = this.#entered;
      const isBackwards = start != null && end != null && end <= start;
      to.setCustomValidity(isBackwards ? "The end must be after the start." : "");
    };
    form.onsubmit = (event) => {
      event.preventDefault();
      this.#close();
      chosen(this.#entered);
    };
    node.onkeydown = (event) => {
      if (event.key !== "Escape" || !node.open) return;
      event.stopPropagation();
      this.#close();
    };
    addEventListener("pointerdown", ({ target }) => node.contains(target) || (node.open = false));
  }

  /** The period to start from when it opens, and whether that was the viewer's choice. */
  show(period, isChosen) {
    this.#period = period;
    const [from, to] = period.map((time) => (time == null ? "…" : recently(time)));
    const label = isChosen ? `${from} – ${to}` : "Pick times";
    if (this.#label.textContent !== label) this.#label.textContent = label;
    this.#node.classList.toggle("chosen", isChosen);
  }

  get #entered() {
    return this.#fields.map(({ value }) => (value ? fromWallClock(value) : null));
  }

  #fill() {
    this.#zone.textContent = zoneName();
    this.#fields.forEach((field, i) => {
      field.value = this.#period[i] == null ? "" : wallClock(this.#period[i]);
      field.setCustomValidity("");
    });
  }

  #close() {
    this.#node.open = false;
    this.#label.focus();
  }
}
