// Times in the chosen zone. Charts run on milliseconds since 1970 and only their labels know the
// zone, so a clock change cannot fold a line back, and switching zones keeps the zoom.
//
// Where a series has dates, `dates` is the zone that they are in. They are shown in that zone and
// with no clock, wherever the viewer is.

import { inUtc, zoneName } from "./preferences.js";

const SECOND = 1000;
const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
const WEEK = 7 * DAY;
const FIRST_MONDAY = 4 * DAY;
const MONTH = 30.436875 * DAY;
const YEAR = 12 * MONTH;

const UNITS = {
  year: YEAR,
  month: MONTH,
  week: WEEK,
  day: DAY,
  hour: HOUR,
  minute: MINUTE,
  second: SECOND,
};
const TICK_STEPS = [
  ...[1, 5, 20, 100, 500],
  ...[1, 2, 5, 15, 30].map((n) => n * SECOND),
  ...[1, 2, 5, 15, 30].map((n) => n * MINUTE),
  ...[1, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 7, 14].map((n) => n * DAY),
  ...[1, 3, 6].map((n) => n * MONTH),
  ...[1, 2, 5, 10, 20, 50, 100, 500, 2000].map((n) => n * YEAR),
];

const DATE = { day: "numeric", month: "short" };
const CLOCK = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
const OFFSET = /GMT([+−-])(\d\d):(\d\d)(?::(\d\d))?/;
const SPAN_UNITS = [
  [YEAR, "y"],
  [DAY, "d"],
  [HOUR, "h"],
  [MINUTE, "min"],
];
const timeFormats = new Map();
let serverTime = NaN;

/** By the server's clock, since a wall screen's may be wrong. A report has none, and gets NaN. */
export const now = () => serverTime;

export function setNow(time) {
  serverTime = time;
}

function written(time, parts, dates) {
  const options = { ...parts, timeZone: dates ?? zoneName() };
  const key = JSON.stringify(options);
  if (!timeFormats.has(key)) timeFormats.set(key, timeFormat(options));
  return timeFormats.get(key).format(time);
}

/** A browser may not know a zone that the server does. */
function timeFormat(options) {
  try {
    return new Intl.DateTimeFormat("en-GB", options);
  } catch {
    return new Intl.DateTimeFormat("en-GB", { ...options, timeZone: "UTC" });
  }
}

export function moment(time, dates) {
  if (dates) return written(time, { weekday: "short", ...DATE, year: "numeric" }, dates);
  const second = time % MINUTE ? "2-digit" : undefined;
  return written(time, { ...DATE, year: "numeric", ...CLOCK, second });
}

/** The time of day if that is enough to tell, or else the date. */
export function briefly(time, dates) {
  const isRecent = !dates && Math.abs(Date.now() - time) < 20 * HOUR;
  const parts = isRecent ? { ...CLOCK, second: "2-digit" } : { ...DATE, year: "numeric" };
  return written(time, parts, dates);
}

/** As few words as tell when, for one who knows the `base`: no date on its day, nor its year. */
export function recently(time, dates, base = now()) {
  if (dates) return briefly(time, dates);
  const isSame = (parts) => Number.isFinite(base) && written(time, parts) === written(base, parts);
  const year = isSame({ year: "numeric" }) ? undefined : "numeric";
  return written(time, !year && isSame(DATE) ? CLOCK : { ...DATE, year, ...CLOCK });
}

/** A length of time in its largest unit, and the next while that still matters. */
export function duration(span) {
  if (span < MINUTE)
    return `${span < SECOND ? +(span / SECOND).toFixed(3) : Math.floor(span / SECOND)} s`;
  const index = SPAN_UNITS.findIndex(([length]) => span >= length);
  const [[length, name], [smaller, smallerName] = []] = SPAN_UNITS.slice(index);
  const [whole, rest] = [Math.floor(span / length), Math.floor((span % length) / smaller)];
  return whole < 10 && rest ? `${whole} ${name} ${rest} ${smallerName}` : `${whole} ${name}`;
}

/** A time as a `datetime-local` field holds it, to the minute. */
export function wallClock(time) {
  return new Date(time - zoneOffset(time)).toISOString().slice(0, 16);
}

export const fromWallClock = (text) => Date.parse(inUtc() ? `${text}Z` : text);

/** How far UTC is ahead of the wall clock. */
function zoneOffset(time, dates) {
  if (!dates) return inUtc() ? 0 : new Date(time).getTimezoneOffset() * MINUTE;
  const name = written(time, { timeZoneName: "longOffset" }, dates);
  const [, sign, hours = 0, minutes = 0, seconds = 0] = OFFSET.exec(name) ?? [];
  return (sign === "+" ? -1 : 1) * (hours * HOUR + minutes * MINUTE + seconds * SECOND);
}

/** The time at which a wall clock shows this. An hour that it skips leads to the next. */
function instantOf(wall, dates) {
  const [before, after] = [-DAY, DAY].map((shift) => zoneOffset(wall + shift, dates));
  const shows = (offset) => zoneOffset(wall + offset, dates) === offset;
  return wall + (!shows(before) && shows(after) ? after : before);
}

/** The milliseconds from a result to the next, or null if its series has no step. */
export function stepOf(result) {
  return result.next_time ? Date.parse(result.next_time) - Date.parse(result.time) : null;
}

export function cadence(step) {
  if (step == null) return "no fixed step";
  for (const [unit, length] of Object.entries(UNITS)) {
    const units = step / length;
    const whole = Math.round(units);
    // Months, and days across a clock change, vary in length.
    const slack = length >= MONTH ? 0.09 : length >= DAY ? 0.045 : 0.001;
    if (whole >= 1 && Math.abs(units - whole) <= slack) {
      return whole === 1 ? `every ${unit}` : `every ${whole} ${unit}s`;
    }
  }
  return step < SECOND ? `every ${step} ms` : `every ${+(step / SECOND).toFixed(1)} seconds`;
}

/**
 * The times of the steps after a result, the first being its `next_time`. They leave out the parts
 * of the week in which the `past` times, if they are complete, have never had a reading.
 */
export function timesAhead(result, steps, { past, usualStep, dates }) {
  const gap = stepOf(result);
  const first = Date.parse(result.time) + (gap ?? usualStep);
  const wall = first - (dates ? zoneOffset(first, dates) : 0);
  const months = Math.round(gap / MONTH);
  if (months > 0 && Math.abs(gap - months * MONTH) < 2.5 * DAY) {
    const walls = Array.from({ length: steps }, (_, h) => monthsLater(wall, h * months));
    return dates ? walls.map((time) => instantOf(time, dates)) : walls;
  }
  const shortest = gap && past?.length > 1 && usualStep < gap / 1.5 ? usualStep : (gap ?? usualStep);
  const step = dates ? Math.round(shortest / DAY) * DAY || DAY : shortest;
  const isOpen = openSteps(gap && past, first, step);
  const times = [];
  for (let n = 0; times.length < steps; n++) {
    if (isOpen(n)) times.push(dates ? instantOf(wall + n * step, dates) : first + n * step);
  }
  return times;
}

/** A month's last day leads to the last day of each. */
function monthsLater(time, months) {
  const date = new Date(time);
  const day = new Date(time + DAY).getUTCDate() === 1 ? 31 : date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + months + 1, 0);
  return date.setUTCDate(Math.min(day, date.getUTCDate()));
}

/** Tells whether the step so many after `first` is in a part of the week that has had readings. */
function openSteps(past, first, step) {
  const week = WEEK / step;
  if (!past || !Number.isInteger(week) || first - past[0] < 3 * WEEK) return () => true;
  const slot = (n) => ((n % week) + week) % week;
  const open = new Set([0, ...past.map((time) => slot(Math.round((time - first) / step)))]);
  return (n) => open.has(slot(n));
}

/** At most `most` round times within a range, with their labels. */
export function timeTicks([from, to], most, dates) {
  const fits = (length) => (to - from) / length <= most && (!dates || length >= DAY);
  const step = TICK_STEPS.find(fits) ?? TICK_STEPS.at(-1);
  const values = roundTimes(from, to, step, dates);
  const parts = tickParts(step);
  const context = values.map((time) => (parts.context ? written(time, parts.context, dates) : ""));
  const labels = values.map((time, i) => {
    const isNew = context[i] && context[i] !== context[i - 1];
    return written(time, parts.label, dates) + (isNew ? `<br>${context[i]}` : "");
  });
  return { tickvals: values, ticktext: labels };
}

function tickParts(step) {
  const year = { year: "numeric" };
  if (step >= YEAR) return { label: year };
  if (step >= MONTH) return { label: { month: "short" }, context: year };
  if (step >= DAY) return { label: DATE, context: year };
  const second = step < MINUTE ? "2-digit" : undefined;
  const fractionalSecondDigits = step < SECOND ? 3 : undefined;
  return { label: { ...CLOCK, second, fractionalSecondDigits }, context: { ...DATE, ...year } };
}

function roundTimes(from, to, step, dates) {
  const months = step >= MONTH ? Math.round(step / MONTH) : 0;
  const monday = step >= WEEK ? FIRST_MONDAY : 0;
  const wall = (n) =>
    months ? new Date(0).setUTCMonth(n * months - 1970 * 12) : n * step + monday;
  const offset = zoneOffset(from, dates);
  const first = Math.floor((from - offset + (months ? 1970 * YEAR : 0)) / step) - 1;
  const length = Math.min(Math.ceil((to - from + (step < HOUR ? 0 : HOUR)) / step) + 3, 100);
  // Steps under an hour are the same on both sides of a clock change.
  const instant = (read) => (step < HOUR ? read + offset : instantOf(read, dates));
  const times = Array.from({ length }, (_, n) => instant(wall(first + n)));
  return [...new Set(times)].filter((time) => time >= from && time <= to);
}
