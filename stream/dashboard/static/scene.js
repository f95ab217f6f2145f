// Where a series stands: against the clock, its incidents and its limits.

import { stretchOf } from "./incidents.js";
import { nearest } from "./numbers.js";
import { now } from "./times.js";

const NEAR_STEPS = 10;
const SILENCE_SHOWN = 1 / 3;

/** What `marksOf` draws, with the `end` of the time that it needs. */
export function sceneOf({ lead, limits, step, dates }, observed, incidents) {
  const [first, last] = [observed.time[0], observed.time.at(-1)];
  // A log of long ago has no present, or its chart would be a dot beside an empty century.
  const reach = Math.max(last - first, NEAR_STEPS * step);
  const present = Math.abs(now() - last) <= reach ? now() : null;
  const overdue =
    lead.state === "silent" ? now() - (present == null ? Date.parse(lead.published) : last) : 0;
  const timed = incidents.map((incident) => {
    const [from, to] = stretchOf(incident);
    return { ...incident, from, to };
  });
  const open = timed.filter(({ state }) => state === "open");
  const due = dueOf(open, limits, observed.value.at(-1), last);
  const isQuiet = overdue > 0 || open.some(({ kind }) => kind === "silent");
  const edge = present ?? last + (isQuiet ? SILENCE_SHOWN * reach : 0);
  const end = Math.max(edge, Math.min(due?.time ?? last, last + reach));
  const isAtLimit = open.some(({ kind }) => kind === "limit");
  const pressing = isAtLimit && limits.length ? nearest(limits, observed.value.at(-1)) : null;
  const clock = { first, last, end, step, dates, present, overdue };
  return { ...clock, recent: lead.outlook?.recent, incidents: timed, limits, pressing, due };
}

function dueOf(open, limits, value, last) {
  const time = Date.parse(open.find(({ eta }) => Date.parse(eta) > last)?.eta);
  return time && limits.length ? { time, value, limit: nearest(limits, value) } : null;
}
