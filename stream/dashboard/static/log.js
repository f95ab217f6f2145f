// The history of incidents, with its filters and pages.

import { byId, patch, say, sentences } from "./dom.js";
import { incidentItems } from "./incidents.js";
import { count, counted } from "./numbers.js";
import { Pager } from "./pager.js";
import { Picker } from "./picker.js";
import { DAY, HOUR, now } from "./times.js";
import { showSpans, watchSpans } from "./widgets.js";

const LOG_SPANS = [
  ["1h", HOUR],
  ["1d", DAY],
  ["1w", 7 * DAY],
  ["All", null],
];
const LOG_FILTERS = ["search", "state", "kind", "severity"];

export class Log {
  /** The chosen button's span: null for "All", and undefined while the picker's period applies. */
  #span = null;
  #period = [null, null];
  #picker;
  #pager;

  /** A page has so many `rows`. `changed` is called when the viewer asks for others. */
  constructor(rows, changed) {
    this.#pager = new Pager(byId("log"), "log-", rows, changed);
    this.#picker = new Picker(byId("log-picker"), (period) => this.#choose(undefined, period));
    for (const name of LOG_FILTERS) byId(`log-${name}`).oninput = () => this.#pager.turnTo(0);
    watchSpans(byId("log-spans"), (span) => this.#choose(span, [span && now() - span, null]));
  }

  get query() {
    const [from, to] = this.#period.map((time) => time != null && new Date(time).toISOString());
    const chosen = LOG_FILTERS.map((name) => [name, byId(`log-${name}`).value]);
    const given = [...chosen, ["from", from], ["to", to]].filter(([, value]) => value);
    const { offset, limit } = this.#pager;
    return { ...Object.fromEntries(given), offset, limit };
  }

  /** Begin again, with the incidents of one state or of any. */
  reset(state) {
    for (const name of LOG_FILTERS) byId(`log-${name}`).value = "";
    if (["open", "closed"].includes(state)) byId("log-state").value = state;
    [this.#pager.offset, this.#span, this.#period] = [0, null, [null, null]];
  }

  /** `nothing` is what to say if there are no incidents at all. */
  show({ totals, matching, offset, incidents }, nothing) {
    if (!incidents.length && offset > 0) return this.#pager.turnTo(0);
    const known = totals.open + totals.closed;
    const notes = [
      `${count(totals.open)} open and ${count(totals.closed)} closed.`,
      matching < known && `${count(matching)} ${matching === 1 ? "matches" : "match"}.`,
      totals.forgotten && `Not kept: ${counted(totals.forgotten, "older one")}.`,
      totals.omitted && `There was no room for ${counted(totals.omitted, "open one")}.`,
    ];
    say("log-totals", known ? sentences(...notes) : "");
    patch(byId("log-list"), incidentItems(incidents));
    byId("log-toolbar").hidden = !known;
    say("log-empty", incidents.length ? "" : known ? "No incidents match." : nothing);
    this.#pager.show(offset, incidents.length, matching);
    showSpans(byId("log-spans"), LOG_SPANS, this.#span);
    this.#picker.show(this.#period, this.#span === undefined);
    byId("log-csv").href = `api/incidents.csv?${new URLSearchParams(this.query)}`;
  }

  #choose(span, period) {
    this.#span = period.every((time) => time == null) ? null : span;
    this.#period = period;
    this.#pager.turnTo(0);
  }
}
