// What the mouse, the keys and the fingers do on a plot.

const MOUSE_REACH = 3;
const FINGER_REACH = 10;

const KEYS = {
  "+": (gallery) => gallery.zoom(0.5),
  "=": (gallery) => gallery.zoom(0.5),
  "-": (gallery) => gallery.zoom(2),
  0: (gallery) => gallery.showAll(),
  ArrowLeft: (gallery) => gallery.pan(-0.2),
  ArrowRight: (gallery) => gallery.pan(0.2),
};

function listen(plot, gallery) {
  const { canvas } = plot;
  const zooms = !(plot instanceof SpreadPlot);
  const handlers = { mouse: mouseHandlers(plot, gallery, zooms), touch: touchHandlers(plot, gallery, zooms) };
  for (const type of ["down", "move", "up", "cancel", "leave"]) {
    canvas.addEventListener(`pointer${type}`, (event) => {
      if (plot.view) handlers[event.pointerType === "touch" ? "touch" : "mouse"][type]?.(event, plot.columnOf(event));
    });
  }
  if (!zooms) return;
  canvas.ondblclick = () => gallery.showAll();
  canvas.onwheel = (event) => {
    if (!(event.ctrlKey || event.metaKey) || !plot.view) return;
    event.preventDefault();
    gallery.zoom(Math.exp(Math.max(-0.5, Math.min(0.5, event.deltaY / 200))), plot.timeAt(plot.columnOf(event)));
  };
  canvas.onkeydown = (event) => {
    if (!(event.key in KEYS) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    KEYS[event.key](gallery);
  };
}

function mouseHandlers(plot, gallery, zooms) {
  let drag = null;
  return {
    down(event, column) {
      if (event.button !== 0 || !zooms) return;
      drag = { start: column, pans: event.shiftKey, view: gallery.view };
      plot.canvas.setPointerCapture(event.pointerId);
    },
    move(event, column) {
      if (drag?.pans) gallery.pan((drag.start - column) / (plot.right - plot.left), drag.view);
      else if (drag) plot.shade(drag.start, column);
      else plot.point(column, MOUSE_REACH);
    },
    up(event, column) {
      if (drag && !drag.pans && Math.abs(column - drag.start) > MOUSE_REACH) {
        gallery.show(...[drag.start, column].sort((a, b) => a - b).map((each) => plot.timeAt(each)));
        plot.point(null);
      }
      drag = null;
    },
    cancel: () => (drag = null),
    leave: () => plot.point(null),
  };
}

/** One finger reads, and its readout stays when it lifts. Of two, each keeps the time that it is on. */
function touchHandlers(plot, gallery, zooms) {
  const fingers = new Map();
  let pinches = false;
  const lift = (event) => {
    fingers.delete(event.pointerId);
    pinches &&= fingers.size > 0;
  };
  return {
    down(event, column) {
      fingers.set(event.pointerId, { column });
      for (const finger of fingers.values()) finger.time = plot.timeAt(finger.column);
      pinches ||= zooms && fingers.size > 1;
      plot.point(pinches ? null : column, FINGER_REACH);
    },
    move(event, column) {
      if (!fingers.has(event.pointerId)) return;
      fingers.get(event.pointerId).column = column;
      if (!pinches) return plot.point(column, FINGER_REACH);
      const [one, other] = fingers.values();
      const perColumn = other && (other.time - one.time) / (other.column - one.column);
      if (!(perColumn > 0 && perColumn < Infinity)) return;
      gallery.show(...[plot.left, plot.right].map((edge) => one.time + (edge - one.column) * perColumn));
    },
    up: lift,
    cancel: lift,
  };
}
