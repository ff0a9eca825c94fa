// The strip above the pictures when there are counts: the misfit, the Fit button, and what a fit found.

class CountsBar {
  constructor(board) {
    this.misfit = make("b", { class: "pp-misfit" });
    const scale = make("select", { "aria-label": "Measure the misses on", onchange: () => {
      board.outbox.click({ type: "scale", scale: scale.value });
      scale.value = this.scale; // Python may refuse; its answer sets the menu.
    } });
    this.button = button("Fit", () => board.outbox.click({ type: "fit" }), { class: "pp-fit" });
    const estimates = make("ul", { class: "pp-estimates", "aria-label": "Estimates with standard errors" });
    this.element = make("div", { class: "pp-counts", hidden: true },
      make("span", {}, "Misfit ", this.misfit, " on ", scale), this.button, estimates);

    this.showScales = whenChanged((scales) => {
      scale.replaceChildren(...scales.map(([value, words, selected]) => make("option", { value, selected }, words)));
      this.scale = scale.value;
    });
    this.showEstimates = whenChanged((texts = []) => {
      estimates.replaceChildren(...texts.map((text) => make("li", {}, ...rich(text))));
      if (texts.length) board.announce(`Fitted, with a misfit of ${this.misfit.textContent}.`);
    });
  }

  show(counts) {
    if (this.element.hidden !== !counts) this.element.hidden = !counts;
    if (!counts) return;
    this.misfit.textContent = counts.misfit;
    this.button.textContent = counts.fitting ? "Stop" : "Fit";
    this.showScales(counts.scales);
    this.showEstimates(counts.estimates);
  }
}
