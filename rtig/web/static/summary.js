// The top of the page: the sentence that names the cause, and the federation's pace.

import { html, svg } from "./dom.js";
import * as format from "./format.js";
import { TREND_LENGTH } from "./history.js";

const NAMED = 6;

function condition(federation) {
  if (federation.hold?.state === "paused") return "paused";
  if (!federation.sentence) return "calm";
  if (federation.deadlocked) return "deadlock";
  return federation.causes.length ? "stalled" : "running";
}

export function diagnosis(federation) {
  const kind = condition(federation);
  const label = { calm: "No waits", running: "Running", paused: "Paused", stalled: "Waiting", deadlock: "Deadlock" };
  const quiet = federation.federates.total ? "Nobody waits." : "It has no federates.";
  return html(
    "div",
    { class: `diagnosis ${kind}` },
    html("span", { class: "badge" }, label[kind]),
    html("p", { id: "sentence" }, kind === "paused" ? pause(federation) : (federation.sentence ?? quiet)),
    html("p", { class: "aside" }, aside(federation)),
  );
}

function pause({ hold, in_seconds, date }) {
  const names = hold.not_held.slice(0, NAMED).map((name) => format.shorten(name, 60));
  const free = names.length ? ` Unconstrained, and not held: ${names.join(", ")}${hold.not_held.length > NAMED ? " and more" : ""}.` : "";
  return `All events through ${format.time(hold.time)}${in_seconds ? " s" : ""}${date ? ` (${date})` : ""} are handled.${free}`;
}

/** During a stall, the run's usual bottleneck would point at the wrong federate. */
function aside({ causes, bottleneck }) {
  const bold = (name) => html("b", {}, format.shorten(name, 60));
  if (causes.length) {
    const more = causes.length - NAMED;
    const names = causes.slice(0, NAMED).map((name, n) => [n > 0 && ", ", bold(name)]);
    return ["Held up by ", names, more > 0 && ` and ${format.count(more)} more`, "."];
  }
  return bottleneck?.sentence;
}

export function tiles(federation, history) {
  const unit = federation.in_seconds ? " s" : "";
  const paced = (title, key, write) => {
    const trend = history.trend(key);
    return tile(title, write(trend.at(-1)), sparkline(trend));
  };
  const pace = (value) => format.rate(value) + (federation.in_seconds && value !== null ? "×" : "");
  const { time } = federation.totals;
  return [
    tile(federation.date ?? "Time reached", format.time(time) + (time === null ? "" : unit)),
    paced(federation.in_seconds ? "Speed over real time" : "Logical time / s", "time", pace),
    paced("Grants / s", "grants", format.rate),
    paced("Deliveries / s", "received", format.rate),
    paced("Data sent / s", "bytes", format.bytes),
  ];
}

function tile(title, value, chart) {
  return html("div", { class: "card tile" }, html("h3", {}, title), html("p", { title: value }, value), chart);
}

function sparkline(trend) {
  const values = trend.filter(Number.isFinite);
  if (values.length < 2) return null;
  const top = Math.max(...values) || 1;
  const step = 100 / Math.min(TREND_LENGTH - 1, values.length - 1);
  const points = values.map((value, n) => `${n * step},${19 - (value / top) * 17}`).join(" ");
  return svg(
    "svg",
    { class: "spark", viewBox: "0 0 100 20", preserveAspectRatio: "none", "aria-hidden": true },
    svg("polygon", { points: `0,20 ${points} 100,20` }),
    svg("polyline", { points }),
  );
}
