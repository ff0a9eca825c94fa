"""The sandbox's controls. They hold what was typed, and know nothing of what is done with it."""

import html
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets

from .. import models
from ..checks import ModelError
from ..drawing.text import as_html, plain, symbol
from ..equations.numbers import read_number
from ..model import Model
from ..reading.reader import MAX_FILE
from ..widgets.board import static
from ..widgets.linked import close_whole
from ..widgets.opener import Opener
from ..widgets.setting import Setting
from .recipe import CHOICES, Recipe

BLANK = "blank"
_DIAGRAMS = {"bifurcation_diagram", "bifurcation_chart", "orbit_diagram", "lyapunov_diagram"}
_USED_BY = {
    "parameter": _DIAGRAMS,
    "second": {"bifurcation_chart"},
    "variable": {"graph", "bifurcation_diagram", "orbit_diagram", "attractor"},
    "expression": {"graph"},
}
_STYLE = f"<style>{static('sandbox.css')}</style>"


def _box(name: str, *children: ipywidgets.Widget) -> ipywidgets.Box:
    return ipywidgets.Box(children, _dom_classes=[f"pp-{name}"])


def _heading(text: str) -> ipywidgets.HTML:
    return ipywidgets.HTML(f"<b>{text}</b>")


class Form:
    """`changed(part)` is called with "menu", "recipe", "fit", "python", "save", or "row " and its name.

    `opened(data, name)` is called with a file that the user has opened.
    """

    def __init__(self, changed: Callable[[str], None], opened: Callable[[bytes, str], None]) -> None:
        self._changed, self._filling = changed, False
        self.opener = Opener("Open a file", ".pp-form", MAX_FILE, opened)
        self.typeset, self.remarks, self.code = ipywidgets.HTMLMath(), ipywidgets.HTML(), ipywidgets.HTML()
        self.rows: dict[str, dict[str, Any]] = {}
        self._row_boxes: dict[str, ipywidgets.Box] = {}
        understood = _box("column", self.typeset, self.remarks)
        self.above = _box("form", ipywidgets.HTML(_STYLE), _box("pair", self._typing(), understood))
        python = _box("line", self._button("python", "Show the Python"))
        self.below = _box("form", _heading("Pictures"), *self._pictures(), self._ranges(), python, self.code)

    def _typing(self) -> ipywidgets.Box:
        catalogue = [(title, key) for key, title in models.TITLES.items()]
        titles = [("(your own)", ""), ("A blank sheet", BLANK), *catalogue]
        self.menu = self._wired("menu", ipywidgets.Dropdown(options=titles, description="Start from"))
        meanings = [("a rate", False), ("the next value", True)]
        self.time = self._wired("recipe", ipywidgets.Dropdown(options=meanings, description="x′ is"))
        self.text = ipywidgets.Textarea(
            description="Equations, one to a line",
            placeholder="dN/dt = r N (1 - N/K) - a N P\ndP/dt = c a N P - d P",
            rows=6,
            continuous_update=False,
        )
        self._wired("recipe", self.text)
        buttons = self._button("recipe", "Draw"), self.opener, self._button("save", "Save the model")
        return _box("column", _box("line", self.menu, self.time), self.text, _box("line", *buttons))

    def _pictures(self) -> list[ipywidgets.Box]:
        self.shown = {
            key: ipywidgets.Checkbox(description=caption, indent=False)
            for key, (caption, _) in CHOICES.items()
        }
        captions = {"parameter": "Diagrams in", "second": "Chart also in", "variable": "Variable"}
        self.picks = {key: ipywidgets.Dropdown(description=caption) for key, caption in captions.items()}
        self.expression = ipywidgets.Text(
            description="Graph of", placeholder="an expression", continuous_update=False
        )
        for control in (*self.shown.values(), *self.picks.values(), self.expression):
            self._wired("recipe", control)
        return [_box("line", *self.shown.values()), _box("line", *self.picks.values(), self.expression)]

    def _ranges(self) -> ipywidgets.Box:
        self._variables, self._parameters = _box("rows"), _box("rows")
        fit = _box("line", self._button("fit", "Fit the window to the orbits"))
        window = _box("column", _heading("Window and start"), self._variables, fit)
        return _box("pair", window, _box("column", _heading("Slider ranges"), self._parameters))

    def _wired(self, part: str, control: Any) -> Any:
        control.observe(lambda _: self._filling or self._changed(part), "value")
        return control

    def _button(self, part: str, caption: str) -> ipywidgets.Button:
        button = ipywidgets.Button(description=caption)
        button.on_click(lambda _: self._changed(part))
        return button

    def name_source(self, key: str) -> None:
        """Show in the menu which model of the catalogue this is; "" for the user's own."""
        with self.filling():
            self.menu.value = key

    @contextmanager
    def filling(self) -> Iterator[None]:
        """Changes made in here are not the user's."""
        before, self._filling = self._filling, True
        try:
            yield
        finally:
            self._filling = before

    def recipe(self) -> Recipe:
        return Recipe(
            self.text.value,
            self.time.value,
            tuple(key for key, box in self.shown.items() if box.value),
            expression=self.expression.value,
            **{key: pick.value or "" for key, pick in self.picks.items()},
        )

    def numbers(self, name: str) -> dict[str, float]:
        """What a row's boxes say."""
        try:
            boxes = self.rows[name].items()
            return {
                key: box.value if key == "log" else read_number(box.value)
                for key, box in boxes
                if box.value != ""
            }
        except ModelError as error:
            raise ModelError(f"In the row for {name}: {error}") from None

    def fill(self, recipe: Recipe, model: Model) -> None:
        with self.filling():
            self.text.value, self.time.value = recipe.text, recipe.discrete
            self.expression.value = recipe.expression
            for key, box in self.shown.items():
                box.value, box.disabled = key in recipe.shown, not CHOICES[key][1](model)
            for key, pick in self.picks.items():
                choices = model.variables if key == "variable" else model.params
                pick.options = [(plain(symbol(name)), name) for name in choices]
                pick.value = getattr(recipe, key) or None
            for key, control in (self.picks | {"expression": self.expression}).items():
                control.layout.display = None if _USED_BY[key] & set(recipe.shown) else "none"
            self.typeset.value = html.escape(model._repr_latex_())

    def fill_rows(self, setting: Setting) -> None:
        model, start = setting.model, setting.starts[setting.active] if setting.starts else None
        wanted: dict[str, dict[str, Any]] = {
            name: {"from": low, "to": high, "start": start[i] if start else ""}
            for i, (name, (low, high)) in enumerate(model.window.items())
        }
        wanted |= {name: {"from": p.min, "to": p.max, "log": p.log} for name, p in model.params.items()}
        for name in [name for name, row in self.rows.items() if row.keys() != wanted.get(name, {}).keys()]:
            box = self._row_boxes.pop(name)
            del self.rows[name]
            for part in (*box.children, box):
                close_whole(part)
        with self.filling():
            for name, values in wanted.items():
                row = self.rows.get(name) or self._add_row(name, values)
                for key, value in values.items():
                    row[key].value = value if isinstance(value, bool | str) else f"{value:.12g}"
        self._variables.children = [self._row_boxes[name] for name in model.variables]
        self._parameters.children = [self._row_boxes[name] for name in model.params]

    def _add_row(self, name: str, keys: Iterable[str]) -> dict[str, Any]:
        row = self.rows[name] = {}
        for key in keys:
            caption = as_html(f"{symbol(name)} from") if key == "from" else key
            box = (
                ipywidgets.Checkbox(description=key, indent=False)
                if key == "log"
                else ipywidgets.Text(
                    description=caption, description_allow_html=True, continuous_update=False
                )
            )
            row[key] = self._wired(f"row {name}", box)
        self._row_boxes[name] = _box("row", *row.values())
        return row

    def say(self, remarks: Iterable[str], trouble: bool = False) -> None:
        kind = 'class="pp-trouble" role="alert"' if trouble else 'role="status"'
        # MathJax skips code elements, so typed text cannot turn into a formula either.
        self.remarks.value = "".join(f"<p {kind}><code>{html.escape(text)}</code></p>" for text in remarks)

    def show_code(self, code: str) -> None:
        self.code.value = f'<pre tabindex="0">{html.escape(code)}</pre>' if code else ""
