// The parts of a report that a command adds: text, facts, code, tables and correlograms.

import { byId, el } from "./dom.js";
import { columnFormat } from "./numbers.js";
import { PLOT_CONFIG, baseAxis, baseLayout, rem, tint } from "./plot.js";
import { colour } from "./preferences.js";
import { tableParts } from "./widgets.js";

// A number that a command has already written out, or its dash for none.
const FIGURE = /^(-?[\d,]+(\.\d+)?(e[-+]\d+)?%?|-)$/;

const SECTION_BODIES = {
  text: ({ paragraphs }) => paragraphs.map((text) => el("p", {}, text)),
  facts: ({ facts }) => [
    el("dl", {}, ...facts.flatMap(([label, text]) => [el("dt", {}, label), el("dd", {}, text)])),
  ],
  code: ({ text }) => [el("pre", { tabindex: 0 }, text)],
  table: (table) => [el("div", { class: "scroll" }, sectionTable(table))],
  correlogram: ({ heading }) => [el("div", { class: "bars", role: "img", "aria-label": heading })],
};

export function buildSections(sections) {
  const card = (section) => {
    const body = SECTION_BODIES[section.kind](section);
    return el("section", { class: `card ${section.kind}` }, el("h2", {}, section.heading), ...body);
  };
  byId("sections").replaceChildren(...sections.map(card));
  byId("sections").hidden = !sections.length;
}

export function drawSections(sections) {
  sections.forEach((section, index) => {
    const node = byId("sections").children[index].querySelector(".bars");
    if (node) drawCorrelogram(node, section);
  });
}

function sectionTable({ columns, rows }) {
  const numbers = columns.map((_, i) => rows.map((row) => row[i]).filter(Number.isFinite));
  const formats = numbers.map(columnFormat);
  const text = (cell, i) => (typeof cell === "number" ? formats[i](cell) : String(cell ?? "–"));
  const parts = tableParts(
    columns,
    rows.map((row) => row.map(text)),
    (i) => numbers[i]?.length || (i > 0 && rows.every((row) => FIGURE.test(row[i]))),
  );
  return el("table", { class: "numbers" }, ...parts);
}

function drawCorrelogram(node, { values, band }) {
  const bars = {
    type: "bar",
    x: values.map((_, i) => i + 1),
    y: values,
    marker: {
      color: values.map((r) => colour(Math.abs(r) > band ? "accent" : "faint")),
      line: { width: 0 },
    },
    hovertemplate: "lag %{x}: %{y:.3f}<extra></extra>",
  };
  const chance = { type: "rect", xref: "paper", x0: 0, x1: 1, y0: -band, y1: band, layer: "below" };
  const layout = {
    ...baseLayout(),
    margin: { l: 3.5 * rem(), r: 1.25 * rem(), t: 0.25 * rem(), b: 2.5 * rem() },
    bargap: 0.35,
    hovermode: "x",
    xaxis: {
      ...baseAxis(),
      showgrid: false,
      title: { text: "Lag", standoff: 4, font: { size: 0.75 * rem() } },
    },
    yaxis: {
      ...baseAxis(),
      range: [-1.05, 1.05],
      zeroline: true,
      zerolinecolor: tint("faint", 0.5),
    },
    shapes: [{ ...chance, fillcolor: tint("faint", 0.18), line: { width: 0 } }],
  };
  Plotly.react(node, [bars], layout, { ...PLOT_CONFIG, responsive: true });
}
