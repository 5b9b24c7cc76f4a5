// One plot on a canvas. A value is drawn as holding until the next event.

const MOST_LANES = 12;
const COLOURS = 8;
const DASHES = [[], [5, 3], [1, 3]];
const MOST_TOLD = 12;
const [TOP, RIGHT, BOTTOM] = [6, 12, 22];

function element(name, parent, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(name), { className, textContent: text }));
}

// Texts that begin alike, such as the lines of a log, mostly differ at their end.
function shortened(label) {
  const signs = [...label];
  return signs.length > 20 ? `${signs.slice(0, 10).join("")}…${signs.slice(-9).join("")}` : label;
}

class Plot {
  constructor(frame) {
    this.frame = frame;
    this.packed = JSON.parse(frame.firstChild.textContent);
    frame.firstChild.remove();
    const { labels } = this.packed[0];
    // Too many different texts for a lane each are marks on one line.
    this.lanes = labels && (labels.length <= MOST_LANES ? labels : [""]);
    this.isMarks = labels?.length > MOST_LANES;
    this.legend = element("div", frame, "legend");
    this.canvas = element("canvas", frame);
    this.canvas.tabIndex = 0;
    this.canvas.setAttribute("role", "img");
    this.canvas.setAttribute("aria-label", `Plot of ${frame.parentNode.firstChild.textContent}`);
    if (this.lanes) this.canvas.style.height = `${TOP + BOTTOM + 20 * this.lanes.length + 8}px`;
    this.band = element("div", frame, "band");
    this.readout = element("output", frame);
  }

  unpack(packed) {
    return unpack(packed);
  }

  extent(curves, view) {
    return extent(curves, view);
  }

  // The places on the horizontal axis that get a line, each with its label.
  columnTicks(view, width) {
    const digits = Math.log10(view.to / (view.to - view.from));
    return timeTicks(view.from, view.to, Math.max(2, width / (85 + 8 * digits)));
  }

  async load() {
    this.curves = await Promise.all(this.packed.map(this.unpack));
    this.curves.forEach((curve, n) => {
      curve.colour = `--series-${n % COLOURS}`;
      curve.dashes = DASHES[Math.floor(n / COLOURS) % DASHES.length];
      if (!curve.name && this.curves.length === 1) return;
      const button = element("button", this.legend, "", curve.name || "value");
      button.style.setProperty("--tone", `var(${curve.colour})`);
      button.ariaPressed = true;
      button.title = "Click to hide or show. Shift-click to show alone.";
      button.onclick = ({ shiftKey }) => {
        const isAlone = this.curves.every((each) => each.shown === (each === curve));
        if (shiftKey) for (const each of this.curves) each.shown = isAlone || each === curve;
        else curve.shown = !curve.shown;
        this.curves.forEach((each, n) => (this.legend.children[n].ariaPressed = each.shown));
        this.draw(this.view);
      };
    });
  }

  draw(view) {
    this.view = view;
    const { canvas, lanes } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "11px system-ui, sans-serif";
    const style = getComputedStyle(canvas);
    const colour = (name) => style.getPropertyValue(name);

    const shown = this.curves.filter((curve) => curve.shown);
    const { least, greatest, odd } = this.extent(shown, view);
    const [low, high] = lanes ? [-0.6, lanes.length - 0.4] : padded(least, greatest);
    const levels = lanes
      ? lanes.map((label, n) => [n, shortened(label)])
      : ticks(low, high, 4);
    this.left = 10 + Math.max(44, ...levels.map(([, label]) => pen.measureText(label).width));
    this.right = width - RIGHT;
    const x = scale(view.from, view.to, this.left, this.right);
    const y = this.isMarks ? () => (height - BOTTOM + TOP) / 2 : scale(low, high, height - BOTTOM, TOP);

    [pen.strokeStyle, pen.fillStyle] = [colour("--rule"), colour("--faint")];
    [pen.textAlign, pen.textBaseline] = ["right", "middle"];
    for (const [value, label] of levels) {
      pen.strokeRect(this.left, Math.round(y(value)) + 0.5, this.right - this.left, 0);
      pen.fillText(label, this.left - 6, y(value));
    }
    pen.textAlign = "center";
    for (const [time, label] of this.columnTicks(view, width)) {
      pen.strokeRect(Math.round(x(time)) + 0.5, TOP, 0, height - BOTTOM - TOP);
      const half = pen.measureText(label).width / 2;
      pen.fillText(label, Math.min(Math.max(x(time), half), width - half), height - 9);
    }

    pen.rect(this.left - 3, 0, this.right - this.left + 6, height);
    pen.clip();
    for (const curve of shown) {
      pen.strokeStyle = pen.fillStyle = colour(curve.colour);
      pen.setLineDash(curve.dashes);
      const gaps = this.trace(pen, curve, x, y);
      pen.fillStyle = colour("--bad");
      for (const column of gaps) pen.fillRect(column - 1, TOP, 2, 7);
    }
    const range = least > greatest ? "" : `least ${brief(least)} · greatest ${brief(greatest)}`;
    const texts = this.isMarks ? "Point at a mark to read it." : "";
    this.summary = lanes ? texts : [range, odd ? `${odd} not finite` : ""].filter(Boolean).join(" · ");
    this.point(null);
    this.frame.dataset.view = `${view.from} ${view.to}`;
  }

  // Each column of pixels is drawn from its least to its greatest value, so no spike is lost.
  // Returns the columns with values that are not finite.
  trace(pen, curve, x, y) {
    const { times, values } = curve;
    const [first, end] = inView(curve, this.view);
    const gaps = new Set();
    const isSparse = end - first < (this.right - this.left) / 6;
    let held = null;
    pen.beginPath();
    for (let n = first; n < end; ) {
      const column = Math.max(x(times[n]), -10);
      const next = isSparse || column < 0 ? -Infinity : this.timeAt(Math.floor(column) + 1);
      let [least, greatest] = [Infinity, -Infinity];
      do {
        const value = values[n];
        if (!Number.isFinite(value)) gaps.add(column);
        else {
          if (value < least) least = value;
          if (value > greatest) greatest = value;
        }
      } while (++n < end && times[n] < next);
      if (this.isMarks) {
        pen.fillRect(column - 0.75, y() - 7, 1.5, 14);
        continue;
      }
      if (held !== null) pen.lineTo(column, held);
      if (least <= greatest) {
        pen[held === null ? "moveTo" : "lineTo"](column, y(least));
        pen.lineTo(column, y(greatest));
        if (isSparse) pen.fillRect(column - 2, y(least) - 2, 4, 4);
        else if (held === null) pen.fillRect(column - 1, y(least) - 1, 2, 2);
      }
      held = Number.isFinite(values[n - 1]) ? y(values[n - 1]) : null;
      if (held !== null) pen.lineTo(column, held);
    }
    if (held !== null && end < times.length) pen.lineTo(this.right, held);
    [pen.lineWidth, pen.lineJoin] = [1.4, "round"];
    pen.stroke();
    return gaps;
  }

  timeAt(column) {
    const { from, to } = this.view;
    return from + ((column - this.left) / (this.right - this.left)) * (to - from);
  }

  // Tell the events nearest to a column, in full, or with null the extremes in view.
  point(column) {
    this.shade(column, column);
    let last = "";
    const shown = this.curves.filter((each) => each.shown && column !== null);
    const told = shown.slice(0, MOST_TOLD).map((curve) => {
      const n = nearest(curve, this.timeAt(column));
      const value = curve.labels ? curve.labels[curve.values[n]] : curve.values[n];
      const when = `${timeText(curve.times[n])}, microstep ${curve.microsteps[n]}: `;
      const text = `${when === last ? "" : when}${curve.name && `${curve.name} = `}${value}`;
      last = when;
      return text;
    });
    if (shown.length > MOST_TOLD) told.push(`and ${shown.length - MOST_TOLD} more`);
    this.readout.textContent = told.join(" · ") || this.summary;
  }

  shade(from, to) {
    this.band.hidden = from === null;
    Object.assign(this.band.style, {
      left: `${Math.min(from, to)}px`,
      width: `${Math.abs(to - from)}px`,
      top: `${this.canvas.offsetTop + TOP}px`,
      height: `${this.canvas.clientHeight - TOP - BOTTOM}px`,
    });
  }
}
