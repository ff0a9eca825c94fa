"""Key press to redrawn picture, under Voila in Chromium: `python -m benchmarks.redraw [--lessons]`.

The page keeps the time, from the key event until the new picture's pixels exist. The usual notebook
(the baseline), ours and an empty round trip (the floor) take turns, so that they meet the same machine.
"""

import argparse
import inspect
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from playwright.sync_api import Locator, Page

from benchmarks import scenes
from tests.browser import harness
from tests.lessons.running import LESSONS

SCREEN = {"width": 1280, "height": 900}
STOPWATCH = """
addEventListener("keydown", (event) => {
  const root = event.target.closest(".pp-explorer") ?? document.body;
  window.lap = new Promise((resolve) => {
    const watcher = new MutationObserver(async (changes) => {
      const added = changes.flatMap((change) => [...change.addedNodes]);
      const image = added.map((node) => node.querySelector?.("img")).find(Boolean);
      if (!image && !changes.some((change) => change.type === "attributes")) return;
      watcher.disconnect();
      // Both kinds of picture are lazy: an image is not yet decoded, and a canvas not yet rasterised.
      if (image) await image.decode();
      for (const canvas of root.querySelectorAll("canvas[data-frame]"))
        canvas.getContext("2d").getImageData(0, 0, 1, 1);
      resolve(performance.now() - event.timeStamp);
    });
    watcher.observe(root, { subtree: true, childList: true, attributeFilter: ["data-frame"] });
  });
}, true);
"""
TURN = """(handle, key) => {
  const slider = handle.closest(".noUi-target").noUiSlider, [position] = slider.getPositions();
  return position > 99.9 ? "ArrowLeft" : position < 0.1 ? "ArrowRight" : key;
}"""


def cell(scene: Callable[[], object]) -> str:
    return f"{inspect.getsource(scenes)}\n{scene.__name__}()"


def open_page(stack: ExitStack, browser: object, url: str, shows: str) -> Page:
    page = stack.enter_context(harness.visitor(browser, viewport=SCREEN)).page
    page.add_init_script(STOPWATCH)
    page.goto(url)
    page.wait_for_selector(shows)
    page.wait_for_selector("html[data-state=ready]")
    return page


def presses(handle: Locator, count: int) -> list[float]:
    """Milliseconds for each press, going up the slider and turning round at its ends."""
    handle.focus()
    laps, key = [], "ArrowRight"
    for _ in range(count):
        key = handle.evaluate(TURN, key)
        handle.page.keyboard.press(key)
        time.sleep(0.07)  # Asking at once would put the browser's driver on the cores that are being timed.
        laps.append(handle.page.evaluate("lap"))
    return laps


def settling(handle: Locator) -> float:
    """Milliseconds from the end of a long drag until the last frame that it causes."""
    page, root = handle.page, handle.locator("xpath=ancestor::*[contains(@class, 'pp-explorer')]")
    handle.hover()
    track = handle.locator("xpath=ancestor::*[contains(@class, 'noUi-base')]").bounding_box()
    assert track
    root.evaluate(
        """root => { window.last = {}; root.onpointermove = (event) => (last.moved = event.timeStamp);
        const board = root.querySelector(".pp-board");
        window.watcher?.disconnect();
        // A frame that only completes slow layers is no backlog.
        let pending = false;
        window.watcher = new MutationObserver(() => {
          if (!pending || "pending" in board.dataset) last.drawn = performance.now();
          pending = "pending" in board.dataset;
        });
        watcher.observe(board, {subtree: true, attributeFilter: ["data-frame"]}); }"""
    )
    page.mouse.down()
    for share in (0.9, 0.1, 0.6):
        page.mouse.move(track["x"] + share * track["width"], track["y"], steps=20)
    page.mouse.up()
    page.wait_for_timeout(130)
    return max(0.0, page.evaluate("last.drawn - last.moved"))


def summary(laps: list[float], baseline: float) -> str:
    median = statistics.median(laps)
    return f"median {median:6.1f} ms   95th {np.percentile(laps, 95):6.1f} ms   {baseline / median:5.1f} x"


def scene_race(browser: object, rounds: int) -> float:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        shows = {
            scenes.baseline: ".widget-output img",
            scenes.ours: "[data-plot]",
            scenes.floor: "[data-frame]",
        }
        for scene in shows:
            harness.write_notebook(Path(folder, f"{scene.__name__}.ipynb"), cell(scene))
        server = stack.enter_context(harness.serving(folder))
        handles = {
            scene.__name__: open_page(stack, browser, server.lesson(scene.__name__), selector).locator(
                ".noUi-handle"
            )
            for scene, selector in shows.items()
        }
        laps: dict[str, list[float]] = {name: [] for name in handles}
        for _ in range(rounds):
            for name, handle in handles.items():
                handle.page.bring_to_front()
                laps[name] += presses(handle, 22)[2:]
    baseline = statistics.median(laps["baseline"])
    for name, times in laps.items():
        print(f"{name:9}{summary(times, baseline)}")
    return baseline


def lesson_sliders(browser: object, baseline: float) -> None:
    with harness.serving() as server:
        for lesson in LESSONS:
            with ExitStack() as stack:
                page = open_page(stack, browser, server.lesson(lesson), "html[data-state=ready]")
                for number, picture in enumerate(page.locator(".pp-explorer").all(), 1):
                    for slider in picture.locator(".pp-slider:visible").all():
                        slider.scroll_into_view_if_needed()
                        page.evaluate("dispatchEvent(new Event('pp-finish'))")
                        page.wait_for_function("!document.querySelector('.pp-board[data-pending]')")
                        handle, name = slider.locator(".noUi-handle"), slider.inner_text().split()[0]
                        laps, settles = presses(handle, 14)[2:], settling(handle)
                        where = f"{lesson} {number:2} {name}"
                        print(
                            f"{where:32}{summary(laps, baseline)}   settles in {settles:4.0f} ms", flush=True
                        )
                        picture.get_by_role("button", name="Reset").click()
                        page.wait_for_timeout(200)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lessons", action="store_true", help="also time every slider of every lesson")
    options = parser.parse_args()
    with harness.chromium() as browser:
        baseline = scene_race(browser, rounds=5)
        if options.lessons:
            lesson_sliders(browser, baseline)


if __name__ == "__main__":
    main()
