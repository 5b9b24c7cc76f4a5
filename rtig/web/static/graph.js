// Who sends to whom, and who waits for whom. Places on the ring are fixed, so nothing jumps.

import { classes, html, svg } from "./dom.js";
import * as format from "./format.js";

const WIDEST = 720;
const NARROWEST_RING = 460;
const ROW_HEIGHT = 22;
const FEW_NODES = 10;
const FEW_LINKS = 8;
const FEW_WAITS = 16;
const MANY_LINKS = 100;
const MOST_LINKS = 200;
const SEND_BOW = 0.1;

export function graph(view) {
  const { nodes, federation, focus } = view;
  if (!nodes.length) return html("p", { class: "empty" }, "None.");
  // One unit is one pixel, so that the labels have their real size on every screen.
  const width = Math.min(WIDEST, document.getElementById("graph").clientWidth);
  const ring = width < NARROWEST_RING ? layOutColumn(nodes.length, width) : layOutRing(nodes.length, width);
  const label = format.labels(nodes.map((each) => each.name), ring.labelRoom);
  const chosen = nodes.findIndex((node) => node.name === focus);
  const isWanted = ({ from, to }) => chosen < 0 || from === chosen || to === chosen;
  const rows = federation.federates.rows;

  const links = rows
    .flatMap((row, to) => row.received_from.map(([from, total]) => ({ from, to, total })))
    .filter((link) => link.from !== link.to && isWanted(link))
    .sort((a, b) => b.total - a.total);
  const drawn = links.slice(0, MOST_LINKS);
  for (const link of drawn) link.rate = federation.has_ended ? null : view.history.link(nodes[link.from].name, nodes[link.to].name);
  const waits = rows.flatMap((row, from) => row.waits_on.map((to, rank) => ({ from, to, rank }))).filter(isWanted);
  const chief = chosen < 0 && waits.length > FEW_WAITS ? waits.filter((wait) => !wait.rank) : waits;

  const notes = [
    drawn.length < links.length && `The ${MOST_LINKS} busiest of ${format.count(links.length)} links are drawn.`,
    chief.length < waits.length && "Of each federate's waits, only the nearest to the cause is drawn.",
    chosen < 0 ? "Click a federate to see only its arrows." : "Click it again to see all.",
  ];
  const busiest = Math.max(1e-9, ...drawn.map((link) => link.rate ?? 0));
  const labelled = drawn.length <= FEW_LINKS && ring.isRoomy ? drawn : [];
  return [
    svg(
      "svg",
      {
        class: classes("graph", !ring.isRoomy && "crowded", drawn.length > MANY_LINKS && "tangled"),
        viewBox: `${-width / 2} ${ring.top} ${width} ${ring.height}`,
        role: "img",
        "aria-label": "The graph of messages and waits",
      },
      svg("g", {}, drawn.map((link) => sends(link, ring, nodes, busiest))),
      svg("g", {}, chief.map((wait) => waitsFor(wait, ring, nodes))),
      svg("g", { class: "amounts" }, labelled.map((link) => amount(link, ring))),
      svg("g", {}, nodes.map((each, index) => node(each, ring.places[index], ring, view, label))),
    ),
    html("p", { class: "note" }, notes.filter(Boolean).join(" ")),
  ];
}

/** With no room for a ring, the federates stand in a column, and the arrows arch to its left. */
function layOutColumn(count, width) {
  const x = -width / 2 + width * 0.3;
  const places = Array.from({ length: count }, (_, index) => ({ x, y: index * ROW_HEIGHT }));
  const labelRoom = (width * 0.7 - 16) / 6.6;
  return { places, isRoomy: false, arch: width * 0.56, radius: 6, top: -ROW_HEIGHT / 2, height: count * ROW_HEIGHT, labelRoom };
}

function layOutRing(count, width) {
  const isRoomy = count <= FEW_NODES;
  const [rx, ry] = isRoomy ? [width / 5, count > 4 ? 135 : 105] : [width * 0.29, width * 0.29];
  const start = count === 2 ? Math.PI : -Math.PI / 2;
  const places = Array.from({ length: count }, (_, index) => {
    const angle = start + (2 * Math.PI * index) / count;
    return { x: rx * Math.cos(angle), y: ry * Math.sin(angle), angle };
  });
  const heights = places.map((place) => place.y);
  const margin = isRoomy ? ({ 2: 80, 3: 66 }[count] ?? 54) : width * 0.21 + 10;
  const top = Math.min(...heights) - margin;
  const radius = isRoomy ? 14 : Math.min(9, 330 / count);
  const labelRoom = (width / 2 - rx - radius * 1.45 - 5) / (isRoomy ? 8 : 6.2);
  return { places, isRoomy, labelRoom, radius, top, height: Math.max(...heights) + margin - top };
}

/** A curve that bows to its left, so that the two directions of a pair stay apart. */
function arrow({ from, to }, ring, bow) {
  const [a, b] = [ring.places[from], ring.places[to]];
  const inward = ring.isRoomy ? 0.5 : 0.5 * Math.max(0.3, 0.78 - Math.hypot(a.x - b.x, a.y - b.y) / 500);
  const bend = ring.isRoomy ? bow : bow / 4;
  const via = ring.arch
    ? { x: a.x - Math.min(ring.arch, 30 + Math.abs(a.y - b.y) / 2) * (bow === SEND_BOW ? 0.6 : 0.9) - (a.y < b.y ? 0 : 12), y: (a.y + b.y) / 2 }
    : { x: (a.x + b.x) * inward + (b.y - a.y) * bend, y: (a.y + b.y) * inward - (b.x - a.x) * bend };
  const towards = (point, distance) => {
    const length = Math.hypot(via.x - point.x, via.y - point.y) || 1;
    return { x: point.x + ((via.x - point.x) / length) * distance, y: point.y + ((via.y - point.y) / length) * distance };
  };
  const size = ring.isRoomy ? 10 : 6;
  const [start, tip, end] = [towards(a, ring.radius + 3), towards(b, ring.radius + 3), towards(b, ring.radius + 3 + size)];
  const [dx, dy] = [(tip.y - end.y) * 0.45, (end.x - tip.x) * 0.45];
  return {
    line: `M${start.x} ${start.y}Q${via.x} ${via.y} ${end.x} ${end.y}`,
    head: `M${tip.x} ${tip.y}L${end.x + dx} ${end.y + dy}L${end.x - dx} ${end.y - dy}Z`,
    // A third of the way along, where the opposite arrow has no label.
    label: { x: (4 * start.x + 4 * via.x + end.x) / 9, y: (4 * start.y + 4 * via.y + end.y) / 9 },
  };
}

function sends(link, ring, nodes, busiest) {
  const { line, head } = arrow(link, ring, SEND_BOW);
  const width = 1 + (ring.isRoomy ? 2 : 0.8) * Math.sqrt((link.rate ?? 0) / busiest);
  return svg(
    "g",
    { class: "sends" },
    svg("title", {}, `${nodes[link.from].name} has sent ${format.count(link.total)} to ${nodes[link.to].name}`),
    svg("path", { class: "line", d: line, "stroke-width": width }),
    svg("path", { class: "head", d: head }),
  );
}

function amount(link, ring) {
  const text = link.rate ? `${format.rate(link.rate)}/s` : `${format.rate(link.total)} in all`;
  return svg("text", arrow(link, ring, SEND_BOW).label, text);
}

/** Clear of the messages: round the outside, unless other nodes are in the way there. */
function waitBow({ from, to }, ring) {
  const [a, b] = [ring.places[from], ring.places[to]];
  const turn = a.x * b.y - a.y * b.x;
  if (!ring.isRoomy || Math.abs(turn) < 1) return 0.3;
  if (ring.places.length > 4) return turn > 0 ? -0.2 : 0.3;
  return turn > 0 ? 0.46 : -0.3;
}

function waitsFor(wait, ring, nodes) {
  const { line, head } = arrow(wait, ring, waitBow(wait, ring));
  return svg(
    "g",
    { class: "waits" },
    svg("title", {}, `${nodes[wait.from].name} waits for ${nodes[wait.to].name}`),
    svg("path", { class: "line", d: line }),
    svg("path", { class: "head", d: head }),
  );
}

function node({ name, state }, place, ring, view, label) {
  const isCause = view.causes.has(name);
  return svg(
    "g",
    {
      class: classes("node", state, isCause && "cause", name === view.focus && "focus"),
      transform: `translate(${place.x} ${place.y})`,
      "data-federate": name,
    },
    svg("title", {}, `${name}: ${{ absent: "has not joined", elsewhere: "on another page" }[state] ?? state}`),
    isCause && svg("circle", { class: "halo", r: ring.radius * 1.45 }),
    svg("circle", { r: ring.radius }),
    svg("text", labelling(place, ring), label(name)),
  );
}

function labelling({ angle = 0 }, ring) {
  const [cos, sin, gap] = [Math.cos(angle), Math.sin(angle), ring.radius * 1.45 + 5];
  const side = cos < 0 ? -1 : 1;
  const anchor = side < 0 ? "end" : "start";
  if (ring.isRoomy && Math.abs(cos) < 0.2) return { y: Math.sign(sin) * (gap + 7), "text-anchor": "middle" };
  if (ring.isRoomy) return { x: side * gap, "text-anchor": anchor };
  const degrees = (angle * 180) / Math.PI + (side < 0 ? 180 : 0);
  return { x: side * gap, "text-anchor": anchor, transform: `rotate(${degrees})` };
}
