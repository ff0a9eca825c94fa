"""Decks and handouts. To check one lesson's slides: `pytest tests/browser/test_slides.py -k gause`."""

import numpy as np
import pypdfium2
import pytest

from tests.browser import toys
from tests.browser.harness import NOTEBOOKS, serving, write_notebook

# A wide table or formula scrolls inside its own box, which from the back of a hall is just cut off.
OVERFLOW = """async () => {
    for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame); // plots take their size
    const slide = document.querySelector(".pp-current");
    const boxes = [slide, ...slide.querySelectorAll("table, pre, mjx-container[display], .pp-explorer")];
    const cells = [...slide.children].filter((cell) => cell.offsetHeight);
    return {
        down: slide.scrollHeight - slide.clientHeight,
        across: Math.max(...boxes.map((box) => box.clientWidth && box.scrollWidth - box.clientWidth)),
        text: cells.map((cell) => cell.innerText).join(" ").replace(/\\s+/g, " ").slice(0, 60),
        empty: cells.length === 0,
    };
}"""


def misfits(visit):
    """Walk the open deck with a clicker and describe each slide that does not fit."""
    page, found = visit.page, []
    for number in range(1, page.locator(".pp-slide").count() + 1):
        for _ in range(page.locator(".pp-current .pp-unrevealed[data-slide=fragment]").count()):
            page.keyboard.press("PageDown")
        assert slide_number(page) == number
        page.wait_for_function("!document.querySelector('.pp-current canvas[data-frame=\"0\"]')")
        visit.finish()
        slide = page.evaluate(OVERFLOW)
        if slide["empty"]:
            found.append(f"slide {number} is empty")
        elif max(slide["down"], slide["across"]) > 1:
            found.append(
                f"slide {number} ({slide['text']}): {slide['down']} px too tall, {slide['across']} too wide"
            )
        page.keyboard.press("PageDown")
    return found


def slide_number(page):
    return int(page.inner_text(".pp-remote output").split("/")[0])


@pytest.mark.parametrize("lesson", [file.stem for file in sorted(NOTEBOOKS.glob("0*.ipynb"))])
def test_every_slide_fits(course, visit, lesson):
    page = visit.open(course.lesson(lesson, "slides"))
    assert page.locator(".pp-failed").count() == 0, course.log()
    found = misfits(visit)
    assert not found, "\n".join(found)


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    folder = toys.write_toys(tmp_path_factory.mktemp("toys"))
    texts = ["# Fits", "## Tall" + "\n\nline" * 20, "## Wide\n\n$$" + "x+" * 80 + "x$$"]
    write_notebook(folder / "crowded.ipynb", *map(toys.prose, texts))
    explorer = "pp.Explorer(pp.models.rosenzweig_macarthur, sliders={})"
    write_notebook(
        folder / "plots.ipynb",
        *[toys.prose("## One slider"), "import ppwidgets as pp", explorer.format(["K"])],
        *[toys.prose("## Six sliders"), explorer.format(None)],
        *[toys.prose("## Too much" + "\n\nline" * 5), explorer.format(["K"])],
    )
    with serving(folder) as server:
        yield server


def test_the_walk_names_slides_that_overflow(server, visit):
    visit.open(server.lesson("crowded", "slides"))
    assert [misfit[:13] for misfit in misfits(visit)] == ["slide 2 (Tall", "slide 3 (Wide"]


def test_plots_fill_the_slide_but_stay_readable(server, visit):
    page = visit.open(server.lesson("plots", "slides"))
    assert [misfit[:7] for misfit in misfits(visit)] == ["slide 3"]
    plots = page.locator(".pp-panel:first-child .pp-canvas")
    one, six, crowded = plots.evaluate_all("plots => plots.map((plot) => plot.offsetHeight)")
    assert one > six > crowded == 280


def test_slides_follow_the_cell_metadata(server, visit):
    page = visit.open(server.lesson("01_toy", "slides"))
    assert page.inner_text(".pp-remote output") == "1 / 4"
    assert not page.get_by_text("Set up.").is_visible()
    page.keyboard.press("ArrowRight")
    assert not page.get_by_text("Ask the hall").is_visible()
    page.keyboard.press("Space")
    assert (slide_number(page), page.locator(".pp-current .pp-unrevealed").count()) == (3, 2)
    page.keyboard.press("ArrowRight")
    assert (slide_number(page), page.locator(".pp-current .pp-unrevealed").count()) == (3, 0)
    page.keyboard.press("Home")
    assert misfits(visit) == []
    assert page.url.endswith("?slides#/4")


def test_arrows_belong_to_a_focused_control_and_the_clicker_to_the_deck(server, visit):
    page = visit.open(server.lesson("01_toy", "slides") + "#/2")
    for control in (".noUi-handle", ".pp-widget input", "canvas"):
        page.focus(control)
        page.keyboard.press("ArrowRight")
        assert slide_number(page) == 2, control
        page.keyboard.press("PageDown")
        assert slide_number(page) == 3, control
        page.keyboard.press("PageUp")
    page.wait_for_selector("canvas[data-level='102']")
    assert page.inner_text(".widget-readout") == "51"
    page.locator(".pp-widget input").press_sequentially("s f")
    assert (page.input_value(".pp-widget input"), slide_number(page), len(page.context.pages)) == (
        "s f",
        2,
        1,
    )


def test_clicks_and_drags_land_under_scaling(server, new_visitor):
    page = new_visitor(viewport={"width": 1920, "height": 1080}).open(
        server.lesson("01_toy", "slides") + "#/2"
    )
    box = page.locator("canvas").bounding_box()
    assert box["width"] == pytest.approx(900)
    page.mouse.click(box["x"] + 450, box["y"] + 150)
    assert [int(x) for x in page.get_attribute("canvas", "data-click").split(",")] == pytest.approx(
        [300, 100], abs=1
    )
    track = page.locator(".noUi-base").bounding_box()
    page.locator(".noUi-handle").hover()
    page.mouse.down()
    page.mouse.move(track["x"] + 0.75 * track["width"], track["y"], steps=5)
    page.mouse.up()
    assert int(page.inner_text(".widget-readout")) == pytest.approx(750, abs=20)


def test_swipe_turns_the_slide(server, new_visitor):
    page = new_visitor(has_touch=True).open(server.lesson("01_toy", "slides"))
    touch = page.context.new_cdp_session(page)
    for kind, points in [("Start", [{"x": 900, "y": 60}]), ("Move", [{"x": 500, "y": 70}]), ("End", [])]:
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    page.wait_for_url("**#/2")
    assert slide_number(page) == 2


def test_changing_view_keeps_the_sliders_and_the_link(server, visit):
    page = visit.open(server.lesson("01_toy", "pp=a%20b"))
    page.get_by_role("slider").press("ArrowRight")
    page.get_by_role("button", name="Slides").click()
    assert "?slides&pp=a%20b#" in page.url
    page.get_by_role("button", name="Lesson").click()
    assert page.url.endswith(".ipynb?pp=a%20b")
    page.get_by_role("slider").press("ArrowRight")
    page.wait_for_selector("canvas[data-level='104']")


def test_speaker_window_follows_and_drives_the_deck_without_a_kernel(server, visit):
    page = visit.open(server.lesson("01_toy", "slides"))
    kernels = set(server.kernels())
    with page.expect_popup() as popup:
        page.keyboard.press("s")
    speaker = popup.value
    assert "Next: Move it" in speaker.inner_text("footer")
    speaker.keyboard.press("PageDown")
    assert slide_number(page) == 2
    assert "Ask the hall" in speaker.inner_text("main")
    font = "letter => getComputedStyle(letter, '::before').fontFamily"
    assert "MJXTEX-I" in speaker.locator("main mjx-c").evaluate(font)
    assert set(server.kernels()) <= kernels


@pytest.mark.parametrize("query", ["", "slides"], ids=["lesson", "deck"])
def test_handout_has_all_the_text_and_the_picture(server, visit, query):
    handout = pypdfium2.PdfDocument(visit.open(server.lesson("01_toy", query)).pdf(format="A4"))
    text = " ".join(sheet.get_textpage().get_text_range() for sheet in handout)
    for words in ("Hares and lynx", "Ask the hall", "An afterthought", "Predators follow"):
        assert text.count(words) == 1, words
    assert "Print" not in text
    pixels = np.vstack([sheet.render().to_numpy()[..., :3] for sheet in handout])
    assert (pixels == [255, 0, 255]).all(axis=-1).sum() > 5000  # the toy's magenta bar
