// A study's plot: a metric against a varied key. A point is a mean, with a bar from least to greatest.

const MOST_LABELLED = 12;
const DODGE = 4;

class SpreadPlot extends Plot {
  take(packed) {
    super.take(packed);
    const { categories } = this.packed[0];
    const values = [...new Set(this.packed.flatMap(({ points }) => points.map(([value]) => value)))].sort((a, b) => a - b);
    // Values that are far apart in size were most likely chosen by factors.
    this.isLogarithmic = !categories && values.length > 2 && values[0] > 0 && values.at(-1) >= 100 * values[0] &&
      values[values.length >> 1] < values.at(-1) / 4;
    this.place = this.isLogarithmic ? Math.log10 : (value) => value;
    this.label = (value) => (categories ? categories[value] : String(value));
    this.values = categories ? [...categories.keys()] : values;
    const [from, to] = categories ? [-0.5, categories.length - 0.5] : padded(this.place(values[0]), this.place(values.at(-1)));
    this.span = { from, to };
    this.scaleNote = this.isLogarithmic && "the horizontal scale is logarithmic";
  }

  unpack({ name, isJoined, points }) {
    const named = ([value, mean, least, greatest, seeds, runs]) => ({ value, mean, least, greatest, seeds, runs });
    return { name, isJoined, points: points.map(named) };
  }

  draw() {
    super.draw(this.span);
  }

  extent(curves) {
    const points = curves.flatMap((curve) => curve.points);
    return { least: Math.min(...points.map((each) => each.least)), greatest: Math.max(...points.map((each) => each.greatest)), odd: 0 };
  }

  columnTicks(view, width) {
    const { categories } = this.packed[0];
    if (!categories && this.values.length > MOST_LABELLED) {
      const round = ticks(view.from, view.to, Math.max(2, width / 90));
      return this.isLogarithmic ? round.map(([power]) => [power, String(Number((10 ** power).toPrecision(3)))]) : round;
    }
    // The values themselves, less those whose labels would overlap.
    const x = scale(view.from, view.to, this.left, this.right);
    const short = shortenAll(categories ?? [], LABEL_ROOM);
    let free = -Infinity;
    return this.values
      .map((value) => [this.place(value), categories ? short.get(categories[value]) : brief(value)])
      .filter(([place, label]) => {
        const half = 3.2 * label.length + 3;
        if (x(place) - half < free) return false;
        free = x(place) + half;
        return true;
      });
  }

  trace(pen, curve, x, y) {
    // Each line stands a little aside, so that no bar hides another.
    const aside = DODGE * (this.curves.indexOf(curve) - (this.curves.length - 1) / 2);
    const column = ({ value }) => x(this.place(value)) + aside;
    pen.lineWidth = 1.4;
    pen.beginPath();
    if (curve.isJoined) for (const each of curve.points) pen.lineTo(column(each), y(each.mean));
    pen.stroke();
    pen.setLineDash([]);
    for (const each of curve.points) {
      pen.beginPath();
      pen.arc(column(each), y(each.mean), curve.points.length > 100 ? 1.6 : 2.8, 0, 2 * Math.PI);
      pen.fill();
      if (each.least === each.greatest) continue;
      pen.fillRect(column(each) - 0.6, y(each.greatest), 1.2, y(each.least) - y(each.greatest));
      for (const end of [each.least, each.greatest]) pen.fillRect(column(each) - 3, y(end) - 0.6, 6, 1.2);
    }
    return [];
  }

  // Tell the cases nearest to a column.
  tell(column) {
    const cases = this.shown.flatMap(({ name, points }) => points.map((each) => ({ name, ...each })));
    const distance = ({ value }) => Math.abs(this.place(value) - this.timeAt(column));
    const least = Math.min(...cases.map(distance));
    const near = cases.filter((each) => distance(each) === least);
    const told = near.slice(0, MOST_TOLD).map(({ name, mean, least, greatest, seeds, runs }) => {
      const spread = seeds > 1 ? `${brief(least)} to ${brief(greatest)} over ${seeds} seeds, ` : "";
      return `${name && `${name}: `}${brief(mean)} (${spread}run ${runs})`;
    });
    if (near.length > MOST_TOLD) told.push(`and ${near.length - MOST_TOLD} more`);
    return near.length > 0 && `At ${this.label(near[0].value)}: ${told.join(" · ")}`;
  }
}
