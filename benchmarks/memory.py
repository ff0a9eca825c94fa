"""The kernel's memory over 5,000 slider moves under Voila: `python -m benchmarks.memory`."""

import tempfile
from pathlib import Path

from benchmarks import redraw, scenes
from tests.browser import harness

# Every move is to a new value, so no cache can answer it, and waits for its frame.
MOVES = """async ([first, count]) => {
  const slider = document.querySelector(".noUi-target").noUiSlider;
  const canvas = document.querySelector(".pp-canvas");
  for (let i = first; i < first + count; i++) await new Promise((resolve) => {
    const watcher = new MutationObserver(() => { watcher.disconnect(); resolve(); });
    watcher.observe(canvas, { attributeFilter: ["data-frame"] });
    slider.set(1 + 6 * ((i * 0.6180339887) % 1));
  });
}"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        harness.write_notebook(Path(folder, "ours.ipynb"), redraw.cell(scenes.ours))
        with (
            harness.serving(folder) as server,
            harness.chromium() as browser,
            harness.visitor(browser) as visit,
        ):
            page = visit.open(server.lesson("ours"))
            [kernel] = server.kernels()
            for done in range(0, 5001, 500):
                if done:
                    page.evaluate(MOVES, [done - 500, 500])
                print(f"after {done:5} moves: {kernel.memory_info().rss / 2**20:6.1f} MiB", flush=True)


if __name__ == "__main__":
    main()
