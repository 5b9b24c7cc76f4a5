// One plot on a canvas. A value is drawn as holding until the next event.

const COLOURS = 8;
const DASHES = [[], [5, 3], [1, 3]];
const MOST_TOLD = 12;
const LABEL_ROOM = 20;
const LANE_SHIFT = 3;
const [TOP, RIGHT, BOTTOM] = [6, 12, 22];

function element(name, parent, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(name), { className, textContent: text }));
}

class Plot {
  #hidden = new Set();
  #pointer = [null];
  #loading = null;

  constructor(frame) {
    this.frame = frame;
    this.legend = element("div", frame, "lines");
    this.canvas = element("canvas", frame);
    this.canvas.tabIndex = 0;
    this.canvas.setAttribute("role", "img");
    this.canvas.setAttribute("aria-label", `Plot of ${frame.parentNode.firstChild.textContent}`);
    this.band = element("div", frame, "band");
    this.readout = element("output", frame);
  }

  // The curves of text in one plot have the same labels.
  take(packed) {
    [this.packed, this.#loading] = [packed, null];
    const { labels } = packed[0];
    if (labels) this.canvas.style.height = `${TOP + BOTTOM + 20 * (labels.length > MOST_LANES ? 1 : labels.length) + 8}px`;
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

  load() {
    const { packed } = this;
    return (this.#loading ??= Promise.all(packed.map(this.unpack)).then((curves) => packed === this.packed && this.#adopt(curves)));
  }

  #adopt(curves) {
    const isSameLegend = this.curves?.length === curves.length && curves.every((each, n) => each.name === this.curves[n].name);
    this.curves = curves;
    const { labels } = curves[0];
    // Too many different texts for a lane each are marks on one line.
    this.isMarks = labels?.length > MOST_LANES;
    this.lanes = this.isMarks ? [""] : labels;
    curves.forEach((curve, n) => {
      curve.colour = `--series-${n % COLOURS}`;
      curve.dashes = DASHES[Math.floor(n / COLOURS) % DASHES.length];
    });
    if (isSameLegend) return;
    this.legend.replaceChildren();
    for (const { name, colour } of curves.length > 1 || curves[0].name ? curves : []) {
      const button = element("button", this.legend, "", name || "value");
      button.style.setProperty("--tone", `var(${colour})`);
      button.ariaPressed = !this.#hidden.has(name);
      button.title = "Click to hide or show. Shift-click to show alone.";
      button.onclick = ({ shiftKey }) => this.#toggle(name, shiftKey);
    }
  }

  #toggle(name, alone) {
    const names = this.curves.map((each) => each.name);
    const isAlone = this.shown.length === 1 && this.shown[0].name === name;
    if (alone) this.#hidden = new Set(isAlone ? [] : names.filter((each) => each !== name));
    else if (!this.#hidden.delete(name)) this.#hidden.add(name);
    names.forEach((each, n) => (this.legend.children[n].ariaPressed = !this.#hidden.has(each)));
    if (this.view) this.draw(this.view);
  }

  get shown() {
    return this.curves.filter((curve) => !this.#hidden.has(curve.name));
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

    const { shown } = this;
    const { least, greatest, odd, isOddExact } = this.extent(shown, view);
    const [low, high] = lanes ? [-0.6, lanes.length - 0.4] : padded(least, greatest);
    const short = shortenAll(lanes ?? [], LABEL_ROOM);
    const levels = lanes ? lanes.map((label, n) => [n, short.get(label)]) : ticks(low, high, 4);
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
      // Curves in one lane stand a little apart, so that none hides another.
      const shift = lanes ? LANE_SHIFT * (shown.indexOf(curve) - (shown.length - 1) / 2) : 0;
      const oddColumns = this.trace(pen, curve, x, (value) => y(value) + shift);
      pen.fillStyle = colour("--not-finite");
      for (const column of oddColumns) pen.fillRect(column - 1, TOP, 2, 7);
    }
    const range = least > greatest ? "" : `least ${least} · greatest ${greatest}`;
    const texts = this.isMarks ? "Point at a mark to read it." : "";
    const oddCount = odd && `${isOddExact ? "" : "at least "}${odd.toLocaleString("en")} ${this.curves[0].oddWords}`;
    this.summary = lanes ? texts : [range, oddCount, this.scaleNote].filter(Boolean).join(" · ");
    this.point(...this.#pointer);
    this.frame.dataset.view = `${view.from} ${view.to}`;
  }

  // Each column of pixels is drawn from its least to its greatest value, so no spike is lost.
  // Returns the columns with values that are not finite.
  trace(pen, curve, x, y) {
    const { times, values } = curve;
    const [first, end] = inView(curve, this.view);
    const oddColumns = new Set();
    const isSparse = end - first < (this.right - this.left) / 6;
    let held = null;
    pen.beginPath();
    for (let n = first; n < end; ) {
      const column = Math.max(x(times[n]), -10);
      const next = isSparse || column < 0 ? -Infinity : this.timeAt(Math.floor(column) + 1);
      let [least, greatest] = [Infinity, -Infinity];
      do {
        const value = values[n];
        if (!Number.isFinite(value)) {
          if (!isAbsent(curve, n)) oddColumns.add(column);
        } else {
          if (value < least) least = value;
          if (value > greatest) greatest = value;
        }
      } while (++n < end && times[n] < next);
      if (this.isMarks) {
        if (least <= greatest) pen.fillRect(column - 0.75, y() - 7, 1.5, 14);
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
    if (held !== null) pen.lineTo(Math.max(-10, x(Math.min(curve.until ?? Infinity, this.view.to))), held);
    [pen.lineWidth, pen.lineJoin] = [1.4, "round"];
    pen.stroke();
    return oddColumns;
  }

  timeAt(column) {
    const { from, to } = this.view;
    return from + ((column - this.left) / (this.right - this.left)) * (to - from);
  }

  columnOf({ clientX }) {
    return Math.min(Math.max(clientX - this.canvas.getBoundingClientRect().left, this.left), this.right);
  }

  // Tell what lies within `reach` pixels of a column, or with null the extremes in view.
  point(column, reach) {
    this.#pointer = [column, reach];
    this.shade(column, column);
    this.readout.textContent = (column !== null && this.tell(column, reach)) || this.summary;
  }

  tell(column, reach) {
    const { shown } = this;
    let last = "";
    const told = shown.slice(0, MOST_TOLD).flatMap((curve) => {
      const name = curve.name && `${curve.name} = `;
      const points = pointsAt(curve, this.timeAt(column - reach), this.timeAt(column + reach));
      if (!points.length) return `${name}no value`;
      return points.map((n) => {
        const value = isAbsent(curve, n) ? "no value" : (curve.labels?.[curve.values[n]] ?? curve.values[n]);
        const microstep = isAbsent(curve, n) ? -1 - curve.microsteps[n] : curve.microsteps[n];
        const when = `${timeText(curve.times[n])}, microstep ${microstep}: `;
        const text = `${when === last ? "" : when}${name}${value}`;
        last = when;
        return text;
      });
    });
    if (shown.length > MOST_TOLD) told.push(`and ${shown.length - MOST_TOLD} more`);
    return told.join(" · ");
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
