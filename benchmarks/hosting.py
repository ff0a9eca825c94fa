"""Measure hosting on loopback: `python -m benchmarks.hosting`.

A page counts as open when its text is typeset and its widgets are drawn. The browser shares the cores
with the server, and its cache is warm except for a crowd, where every visitor is new.
"""

import argparse
import os
import platform
import statistics
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
from playwright.sync_api import Error as BrowserError

from tests.browser import harness

DEPENDENCIES = "import anywidget, contourpy, ipywidgets, matplotlib.figure, numpy, scipy.integrate, sympy"

# The page keeps its own time, so that waiting for one visitor does not delay the reading for another.
STOPWATCH = """new MutationObserver(() => { window.openedAt ??= performance.now() })
    .observe(document, { subtree: true, attributeFilter: ["data-state"] })"""


def new_visitor(stack, browser):
    visit = stack.enter_context(harness.visitor(browser))
    visit.page.add_init_script(STOPWATCH)
    return visit


def seconds_to_open(visit):
    """How long the page took, or None if it did not open whole."""
    with suppress(AssertionError, BrowserError):
        page = visit.ready()
        whole = """!document.querySelector(".pp-failed") &&
            [...document.querySelectorAll(".pp-explorer")].every((view) => view.querySelector("canvas"))"""
        if page.evaluate(whole):
            return page.evaluate("openedAt") / 1000
    return None


def load(visit, url):
    visit.page.goto(url, wait_until="commit")
    seconds = seconds_to_open(visit)
    visit.page.goto("about:blank")
    return seconds


def median_open(visit, url, repeats, before=lambda _: None):
    times = []
    for attempt in range(repeats + 1):
        before(attempt)
        times.append(load(visit, url))
    if None in times:
        raise SystemExit(f"{url} did not open.")
    return statistics.median(times[1:])  # the first load fills the browser's cache


def summary(times):
    served = [seconds for seconds in times if seconds is not None]
    spread = f"; median {statistics.median(served):.1f} s, slowest {max(served):.1f} s" if served else ""
    return f"{len(served)} of {len(times)} rendered{spread}"


def left_behind(server):
    with suppress(TimeoutError):
        harness.wait_until(lambda: not server.kernels(), "kernels to stop", seconds=10)
    return len(server.kernels())


def opening(browser, lessons, repeats):
    with ExitStack() as stack:
        visit = new_visitor(stack, browser)
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        harness.write_notebook(scratch / "imports.ipynb", DEPENDENCIES)
        with harness.serving(scratch) as server:
            floor = median_open(visit, server.lesson("imports"), repeats)
        print(f"\nOne cell that imports the dependencies, cold: {floor:.1f} s\n")
        print("| Lesson | Cold | Cold ÷ imports | Preheated | Cold ÷ preheated |\n|---|---|---|---|---|")
        for lesson in lessons:
            cold, warm = cold_and_preheated(visit, lesson, repeats)
            print(f"| {lesson.stem} | {cold:.1f} s | {cold / floor:.1f} | {warm:.1f} s | {cold / warm:.1f} |")


def cold_and_preheated(visit, lesson, repeats):
    with tempfile.TemporaryDirectory() as alone:
        Path(alone, lesson.name).write_bytes(lesson.read_bytes())
        with harness.serving(alone) as server:
            cold = median_open(visit, server.lesson(lesson.name), repeats)
        with harness.serving(alone, preheat=True) as server:

            def await_spare(used):
                harness.wait_until(lambda: server.log().count("Preheated") > used, "a preheated kernel")

            return cold, median_open(visit, server.lesson(lesson.name), repeats, await_spare)


def in_a_row(browser, lesson, loads):
    with harness.serving(lesson.parent) as server, ExitStack() as stack:
        visit = new_visitor(stack, browser)
        times = [load(visit, server.lesson(lesson.name)) for _ in range(loads)]
        print(f"\n{lesson.stem}, cold loads in a row: {summary(times)}")
        print(f"Kernels left behind: {left_behind(server)}")


def at_once(browser, lesson, count):
    with harness.serving(lesson.parent, "--max-visitors", str(count)) as server:
        with ExitStack() as stack:
            crowd = [new_visitor(stack, browser) for _ in range(count)]
            for visit in crowd:
                visit.page.set_default_timeout(60_000 * count)
                visit.page.goto(server.lesson(lesson.name), wait_until="commit")
            print(
                f"\n{lesson.stem}, visitors at once: {summary([seconds_to_open(visit) for visit in crowd])}"
            )
            memory = [kernel.memory_full_info() for kernel in server.kernels()]
            private = statistics.mean(use.uss for use in memory) / 1e6
            resident = statistics.mean(use.rss for use in memory) / 1e6
            print(f"Memory per visitor: {private:.0f} MB private, {resident:.0f} MB resident")
            print(
                f"Memory of the server: {psutil.Process(server.process.pid).memory_info().rss / 1e6:.0f} MB"
            )
        print(f"Kernels left behind: {left_behind(server)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lessons", nargs="*", type=Path, help="the first takes the load tests")
    parser.add_argument("--repeats", type=int, default=3, help="opens behind each median; 0 skips")
    parser.add_argument("--loads", type=int, default=30, help="loads in a row; 0 skips")
    parser.add_argument("--visitors", type=int, default=20, help="visitors at once; 0 skips")
    options = parser.parse_args()
    lessons = options.lessons or sorted(harness.NOTEBOOKS.glob("0*.ipynb"))
    started = time.monotonic()
    with harness.chromium() as browser:
        print(f"{os.cpu_count()} cores, Python {platform.python_version()}, Chromium {browser.version}")
        if options.repeats:
            opening(browser, lessons, options.repeats)
        if options.loads:
            in_a_row(browser, lessons[0], options.loads)
        if options.visitors:
            at_once(browser, lessons[0], options.visitors)
    print(f"\nMeasured in {time.monotonic() - started:.0f} s")


if __name__ == "__main__":
    main()
