"""Every lesson in Voila: all sliders to both ends, and nothing on the page that should not be."""

import re
from functools import partial

import pytest

from tests.lessons.running import LESSONS

LOOK = "board => [...board.querySelectorAll('.pp-canvas')].map(canvas => canvas.toDataURL()).join()"
# Without the mouse, whose place the browser would look up again after every change to a long page.
RESET = "board => [...board.querySelectorAll('button')].find(each => each.textContent === 'Reset').click()"


def act_and_wait(page, picture, act):
    canvas = picture.query_selector(".pp-canvas")
    before = canvas.get_attribute("data-frame")
    act()
    # Slow layers bring frames too. The kernel answers in order, so after this the act's own has come.
    page.evaluate("jupyterapp.widgetManager.kernel.requestKernelInfo().then(() => null)")
    page.wait_for_function("([canvas, n]) => canvas.dataset.frame !== n", arg=[canvas, before])


def ends_of(page, picture, slider):
    """What is drawn with the slider at its lowest and at its highest."""
    handle = slider.query_selector(".noUi-handle")
    for key, end in (("Home", "aria-valuemin"), ("End", "aria-valuemax")):
        if handle.get_attribute("aria-valuenow") != handle.get_attribute(end):
            act_and_wait(page, picture, lambda key=key: handle.press(key))
        assert picture.query_selector(".pp-message").inner_text() == "", slider.inner_text()
        yield picture.evaluate(LOOK)


@pytest.mark.parametrize("name", LESSONS)
def test_lesson(course, visit, name):
    page = visit.open(course.lesson(name))
    pictures = page.query_selector_all(".pp-explorer")  # A locator would search the whole page at each use.
    assert len(pictures) >= 4
    for picture in pictures:
        picture.scroll_into_view_if_needed()
        for slider in picture.query_selector_all(".pp-slider:visible"):
            low, high = ends_of(page, picture, slider)
            assert low != high, slider.inner_text()
            act_and_wait(page, picture, partial(picture.evaluate, RESET))

    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    text = page.inner_text("body")
    assert re.findall(r".{0,30}(?:\$|\\[a-zA-Z]{2,}|Traceback|Warning:|Error:).{0,30}", text) == []
    assert page.locator("mjx-merror, [data-mjx-error], .jp-RenderedText[data-mime-type*=stderr]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
