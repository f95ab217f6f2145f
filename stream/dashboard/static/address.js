// Each view has an address of its own. Names go in a parameter, where slashes and dots mean nothing.

export const addressOf = (series, at) =>
  `#${new URLSearchParams(at ? { series, at } : { series })}`;

/**
 * The `series` that the address names, or null; the time to look `at`, or NaN; and the state of
 * the `incidents` to list, which is "" for any, or null.
 */
export function inAddress() {
  const parameters = new URLSearchParams(location.hash.slice(1));
  return {
    series: parameters.get("series"),
    at: Date.parse(parameters.get("at")),
    incidents: parameters.get("incidents"),
  };
}
