// On a slide, plots take the height that the heading, text and controls leave.

const [SHORTEST, TALLEST] = [280, 460]; // px; a shorter plot cannot be read from the back of a hall

/** Give the slide's plots all the free height, up to `limit` each. */
export function fitPlots(slide, limit = TALLEST) {
  const plots = [...slide.querySelectorAll(".pp-canvas")].filter((plot) => plot.offsetHeight);
  if (!plots.length || !slide.closest(".pp-deck")) return;
  const rows = new Set(plots.map((plot) => Math.round(plot.getBoundingClientRect().top))).size;
  const stage = slide.offsetHeight;
  slide.style.height = "auto";
  const height = plots[0].offsetHeight + Math.floor((stage - slide.offsetHeight - 1) / rows);
  slide.style.height = "";
  slide.style.setProperty("--pp-fitted-height", `${Math.max(SHORTEST, Math.min(height, limit))}px`);
}

/** A legend may grow a line. Plots then only shrink, or they would pump during a drag. */
export function keepPlotsFitted(slide) {
  const fitted = () => Number.parseInt(slide.style.getPropertyValue("--pp-fitted-height")) || TALLEST;
  const watcher = new ResizeObserver(() => requestAnimationFrame(() => fitPlots(slide, fitted())));
  for (const widget of slide.querySelectorAll(".pp-widget")) watcher.observe(widget);
}
