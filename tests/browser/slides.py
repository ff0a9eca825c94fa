"""Walk through a deck, and say which slides do not fit."""

from tests.browser.harness import wait_until

SCREENS = [{"width": 1280, "height": 720}, {"width": 1024, "height": 768}]

# A wide table or formula scrolls inside its own box, which from the back of a hall is just cut off.
MEASURE = """async () => {
    for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame); // plots take their size
    const slide = document.querySelector(".pp-current");
    const boxes = [slide, ...slide.querySelectorAll("table, pre, mjx-container[display], .pp-explorer")];
    const cells = [...slide.querySelectorAll(".pp-cell")].filter((cell) => cell.offsetHeight);
    const shown = (selector) => [...slide.querySelectorAll(selector)].filter((part) => part.offsetHeight);
    return {
        number: parseInt(document.querySelector(".pp-remote output").value),
        waiting: Boolean(slide.querySelector('canvas[data-frame="0"], .pp-board[data-pending]')),
        unrevealed: Boolean(slide.querySelector(".pp-unrevealed[data-slide=fragment]")),
        down: slide.scrollHeight - slide.clientHeight,
        across: Math.max(...boxes.map((box) => box.clientWidth && box.scrollWidth - box.clientWidth)),
        text: cells.map((cell) => cell.innerText).join(" ").replace(/\\s+/g, " ").slice(0, 60),
        empty: cells.length === 0,
        heading: shown("h1, h2, h3, h4")[0]?.innerText,
        share: (shown(".pp-canvas")[0]?.offsetHeight ?? 0) / slide.offsetHeight,
        challenge: shown(".pp-kind").some((kind) => kind.textContent === "Challenge"),
    };
}"""


def walk(visit):
    """Go through the open deck with a clicker, and measure each slide."""
    page, slides = visit.page, []

    def measured():  # in one request, since a locator searches the whole page each time
        slide = page.evaluate(MEASURE)
        return not slide["waiting"] and slide

    visit.finish()
    page.keyboard.press("Home")
    for number in range(1, page.locator(".pp-slide").count() + 1):
        while (slide := wait_until(measured, "a slide's pictures"))["unrevealed"]:
            page.keyboard.press("PageDown")
        assert slide["number"] == number
        slides.append(slide)
        page.keyboard.press("PageDown")
    return slides


def misfits(slides):
    found = []
    for number, slide in enumerate(slides, 1):
        if slide["empty"]:
            found.append(f"slide {number} is empty")
        elif max(slide["down"], slide["across"]) > 1:
            found.append(
                f"slide {number} ({slide['text']}): {slide['down']} px too tall, {slide['across']} too wide"
            )
        elif not slide["heading"]:
            found.append(f"slide {number} has no heading")
        elif (slide["share"] or slide["challenge"]) and slide["share"] < 0.55:
            found.append(f"slide {number} gives its picture {slide['share']:.0%} of its height")
    return found
