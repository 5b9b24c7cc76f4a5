// The plots of a page. Those over time share one stretch of time, and only those in sight are drawn.

export class Gallery {
  #plots = new Map();
  #inSight = new Set();
  #zoomed = null;
  #whole = { from: 0, to: 1 };
  #isFrameAsked = false;
  #reset;
  #sight = new IntersectionObserver((entries) => entries.forEach((each) => this.#see(each)), { rootMargin: "1000px" });

  /** `reset` is the button that shows all, if the page has one. */
  constructor(reset) {
    this.#reset = reset;
    if (reset) reset.onclick = () => this.showAll();
    addEventListener("resize", () => this.#redraw());
    addEventListener("beforeprint", () => this.#draw(this.#plots.values()));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#redraw());
  }

  get view() {
    return this.#zoomed ?? this.#whole;
  }

  /** `frames` maps elements to their packed curves. One that is given again keeps its pointer and its hidden lines. */
  set(frames) {
    for (const [frame, plot] of this.#plots) {
      if (frames.has(frame)) continue;
      this.#sight.unobserve(frame);
      this.#inSight.delete(plot);
      this.#plots.delete(frame);
    }
    for (const [frame, packed] of frames) {
      if (!this.#plots.has(frame)) {
        this.#plots.set(frame, new (frame.matches(".spread") ? SpreadPlot : Plot)(frame));
        listen(this.#plots.get(frame), this);
        this.#sight.observe(frame);
      }
      this.#plots.get(frame).take(packed);
    }
    const spans = [...frames.values()].flat().map((curve) => curve.span).filter(Boolean);
    const from = spans.reduce((least, [first]) => Math.min(least, first), Infinity);
    const to = spans.reduce((greatest, [, last]) => Math.max(greatest, last), 0);
    this.#whole = { from, to: to === from ? to + Math.max(1, to / 10) : to };
    for (const plot of this.#inSight) this.#load(plot);
  }

  /** Printing cannot wait for anything, so a page that may be printed unpacks all beforehand. */
  async unpackAll() {
    for (const plot of this.#plots.values()) await plot.load().catch(() => {});
  }

  show(from, to) {
    const whole = this.#whole;
    const span = Math.min(Math.max(to - from, whole.to * 1e-13), whole.to - whole.from);
    const start = Math.max(whole.from, Math.min(from, whole.to - span));
    this.#zoomed = span === whole.to - whole.from ? null : { from: start, to: start + span };
    this.#reset.disabled = !this.#zoomed;
    this.#redraw();
  }

  showAll() {
    this.show(this.#whole.from, this.#whole.to);
  }

  zoom(factor, about = (this.view.from + this.view.to) / 2) {
    this.show(about - (about - this.view.from) * factor, about + (this.view.to - about) * factor);
  }

  pan(share, { from, to } = this.view) {
    this.show(from + share * (to - from), to + share * (to - from));
  }

  #see({ target, isIntersecting }) {
    const plot = this.#plots.get(target);
    if (!plot || !isIntersecting) return this.#inSight.delete(plot);
    this.#inSight.add(plot);
    this.#load(plot);
  }

  #load(plot) {
    plot.load().then(
      () => this.#redraw(),
      (error) => (plot.readout.textContent = `Cannot draw this: ${error}`),
    );
  }

  #redraw() {
    if (this.#isFrameAsked) return;
    this.#isFrameAsked = true;
    requestAnimationFrame(() => {
      this.#isFrameAsked = false;
      this.#draw(this.#inSight);
    });
  }

  #draw(plots) {
    for (const plot of plots) if (plot.curves) plot.draw(this.view);
  }
}
