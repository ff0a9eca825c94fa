"""Each lesson as a deck, then as a page. For one alone: `pytest tests/browser/test_lessons.py -k gause`."""

import re

import numpy as np
import pytest

from tests.browser.harness import PATIENCE, visitor
from tests.browser.slides import SCREENS, misfits, walk
from tests.lessons.running import LESSONS

# In the page, since a request from here for each step is slow.
SWEEP = """async (picture, patience) => {
    const canvases = () => [...picture.querySelectorAll(".pp-canvas")], found = [];
    const pixels = (canvas) => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    async function redrawn(act) {
        const [canvas] = canvases(), before = canvas.dataset.frame, deadline = Date.now() + 1000 * patience;
        act();
        // Slow layers bring frames too. The kernel answers in order, so after this the act's own has come.
        await jupyterapp.widgetManager.kernel.requestKernelInfo();
        while (canvas.dataset.frame === before) {
            if (Date.now() > deadline) throw new Error("No frame came.");
            await new Promise((resolve) => setTimeout(resolve, 20));
        }
    }
    async function at(handle, key, end) {
        const press = (type) => handle.dispatchEvent(new KeyboardEvent(type, { key, bubbles: true }));
        if (handle.ariaValueNow !== handle[end]) await redrawn(() => ["keydown", "keyup"].forEach(press));
        return {
            arrived: Math.abs(handle.ariaValueNow - handle[end]) <= 1e-9 * Math.abs(handle[end]),
            message: picture.querySelector(".pp-message").textContent,
            inks: canvases().map(pixels),
        };
    }
    for (const slider of [...picture.querySelectorAll(".pp-slider")].filter((each) => each.offsetHeight)) {
        const handle = slider.querySelector(".noUi-handle");
        const low = await at(handle, "Home", "ariaValueMin"), high = await at(handle, "End", "ariaValueMax");
        found.push({
            slider: slider.innerText,
            moved: low.arrived && high.arrived,
            messages: low.message + high.message,
            changed: low.inks.some((ink, i) => ink.some((byte, j) => byte !== high.inks[i][j])),
        });
        const reset = [...picture.querySelectorAll("button")].find((each) => each.textContent === "Reset");
        await redrawn(() => reset.click());
    }
    return found;
}"""


@pytest.fixture(scope="module", params=LESSONS)
def visit(request, browser, course):
    """One page for all the tests of a lesson, since opening it takes many seconds."""
    with visitor(browser) as visit:
        page = visit.open(course.lesson(request.param, "slides"))
        assert page.locator(".pp-failed").count() == 0, course.log()
        yield visit
        assert visit.errors == visit.outside == []


def test_every_slide_fits(visit):
    for screen in SCREENS:
        visit.page.set_viewport_size(screen)
        slides = walk(visit)
        assert not misfits(slides), "\n".join([str(screen), *misfits(slides)])
        assert np.median([slide["share"] for slide in slides if slide["share"]]) >= 0.65


@pytest.fixture
def page(visit):
    page = visit.page
    if "?slides" in page.url:
        page.set_viewport_size(SCREENS[0])
        page.click('[data-action="lesson"]')
        page.evaluate("ppwidgetsPage.hurry = false")  # or each move would have its slow layers computed
    return page


def test_every_slider_changes_its_picture_from_end_to_end(page):
    pictures, sweeps = page.query_selector_all(".pp-explorer"), []
    for picture in pictures:
        picture.scroll_into_view_if_needed()
        sweeps += picture.evaluate(SWEEP, PATIENCE)
    assert len(pictures) >= 4
    assert len(sweeps) == page.locator(".pp-explorer .pp-slider:visible").count() > 0
    assert [sweep for sweep in sweeps if sweep["messages"] or not (sweep["moved"] and sweep["changed"])] == []


def test_nothing_is_on_the_page_that_should_not_be(page):
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    text = page.inner_text("body")
    assert re.findall(r".{0,30}(?:\$|\\[a-zA-Z]{2,}|Traceback|Warning:|Error:).{0,30}", text) == []
    assert page.locator("mjx-merror, [data-mjx-error], .jp-RenderedText[data-mime-type*=stderr]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
