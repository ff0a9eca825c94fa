// One picture: its canvas, zoom buttons, and a legend for what has no name on the canvas.

const LEGEND_KEYS = ["kind", "label", "color", "opacity", "width", "dash", "marker", "size", "hatch"];

class Panel {
  constructor(board, index) {
    Object.assign(this, { board, index, paints: 0, width: 0, height: 0, names: new Names(), backdrop: new Backdrop() });
    this.canvas = make("canvas", { class: "pp-canvas", tabindex: 0, "data-frame": 0, "data-lm-suppress-shortcuts": "true" });
    this.hand = new Hand(this, board);
    const tool = (sign, label, onclick) => button(sign, onclick, { "aria-label": label, title: label, tabindex: -1 });
    this.homeButton = tool("↺", "Undo zoom", () => this.hand.home());
    this.zoomButtons = make("div", { class: "pp-zoom" }, this.homeButton,
      tool("+", "Zoom in", () => this.hand.zoom(1 / 1.5)), tool("−", "Zoom out", () => this.hand.zoom(1.5)));
    const legend = make("ul", { class: "pp-legend", "aria-label": "Legend" });
    this.showLegend = whenChanged(([, entries]) => {
      // Entries come and go during a drag. A legend that never shrinks keeps the page below it still.
      const layout = `${this.width} ${this.height} ${board.theme.size}`;
      legend.style.minHeight = layout === this.legendLayout ? `${legend.offsetHeight}px` : "";
      this.legendLayout = layout;
      // A screen reader cannot see the canvas, so it is told of every entry.
      legend.replaceChildren(...entries.map((mark) => (mark.named
        ? make("li", { class: "pp-voice" }, ...rich(mark.label))
        : make("li", { class: mark.marker === mark.label && "pp-tabled" }, swatch(board.theme, mark), make("span", {}, ...rich(mark.label))))));
    });
    this.showState = whenChanged(([driving, stale, zoomed, framed]) => {
      this.canvas.setAttribute("role", driving ? "application" : "img");
      this.element.classList.toggle("pp-stale", stale);
      this.homeButton.hidden = !zoomed;
      this.zoomButtons.hidden = !framed;
    });
    this.element = make("figure", { class: "pp-panel" }, this.canvas, this.zoomButtons, legend);
    this.resizing = new ResizeObserver(() => {
      [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
      board.restyle();
    });
    this.resizing.observe(this.canvas);
  }

  show(data) {
    if (this.paints && this.share === this.board.toolbar.share && alike(data, this.data)) {
      this.canvas.dataset.frame = ++this.paints;
      return;
    }
    this.data = data;
    if (!data.zoomed || !this.home) this.home = [data.x.span[0], data.y.span[0]];
    this.canvas.setAttribute("aria-label", data.description || "A picture that follows the sliders");
    this.showState([data.drives.some(Boolean), data.stale, data.zoomed, data.frame]);
    this.paint();
  }

  paint() {
    const { canvas, data, width, height, names } = this, { theme, toolbar } = this.board;
    if (!width || !height || !theme) return; // On a hidden slide; the observer calls again when it shows.
    const [w, h] = [Math.round(width * theme.ratio), Math.round(height * theme.ratio)];
    if (canvas.width !== w || canvas.height !== h) Object.assign(canvas, { width: w, height: h });
    const context = canvas.getContext("2d"), box = this.backdrop.fit(theme, data, width, height);
    if (box !== this.box) canvas.dataset.plot = [box.x, box.y, box.w, box.h];
    this.box = box;
    this.arrangeNames(context);
    this.backdrop.paint(context, data.marks.map((mark) => (mark.kind === "Arrows" ? names.cleared(mark) : mark)));
    names.paint(context);
    this.share = toolbar.share;
    if (toolbar.share > 0) paintCursor(context, theme, data, box, toolbar.share);
    if (this.hand.aim) this.paintAim(context, theme, box);
    canvas.dataset.frame = ++this.paints;

    const labelled = data.marks.filter((mark, i, all) => mark.label && all.findIndex((m) => m.label === mark.label) === i);
    const entry = (mark) => ({ ...Object.fromEntries(LEGEND_KEYS.map((key) => [key, mark[key]])), named: names.named.has(mark.label) });
    this.showLegend([theme, labelled.map(entry), width, height]);
  }

  // Not for each step of the time cursor, which changes none of these.
  arrangeNames(context) {
    const { data, box, names, board: { theme, moving } } = this, reasons = [data, box, moving];
    if (reasons.every((reason, i) => reason === this.arranged?.[i])) return;
    this.arranged = reasons;
    names.arrange(context, theme, box, data.marks, moving);
    const pixels = (edges) => edges.map((edge) => Math.round(edge * names.cell));
    this.canvas.dataset.names = JSON.stringify(names.shown.map(({ label, frame, leader }) => [label, pixels(frame), pixels(leader)]));
  }

  paintAim(context, theme, box) {
    const [u, v] = this.hand.aim, color = this.hand.held === null ? "ink" : "gold";
    const points = [0, v, 1, v, NaN, NaN, u, 0, u, 1];
    paintMark(context, theme, box, { kind: "Line", points, color, width: 1.2, dash: "dashed", opacity: 0.7 });
  }

  dispose() {
    this.resizing.disconnect();
    this.element.remove();
  }
}
