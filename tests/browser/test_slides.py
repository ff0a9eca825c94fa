"""Decks and handouts, of small notebooks."""

import numpy as np
import pypdfium2
import pytest
from playwright.sync_api import expect

from tests.browser import toys
from tests.browser.harness import PATIENCE, visitor, write_notebook
from tests.browser.slides import SCREENS, misfits, walk

expect.set_options(timeout=PATIENCE * 1000)


def slide_number(page):
    return int(page.inner_text(".pp-remote output").split("/")[0])


@pytest.fixture(scope="module")
def server(browser, folder, workshop):
    texts = ["# Fits", "## Tall" + "\n\nline" * 20, "## Wide\n\n$$" + "x+" * 80 + "x$$"]
    write_notebook(folder / "crowded.ipynb", *map(toys.prose, texts))
    explorer = "pp.Explorer(pp.models.rosenzweig_macarthur, sliders={})"
    write_notebook(
        folder / "plots.ipynb",
        *[toys.prose("## One slider"), "import ppwidgets as pp", explorer.format(["K"])],
        *[toys.prose("## Six sliders"), explorer.format(None)],
        *[toys.prose("## Much text" + "\n\nline" * 5), "view = " + explorer.format(["K"]) + "\nview"],
        *[toys.prose("Another picture."), "pp.TimeSeries(pp.models.lotka_volterra)"],
        toys.prose("## Few words\n\nPrey lead."),
        toys.prose("## Your turn"),
        "pp.Challenge('Calm it.', view, lambda view: view.model.values['K'] < 3, hint='Lower it.')",
    )
    return workshop


def test_the_walk_names_slides_that_overflow(server, visit):
    visit.open(server.lesson("crowded", "slides"))
    assert [misfit[:13] for misfit in misfits(walk(visit))] == ["slide 2 (Tall", "slide 3 (Wide"]


@pytest.fixture(scope="module")
def unmarked(browser, server):
    """The deck of a teacher's notebook that has no slide metadata."""
    with visitor(browser) as visit:
        visit.open(server.lesson("plots", "slides"))
        yield visit
        assert visit.errors == visit.outside == []


def turn_to(page, number):
    page.evaluate(f"location.hash = '#/{number}'")
    expect(page.locator(".pp-remote output")).to_contain_text(f"{number} /")
    return page.locator(".pp-current")


@pytest.mark.parametrize("screen", SCREENS[::-1], ids=["4:3", "16:9"])
def test_an_unmarked_notebook_gets_headings_and_large_pictures(unmarked, screen):
    unmarked.page.set_viewport_size(screen)
    slides = walk(unmarked)
    assert misfits(slides) == []
    headings = ["One slider", "Six sliders", "Much text", "Much text", "Few words", "Your turn"]
    assert [slide["heading"] for slide in slides] == headings
    assert [slide["share"] > 0 for slide in slides] == [True, True, True, True, False, True]
    assert slides[0]["share"] >= 0.65
    stage = unmarked.page.locator(".pp-current").bounding_box()
    assert stage == pytest.approx({"x": 0, "y": 0, **screen}, abs=1)


def test_few_words_are_large_and_near_the_middle(unmarked):
    words = turn_to(unmarked.page, 5).get_by_text("Prey lead.")
    assert words.evaluate("words => parseFloat(getComputedStyle(words).fontSize)") > 34
    assert 0.35 < words.bounding_box()["y"] / unmarked.page.viewport_size["height"] < 0.55


def test_a_challenge_borrows_its_picture_and_shows_the_numbers(unmarked):
    page = unmarked.page
    slide = turn_to(page, 6)
    slide.locator(".widget-readout").fill("2")
    slide.locator(".widget-readout").press("Enter")
    expect(slide.get_by_role("row", name="stable focus (1, 1)")).to_be_in_viewport(ratio=1)
    slide.get_by_role("button", name="Check the picture").click()
    expect(slide.get_by_text("Right.")).to_be_in_viewport(ratio=1)
    expect(turn_to(page, 3).locator(".widget-readout")).to_have_text("2")
    turn_to(page, 6)
    page.get_by_role("button", name="Lesson").click()
    assert page.locator(".pp-slide").nth(2).locator(".pp-explorer").count() == 1
    assert page.get_by_role("heading", name="Much text").count() == 1
    page.get_by_role("button", name="Slides").click()


def test_the_tools_wait_until_they_are_wanted(unmarked):
    page = unmarked.page
    slide = turn_to(page, 1)
    tools, reset = (slide.get_by_role("button", name=name) for name in ("Tools", "Reset"))
    page.mouse.move(5, 5)
    expect(tools).to_have_css("opacity", "0")
    page.mouse.move(50, 50)
    expect(tools).to_have_css("opacity", "1")
    expect(reset).to_be_hidden()
    tools.click()
    slide.get_by_role("button", name="Help").click()
    expect(slide.get_by_role("table").first).to_be_in_viewport(ratio=1)
    expect(reset).to_be_in_viewport(ratio=1)
    page.keyboard.press("Escape")
    expect(reset).to_be_hidden()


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
    assert misfits(walk(visit)) == []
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
    windows = page.context.pages
    page.locator(".pp-widget input").press_sequentially("s f")
    assert (page.input_value(".pp-widget input"), slide_number(page)) == ("s f", 2)
    assert page.context.pages == windows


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
    requests = []
    page.context.on("request", lambda request: requests.append(request.url))
    with page.expect_popup() as popup:
        page.keyboard.press("s")
    speaker = popup.value
    assert "Next: Move it" in speaker.inner_text("footer")
    speaker.keyboard.press("PageDown")
    assert slide_number(page) == 2
    assert "Ask the hall" in speaker.inner_text("main")
    font = "letter => getComputedStyle(letter, '::before').fontFamily"
    assert "MJXTEX-I" in speaker.locator("main mjx-c").evaluate(font)
    assert [url for url in requests if "/voila/render/" in url] == []  # which is what starts a kernel


@pytest.mark.parametrize("query", ["", "slides"], ids=["lesson", "deck"])
def test_handout_has_all_the_text_and_the_picture(server, visit, query):
    handout = pypdfium2.PdfDocument(visit.open(server.lesson("01_toy", query)).pdf(format="A4"))
    text = " ".join(sheet.get_textpage().get_text_range() for sheet in handout)
    for words in ("Hares and lynx", "Ask the hall", "An afterthought", "Predators follow"):
        assert text.count(words) == 1, words
    assert "Print" not in text
    pixels = np.vstack([sheet.render().to_numpy()[..., :3] for sheet in handout])
    assert (pixels == [255, 0, 255]).all(axis=-1).sum() > 5000  # the toy's magenta bar
