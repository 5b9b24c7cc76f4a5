// The plots of a launched run's recorders.

import { html, show } from "./dom.js";
import { Gallery, setEpoch } from "./plots.js";
import { pager } from "./tables.js";

const gallery = new Gallery(document.getElementById("reset"));
let figures = new Map();
let drawn = null;

/** A figure's elements are kept between answers, so that the pointer and the hidden lines are. */
export function drawPlots(plots) {
  if (plots === drawn) return;
  drawn = plots;
  document.getElementById("recorded").hidden = !plots?.total;
  if (!plots) return;
  setEpoch(plots.epoch);
  show("plot-pager", pager("plot", plots));
  figures = new Map(plots.rows.map(({ title }) => [title, figures.get(title) ?? emptyFigure(title)]));
  const curves = new Map();
  for (const row of plots.rows) {
    const { element, size, remarks, frames } = figures.get(row.title);
    size.textContent = row.size;
    remarks.textContent = row.remarks.join(" ");
    while (frames.length > row.plots.length) frames.pop().remove();
    while (frames.length < row.plots.length) frames.push(element.insertBefore(html("div", { class: "plot" }), remarks));
    frames.forEach((frame, n) => curves.set(frame, row.plots[n]));
  }
  const parent = document.getElementById("figures");
  const elements = [...figures.values()].map((each) => each.element);
  if (elements.length !== parent.children.length || elements.some((each, n) => each !== parent.children[n])) {
    parent.replaceChildren(...elements);
  }
  gallery.set(curves);
}

function emptyFigure(title) {
  const [size, remarks] = [html("span"), html("p", { class: "hint" })];
  const element = html("figure", {}, html("figcaption", {}, html("b", {}, title), " ", size), remarks);
  return { element, size, remarks, frames: [] };
}
