// The rates and the declarations of the federates, the instances, and paging.

import { classes, html, svg, table } from "./dom.js";
import * as format from "./format.js";

const LETTER_WIDTH = 7.5;

export function rowAttributes({ name }, view) {
  return { class: classes(view.causes.has(name) && "cause", name === view.focus && "focus") };
}

export function nameCell({ name }, view, label) {
  const attributes = { "data-federate": name, title: name, "aria-pressed": String(name === view.focus) };
  return html("td", { class: "name" }, html("button", attributes, label(name)));
}

/** Labels for the federates in a column that may take `share` of the element `id`. */
export function federateLabels(view, id, share) {
  const names = view.nodes.flatMap((node) => [node.name, node.blocker ?? node.name]);
  return format.labels(names, (document.getElementById(id).clientWidth * share) / LETTER_WIDTH);
}

const number = (text, title) => html("td", { class: "number", title }, text);

export function rates(view) {
  const { rows } = view.federation.federates;
  if (!rows.length) return html("p", { class: "empty" }, "None.");
  const columns = [
    ["Federate", "name"],
    ["Grants/s", "number"],
    ["Out/s", "number", "Updates, interactions and deletes that it sends"],
    ["In/s", "number", "Reflections and interactions delivered to it"],
    ["Queued", "number", "Messages that wait for it at the rtig"],
    ["Backlog", "number", "Bytes sent to it that it is not known to have taken"],
    ["Computing", null, "The share of the last few seconds in which it was not blocked"],
    ["Waited most for", null, "The federate for which it has waited longest in the last few seconds"],
  ];
  const label = federateLabels(view, "rates", view.isNarrow ? 0.42 : 0.2);
  const line = (row) => {
    const queues = `${row.queued} in time-stamp order, ${row.held} others; ${row.shed} were shed`;
    const rate = (key) => number(format.rate(row.has_left ? null : view.history.federate(row.name, key)), `${format.count(row[key])} in all`);
    return html(
      "tr",
      rowAttributes(row, view),
      nameCell(row, view, label),
      ["grants", "sent", "received"].map(rate),
      number([format.count(row.queued + row.held), row.shed > 0 && ` (${format.rate(row.shed)} shed)`], queues),
      number(format.bytes(row.backlog)),
      html("td", {}, meter(row.computing), format.percent(row.computing)),
      html("td", { title: row.blocker }, row.blocker === null ? "–" : label(row.blocker)),
    );
  };
  return table(columns, rows.map(line));
}

function meter(share) {
  const bar = svg("rect", { width: `${(share || 0) * 100}%`, height: "100%" });
  return svg("svg", { class: "meter", "aria-hidden": true }, bar);
}

export function declarations(view) {
  const { rows } = view.federation.federates;
  if (!rows.length) return html("p", { class: "empty" }, "None.");
  const label = federateLabels(view, "declarations", view.isNarrow ? 0.9 : 0.25);
  const wires = new Map(Object.entries(view.federation.wires));
  const cell = (heading, { classes: declared, more, instances: only }) =>
    html(
      "td",
      { class: "declared", "data-heading": heading },
      declared.map(([name, attributes]) => html("p", {}, wires.get(name) ?? name, attributes && html("span", { class: "faint" }, `: ${attributes}`))),
      more > 0 && html("p", { class: "faint" }, `and ${format.count(more)} more classes`),
      only && declared.length > 0 && html("p", { class: "faint" }, `Only the instances ${only}`),
      !declared.length && "–",
    );
  const line = (row) =>
    html("tr", rowAttributes(row, view), nameCell(row, view, label), cell("Publishes", row.publishes), cell("Subscribes to", row.subscribes));
  return table([["Federate", "name"], ["Publishes"], ["Subscribes to"]], rows.map(line));
}

export function instances({ rows, total }) {
  if (!rows.length) return html("p", { class: "empty" }, total ? "No instance matches." : "None is registered.");
  const columns = [["Instance"], ["Class"], ["Owner"], ["Attribute"], ["Latest value", "value"], ["Type"], ["Stamp", "number"]];
  const label = format.labels(rows.flatMap((row) => [row.name, leaf(row.class), owners(row), ...row.values.map((each) => each.attribute)]), 36);
  return table(columns, rows.map((row) => instance(row, label)));
}

const leaf = (path) => (path.length > 36 ? `…${path.slice(path.lastIndexOf(".") + 1)}` : path);

const owners = (row) => row.owners.join(", ") || "–";

function instance(row, label) {
  const lines = row.values.map((each) => value(each, label));
  const remark = (text) => [html("td", { class: "faint", colspan: 4 }, text)];
  if (row.more) lines.push(remark(`and ${format.count(row.more)} more attributes`));
  if (!lines.length) lines.push(remark("no update yet"));
  const head = [row.name, row.class, owners(row)].map((text, n) =>
    html("td", { class: n ? null : "name", rowspan: lines.length, title: text }, label(n === 1 ? leaf(text) : text)),
  );
  return lines.map((cells, n) => html("tr", { class: n ? "further" : null }, n ? null : head, cells));
}

function value({ attribute, text, type, guessed, note, size, stamp }, label) {
  const kind = type === null ? `${format.bytes(size)}, hex` : format.shorten(type, 30);
  return [
    html("td", { title: attribute }, label(attribute)),
    html("td", { class: "value", title: note }, html("code", {}, text), note && !guessed && html("p", { class: "faint" }, note)),
    html("td", { class: "faint" }, kind, guessed && html("span", { class: "guess", title: "The object model gives no type" }, "guess")),
    number(format.time(stamp)),
  ];
}

export function pager(key, { rows, offset, size, matching, total }) {
  const among = matching < total ? ` that match, among ${format.count(total)}` : "";
  if (matching <= size) return among ? `${format.count(matching)}${among}` : `${format.count(total)} ${key}${total === 1 ? "" : "s"}`;
  const turn = (label, sign, to, isOff) =>
    html("button", { "data-page": key, "data-offset": to, "aria-label": label, disabled: isOff && "" }, sign);
  return [
    html("span", {}, `${format.count(offset + 1)}–${format.count(offset + rows.length)} of ${format.count(matching)}${among}`),
    turn("Previous page", "‹", Math.max(0, offset - size), offset === 0),
    turn("Next page", "›", offset + size, offset + size >= matching),
  ];
}
