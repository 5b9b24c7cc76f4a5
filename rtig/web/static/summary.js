// The top of the page: the sentence that names the cause, and the federation's pace.

import { html, svg, visible } from "./dom.js";
import * as format from "./format.js";
import { TREND_LENGTH } from "./history.js";

const NAMED = 6;

const BADGES = {
  calm: "No waits",
  running: "Running",
  paused: "Paused",
  saving: "Saving",
  restoring: "Restoring",
  stalled: "Waiting",
  behind: "Behind",
  deadlock: "Deadlock",
  lost: "Federate lost",
  ending: "Ending",
  finished: "Finished",
  incomplete: "Incomplete",
  failed: "Failed",
  interrupted: "Interrupted",
  unknown: "Unknown",
};
const ALARMS = ["stalled", "behind", "deadlock", "lost", "incomplete", "failed"];

/** One of the keys of BADGES. Of a launched run, only the launcher knows how it has ended. */
function condition({ federation, run }, isInContact) {
  if (run?.verdict) return run.verdict.kind;
  if (federation.has_ended && !run) return federation.losses.total ? "incomplete" : "finished";
  if (!isInContact) return "unknown";
  if (federation.has_ended) return federation.losses.total ? "lost" : "ending";
  if (federation.hold?.state === "paused") return "paused";
  if (federation.deadlocked) return "deadlock";
  if (federation.causes.length) return federation.is_awaited ? "stalled" : "behind";
  if (federation.save) return federation.is_restoring ? "restoring" : "saving";
  if (federation.losses.total) return "lost";
  return federation.sentence ? "running" : "calm";
}

export function title(state, isInContact) {
  const kind = condition(state, isInContact);
  const sign = ALARMS.includes(kind) ? "⚠ " : kind === "finished" ? "✓ " : "";
  return `${sign}${state.federation ? `${visible(state.federation.name)} · ` : ""}Tickgate`;
}

/** `reportUrl` is that of the page's own copy of the report. */
export function diagnosis(state, isInContact, reportUrl) {
  const { federation, run } = state;
  const kind = condition(state, isInContact);
  const losses = federation ? describeLosses(federation) : [];
  const isAboutLoss = ["lost", "incomplete", "failed"].includes(kind) && losses.length > 0;
  const main = isAboutLoss ? losses.shift() : sentence(kind, state);
  const { text, report } = run?.verdict ?? {};
  return html(
    "div",
    { class: `diagnosis ${kind}` },
    html("span", { class: "badge" }, BADGES[kind]),
    html("p", { id: "sentence" }, main),
    losses.map((loss) => html("p", { class: "loss" }, loss)),
    text && text !== main && html("div", { id: "verdict" }, text.split("\n").map((line) => html("p", {}, line))),
    html("p", { class: "aside" }, federation && aside(kind, federation)),
    report && html("p", { id: "report" }, reportUrl && [html("a", { href: reportUrl, target: "_blank" }, "Open the report"), ". "], "It is kept as ", html("code", {}, report)),
  );
}

function describeLosses(federation) {
  const { first, total } = federation.losses;
  const when = (time) => (time === null ? "" : ` at time ${format.moment(time, federation)}`);
  const lines = first.map(({ name, time, reason }) => `${name} was lost${when(time)}: ${reason}`);
  return total > first.length ? [...lines, `${format.count(total - first.length)} more were lost.`] : lines;
}

function sentence(kind, { federation, run }) {
  const time = run?.verdict?.time ?? federation?.totals.time ?? null;
  const at = time === null ? "" : ` at ${format.moment(time, federation)}`;
  switch (kind) {
    case "finished":
      return `${federation?.name ?? "The run"} finished${at}.`;
    case "interrupted":
      return `The run was interrupted${at}.`;
    case "failed":
    case "incomplete":
      return run.verdict.text.includes("\n") ? `The run failed${at}.` : run.verdict.text;
    case "ending":
      return "No federate is left in the federation. The run has yet to say how it has ended.";
    case "unknown":
      return time === null ? "It is not known how the run stands." : `The run was last seen${at}.`;
    case "paused":
      return pause(federation);
    case "saving":
    case "restoring":
      return federation.save;
    default:
      return run?.verdict?.text ?? federation.sentence ?? (federation.federates.total ? "Nobody waits." : "It has no federates.");
  }
}

function pause({ hold, in_seconds, date }) {
  const names = hold.not_held.slice(0, NAMED).map((name) => format.shorten(name, 60));
  const free = names.length ? ` Unconstrained, and not held: ${names.join(", ")}${hold.not_held.length > NAMED ? " and more" : ""}.` : "";
  return `All events through ${format.time(hold.time)}${in_seconds ? " s" : ""}${date ? ` (${date})` : ""} are handled.${free}`;
}

/** During a stall, a pause or a failure, the bottleneck would point at the wrong federate. */
function aside(kind, { causes, bottleneck }) {
  const label = format.labels(causes.slice(0, NAMED), 60);
  const bold = (name) => html("b", {}, label(name));
  if (causes.length && kind !== "unknown") {
    const more = causes.length - NAMED;
    const names = causes.slice(0, NAMED).map((name, n) => [n > 0 && ", ", bold(name)]);
    const opening = kind === "behind" ? "Nobody waits, but the run cannot end without " : "Held up by ";
    return [opening, names, more > 0 && ` and ${format.count(more)} more`, "."];
  }
  if (kind === "finished") return bottleneck?.sentence;
  return ["running", "calm"].includes(kind) && bottleneck && `Over the last few seconds: ${bottleneck.sentence}`;
}

export function tiles(federation, history, verdict) {
  const paced = (heading, key, write) => {
    const trend = history.trend(key);
    return tile(heading, write(federation.has_ended ? null : trend.at(-1)), sparkline(trend));
  };
  const pace = (value) => format.rate(value) + (federation.in_seconds && value !== null ? "×" : "");
  const time = verdict?.time ?? federation.totals.time;
  return [
    tile(federation.date ?? "Time reached", format.moment(time, federation)),
    paced(federation.in_seconds ? "Speed over real time" : "Logical time / s", "time", pace),
    paced("Grants / s", "grants", format.rate),
    paced("Deliveries / s", "received", format.rate),
    paced("Data sent / s", "bytes", format.bytes),
  ];
}

function tile(heading, value, chart) {
  return html("div", { class: "card tile" }, html("h3", {}, heading), html("p", { title: value }, value), chart);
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
