// The plots over time share one stretch of time. Only those in sight are drawn.

const plots = [...document.querySelectorAll(".plot")].map((frame) => new (frame.matches(".spread") ? SpreadPlot : Plot)(frame));
const overTime = plots.filter((plot) => !(plot instanceof SpreadPlot));
const spans = overTime.flatMap((plot) => plot.packed.map((curve) => curve.span));
const whole = {
  from: spans.reduce((least, [first]) => Math.min(least, first), Infinity),
  to: spans.reduce((greatest, [, last]) => Math.max(greatest, last), 0),
};
if (whole.to === whole.from) whole.to += Math.max(1, whole.to / 10);
const reset = document.getElementById("reset");
const inSight = new Set();
let view = whole;
let frameAsked = false;

function redraw() {
  if (frameAsked) return;
  frameAsked = true;
  requestAnimationFrame(() => {
    frameAsked = false;
    for (const plot of inSight) if (plot.curves) plot.draw(view);
  });
}

function show(from, to) {
  const span = Math.min(Math.max(to - from, whole.to * 1e-13), whole.to - whole.from);
  const start = Math.max(whole.from, Math.min(from, whole.to - span));
  view = span === whole.to - whole.from ? whole : { from: start, to: start + span };
  reset.disabled = view === whole;
  redraw();
}

function zoom(factor, about = (view.from + view.to) / 2) {
  show(about - (about - view.from) * factor, about + (view.to - about) * factor);
}

function pan(share, { from, to } = view) {
  show(from + share * (to - from), to + share * (to - from));
}

const showAll = () => show(whole.from, whole.to);
const KEYS = {
  "+": () => zoom(0.5),
  "=": () => zoom(0.5),
  "-": () => zoom(2),
  0: showAll,
  ArrowLeft: () => pan(-0.2),
  ArrowRight: () => pan(0.2),
};

function listen(plot) {
  const { canvas } = plot;
  const column = (event) => Math.min(Math.max(event.offsetX, plot.left), plot.right);
  canvas.onpointerleave = () => plot.view && plot.point(null);
  if (plot instanceof SpreadPlot) {
    canvas.onpointermove = (event) => plot.view && plot.point(column(event));
    return;
  }
  let drag = null;
  canvas.onpointerdown = (event) => {
    if (event.button !== 0 || !plot.view) return;
    drag = { start: column(event), pans: event.shiftKey, view };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (drag?.pans) pan((drag.start - column(event)) / (plot.right - plot.left), drag.view);
    else if (drag) plot.shade(drag.start, column(event));
    else if (plot.view) plot.point(column(event));
  };
  canvas.onpointerup = (event) => {
    if (drag && !drag.pans && Math.abs(column(event) - drag.start) > 3) {
      show(...[drag.start, column(event)].sort((a, b) => a - b).map((each) => plot.timeAt(each)));
    }
    drag = null;
  };
  canvas.onpointercancel = () => (drag = null);
  canvas.ondblclick = showAll;
  canvas.onwheel = (event) => {
    if (!(event.ctrlKey || event.metaKey) || !plot.view) return;
    event.preventDefault();
    zoom(Math.exp(Math.max(-0.5, Math.min(0.5, event.deltaY / 200))), plot.timeAt(column(event)));
  };
  canvas.onkeydown = (event) => {
    if (!(event.key in KEYS) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    KEYS[event.key]();
  };
}

const load = (plot) => (plot.loading ??= plot.load());
for (const plot of plots) {
  listen(plot);
  const seen = (entries) => {
    if (!entries.at(-1).isIntersecting) return inSight.delete(plot);
    inSight.add(plot);
    load(plot).then(redraw, (error) => (plot.readout.textContent = `Cannot draw this: ${error}`));
  };
  new IntersectionObserver(seen, { rootMargin: "1000px" }).observe(plot.frame);
}
// Printing cannot wait for anything, so the plots out of sight are unpacked beforehand.
setTimeout(async () => {
  for (const plot of plots) await load(plot).catch(() => {});
});
addEventListener("beforeprint", () => plots.forEach((plot) => plot.curves && plot.draw(view)));
if (reset) reset.onclick = showAll;
addEventListener("resize", redraw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);

// Pointing at a federate leaves only its own arrows lit.
const arrows = document.querySelectorAll(".arrow");
for (const node of document.querySelectorAll(".node")) {
  const isOwn = (arrow) => arrow.dataset.ends.split(" ").includes(node.dataset.number);
  node.onpointerenter = () => arrows.forEach((arrow) => arrow.classList.add(isOwn(arrow) ? "lit" : "dim"));
  node.onpointerleave = () => arrows.forEach((arrow) => arrow.classList.remove("lit", "dim"));
}
