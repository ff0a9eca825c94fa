import re

from tests.app.scripted import fetch


def test_a_teachers_notebook_with_interact_loads(lesson):
    """Each such cell has a chance of losing its reply, so there are many."""
    cell = "import ipywidgets\nipywidgets.interact(lambda k: print(k), k=3)"
    assert "the end" in fetch(lesson(*[cell] * 60, "print('the', 'end')"))[1]


def test_a_line_that_is_printed_in_pieces_stays_one_line_and_in_its_place(lesson):
    cell = "print('the', end=' ', flush=True)\nprint('start')\ndisplay(6 * 7)\nprint('the end')"
    assert re.search(r'(?s)<pre>the start\n</pre>.*"42".*<pre>the end\n</pre>', fetch(lesson(cell))[1])
