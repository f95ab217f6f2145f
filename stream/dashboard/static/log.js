// The history of incidents, with its filters and pages.

import { byId, patch, say } from "./dom.js";
import { incidentItem } from "./incidents.js";
import { count, counted } from "./numbers.js";
import { Picker } from "./picker.js";
import { DAY, HOUR, now } from "./times.js";
import { showPager, showSpans } from "./widgets.js";

const LOG_SPANS = [
  ["1h", HOUR],
  ["1d", DAY],
  ["1w", 7 * DAY],
  ["All", null],
];
const LOG_FILTERS = ["search", "state", "kind", "severity"];

export class Log {
  #offset = 0;
  #span = null;
  #period = [null, null];
  #picker;
  #rows;
  #changed;

  /** A page has so many `rows`. `changed` is called when the viewer asks for others. */
  constructor(rows, changed) {
    [this.#rows, this.#changed] = [rows, changed];
    this.#picker = new Picker(byId("log-picker"), (period) => this.#choose(undefined, period));
    for (const name of LOG_FILTERS) byId(`log-${name}`).oninput = () => this.#turnTo(0);
    byId("log-previous").onclick = () => this.#turnTo(this.#offset - rows);
    byId("log-next").onclick = () => this.#turnTo(this.#offset + rows);
    byId("log-spans").onclick = ({ target }) => {
      const span = Number(target.value) || null;
      if (target.matches("button")) this.#choose(span, [span && now() - span, null]);
    };
  }

  get query() {
    const [from, to] = this.#period.map((time) => time != null && new Date(time).toISOString());
    const chosen = LOG_FILTERS.map((name) => [name, byId(`log-${name}`).value]);
    const given = [...chosen, ["from", from], ["to", to]].filter(([, value]) => value);
    return { ...Object.fromEntries(given), offset: this.#offset, limit: this.#rows };
  }

  /** Begin again, with the incidents of one state or of any. */
  reset(state) {
    for (const name of LOG_FILTERS) byId(`log-${name}`).value = "";
    if (["open", "closed"].includes(state)) byId("log-state").value = state;
    [this.#offset, this.#span, this.#period] = [0, null, [null, null]];
  }

  /** `nothing` is what to say if there are no incidents at all. */
  show({ totals, matching, offset, incidents }, nothing) {
    if (!incidents.length && offset > 0) return this.#turnTo(0);
    const known = totals.open + totals.closed;
    const notes = [
      `${count(totals.open)} open and ${count(totals.closed)} closed.`,
      matching < known && `${count(matching)} ${matching === 1 ? "matches" : "match"}.`,
      totals.forgotten && `Not kept: ${counted(totals.forgotten, "older one")}.`,
      totals.omitted && `There was no room for ${counted(totals.omitted, "open one")}.`,
    ];
    say("log-totals", known ? notes.filter(Boolean).join(" ") : "");
    patch(
      byId("log-list"),
      incidents.map((incident) => incidentItem(incident)),
    );
    byId("log-toolbar").hidden = !known;
    say("log-empty", incidents.length ? "" : known ? "No incidents match." : nothing);
    showPager("log-", offset, incidents.length, matching);
    showSpans(byId("log-spans"), LOG_SPANS, this.#span);
    this.#picker.show(this.#period, this.#span === undefined);
    byId("log-csv").href = `api/incidents.csv?${new URLSearchParams(this.query)}`;
  }

  #choose(span, period) {
    this.#span = period.every((time) => time == null) ? null : span;
    this.#period = period;
    this.#turnTo(0);
  }

  #turnTo(offset) {
    this.#offset = Math.max(offset, 0);
    this.#changed();
    if (byId("log").getBoundingClientRect().top < 0) byId("log").scrollIntoView();
  }
}
