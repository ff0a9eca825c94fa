import pytest

from ppwidgets.app.page import slide_starts
from tests.browser.toys import code, prose


@pytest.mark.parametrize(
    ("cells", "starts"),
    [
        ([prose("# A", "slide"), prose("## B"), prose("c", "subslide"), code("d", "slide")], {2, 3}),
        ([code("import x"), prose("n", "notes"), prose("# A", "slide"), prose("b", "slide")], {3}),
        ([prose("# A"), prose("b", "slide")], {1}),
        ([prose("# A"), code("# comment"), prose("text"), prose("## B")], {3}),
        ([], set()),
    ],
    ids=["metadata", "set-up above the title", "unmarked title", "headings without metadata", "empty"],
)
def test_slide_starts(cells, starts):
    assert slide_starts(cells) == starts
