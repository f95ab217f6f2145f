// What all of plotly's charts share. Plotly reads markup in its labels, so no text of a user's is
// ever given to it: legends and read-outs are our own.

import { colour } from "./preferences.js";

export const PLOT_CONFIG = { displayModeBar: false, showTips: false, doubleClick: false };

export const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

export function tint(name, alpha) {
  const [r, g, b] = colour(name)
    .match(/\w\w/g)
    .map((hex) => parseInt(hex, 16));
  return `rgba(${r},${g},${b},${alpha})`;
}

export function baseLayout() {
  const family = getComputedStyle(document.body).fontFamily;
  return {
    font: { family, size: 0.75 * rem(), color: colour("faint") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
  };
}

/** An axis of values. Past its letters plotly writes powers with a style that our policy refuses. */
export function valueAxis(range) {
  const size = Math.max(...range.map(Math.abs));
  return { ...baseAxis(), range, exponentformat: size > 1e-9 && size < 1e12 ? "B" : "e" };
}

export function baseAxis() {
  return {
    gridcolor: colour("grid"),
    zeroline: false,
    fixedrange: true,
    automargin: true,
    ticklabelstandoff: 8,
    separatethousands: true,
  };
}
