from urllib.request import urlopen

from tests.browser.harness import serving, write_notebook


def test_a_teachers_notebook_with_interact_loads(tmp_path):
    """Each such cell has a chance of losing its reply, so there are many."""
    cell = "import ipywidgets\nipywidgets.interact(lambda k: print(k), k=3)"
    write_notebook(tmp_path / "old.ipynb", *[cell] * 60, "print('the', 'end')")
    with serving(tmp_path) as server, urlopen(server.lesson("old"), timeout=60) as page:
        assert b"the end" in page.read()
