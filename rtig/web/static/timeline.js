// The federates on one axis of logical time.

import { classes, html, svg, table } from "./dom.js";
import * as format from "./format.js";
import { federateLabels, nameCell, rowAttributes } from "./tables.js";

const MARGIN = 4; // percent of the axis, on each side
const REACH = 3; // A mark further than this many spreads of the times goes to the edge.
const NAMED = 3;

export function timeline(view) {
  const { rows, total } = view.federation.federates;
  if (!rows.length) return html("p", { class: "empty" }, total ? "No federate matches." : "None.");
  const axis = fit(rows, view.isNarrow);
  const label = federateLabels(view, "timeline", view.isNarrow ? 0.68 : 0.19);
  const labels = axis.ticks.map((at) => svg("text", { x: axis.x(at), y: 13 }, format.time(at)));
  const columns = [
    ["Federate", "name"],
    ["State"],
    [svg("svg", { class: "ruler" }, labels), "axis"],
    ["Time", "number"],
    ["Lookahead", "number"],
    ["GALT", "number"],
    ["Request"],
    ["Waits for"],
  ];
  return table(columns, rows.map((row) => line(row, axis, view, label)));
}

function line(row, axis, view, label) {
  const state = row.parked && row.state === "computing" ? "parked" : row.state;
  return html(
    "tr",
    rowAttributes(row, view),
    nameCell(row, view, label),
    html(
      "td",
      { class: "state" },
      html("span", { class: `pill ${state}`, title: row.reason }, state),
      !row.has_left && html("span", { class: "faint" }, format.duration(row.seconds)),
    ),
    html("td", { class: "axis" }, lane(row, axis)),
    ["time", "lookahead", "galt"].map((key) => html("td", { class: `number ${key}-cell` }, format.time(row[key]))),
    html("td", { class: "asked", title: row.request }, format.shorten(row.request ?? "–", 26)),
    awaited(row, view, label),
  );
}

function awaited(row, view, label) {
  const names = row.waits_on.map((index) => view.nodes[index].name);
  const fit = names.slice(0, NAMED).join(", ").length > 26 ? 1 : NAMED;
  const first = names.slice(0, fit).map(label);
  const more = row.waiting_count - first.length;
  return html(
    "td",
    { class: classes("awaited", !row.waiting_count && "nobody"), title: names.join(", ") || null },
    first.join(", ") || (more ? "" : "–"),
    more > 0 && html("span", { class: "faint" }, ` +${format.count(more)}`),
  );
}

function lane(row, axis) {
  const { x } = axis;
  const span = (kind, to) => svg("line", { class: kind, x1: x(row.time), x2: x(to), y1: "50%", y2: "50%" });
  const mark = (kind, at, d) =>
    svg("svg", { class: classes(kind, axis.isBeyond(at) && "beyond"), x: x(at), y: "50%" }, svg("path", { d }));
  return svg(
    "svg",
    { class: `lane ${row.state}`, "aria-hidden": true },
    axis.ticks.map((at) => svg("line", { class: "grid", x1: x(at), x2: x(at), y2: "100%" })),
    row.lookahead !== null && span("lookahead", row.time + row.lookahead),
    row.until !== null && span("request", row.until),
    row.galt !== null && mark("galt", row.galt, "M0 -9V9M-3 -9H3M-3 9H3"),
    row.until !== null && mark("goal", row.until, "M0 0L-9 -4.5V4.5Z"),
    svg("circle", { class: "now", cx: x(row.time), cy: "50%", r: 5 }),
  );
}

/** A request for the end of the run must not squeeze all else into one pixel. */
function fit(rows, isNarrow) {
  // A federate that uses no time services stays at 0 for ever, and says nothing about the rest.
  const timed = rows.filter((row) => row.timed);
  const present = timed.filter((row) => !row.has_left);
  const basis = [present, timed, rows].find((each) => each.length);
  const times = basis.map((row) => row.time);
  const [least, most] = [Math.min(...times), Math.max(...times)];
  const marks = basis
    .flatMap((row) => [row.time + row.lookahead, row.until, row.galt])
    .filter((at) => Number.isFinite(at) && at < 1e300);
  const ahead = [...times, ...marks].filter((at) => at > least).sort((a, b) => a - b);
  const typical = Math.max(most, ahead[Math.floor((ahead.length - 1) / 2)] ?? most);
  const near = marks.filter((at) => at <= least + (typical - least) * REACH);
  const low = Math.min(least, ...near);
  const width = Math.max(most, ...near) - low || Math.max(1, Math.abs(low) * 1e-6);
  const place = (at) => MARGIN + ((at - low) / width) * (100 - 2 * MARGIN);
  return {
    x: (at) => `${Math.min(100, Math.max(0, place(at))).toFixed(2)}%`,
    isBeyond: (at) => place(at) > 100 || place(at) < 0,
    ticks: ticks(low, width, isNarrow),
  };
}

function ticks(low, width, isNarrow) {
  const rough = width / (format.time(low).length > 8 ? 3 : 6) * (isNarrow ? 2.5 : 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((each) => each >= rough);
  const first = Math.ceil(low / step - 1e-9);
  const all = Array.from({ length: 8 }, (_, n) => (first + n) * step);
  return all.filter((at) => at <= low + width * 1.001);
}
