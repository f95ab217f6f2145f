// Numbers as people read them.

const NOTHING = "–";
const numberFormats = new Map();

function formatted(value, options) {
  const key = JSON.stringify(options);
  if (!numberFormats.has(key)) numberFormats.set(key, new Intl.NumberFormat("en", options));
  return numberFormats.get(key).format(value).replaceAll("-", "−").replace("E", "e");
}

/** A few figures, or more if it takes more to show a change of the size `scale`. */
export function number(value, scale = null, figures = 4) {
  if (value == null || !Number.isFinite(value)) return NOTHING;
  if (value === 0) return "0";
  const size = Math.abs(value);
  const needed = scale > 0 ? Math.floor(Math.log10(size / scale)) + 2 : 0;
  const digits = Math.min(Math.max(figures, needed), 9);
  if (size >= 1e15 || size < 1e-4) {
    return formatted(value, { notation: "scientific", maximumSignificantDigits: digits - 1 });
  }
  if (size >= (digits > 3 ? 1e6 : 1e4))
    return formatted(value, { notation: "compact", maximumSignificantDigits: digits });
  const whole = Math.floor(Math.log10(size)) + 1;
  return formatted(value, { maximumFractionDigits: Math.max(0, digits - whole) });
}

/** A format in which the decimal points of these numbers line up, unless their sizes forbid it. */
export function columnFormat(values) {
  if (values.every(Number.isSafeInteger)) return count;
  const sizes = values.filter(Boolean).map(Math.abs);
  const [least, most] = [Math.min(...sizes), Math.max(...sizes)];
  if (least < 1e-3 || most >= 1e6 || most / least > 1e3) return (value) => number(value);
  const places = Math.max(0, 3 - Math.floor(Math.log10(least)));
  return (value) =>
    formatted(value, { minimumFractionDigits: places, maximumFractionDigits: places });
}

export const count = (value) => formatted(value, { maximumFractionDigits: 0 });

export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

/** A total: in whole units once it has three digits, unless its interval is too narrow for that. */
export function amount({ total, lower, upper }) {
  const whole = Math.abs(total).toFixed(0).length;
  return number(total, upper - lower, Math.min(Math.max(whole, 3), 6));
}

export const percent = (share) => (share == null ? NOTHING : `${Math.round(100 * share)}%`);

export function ratio(value) {
  if (value == null) return NOTHING;
  return value >= 1000 ? ">999×" : `${value.toFixed(value < 10 ? 2 : 0)}×`;
}

/** Both bounds to the same place: two figures of the interval's width. */
export function interval(lower, upper) {
  if (lower == null || upper == null) return "";
  const width = upper - lower;
  const size = Math.max(Math.abs(lower), Math.abs(upper));
  const places = Math.max(0, 1 - Math.floor(Math.log10(width)));
  const isPlain = size < 1e6 && places <= 6;
  const fixed = {
    minimumFractionDigits: places,
    maximumFractionDigits: places,
    signDisplay: "negative",
  };
  const bound = (value) => (isPlain ? formatted(value, fixed) : number(value, width, 3));
  return `${bound(lower)} to ${bound(upper)}`;
}

export const nearest = (values, wanted) =>
  values.reduce((a, b) => (Math.abs(b - wanted) < Math.abs(a - wanted) ? b : a));

export function verdict(mase) {
  if (mase == null) return "not known yet";
  const change = Math.round(Math.abs(1 - mase) * 100);
  if (change === 0) return "the same error as naive";
  return mase > 10 ? "far more error" : `${change}% ${mase < 1 ? "less" : "more"} error`;
}
