"""The sandbox: a form, and a picture that is rebuilt from it."""

from dataclasses import replace
from typing import Any

from .. import checks, models
from ..equations.worksheet import read_worksheet
from ..model import Model, checked_model
from ..parameters import Param
from ..views.layers import available
from ..widgets.actions import Interactive
from ..widgets.setting import Setting
from ..widgets.trouble import sentence
from .form import BLANK, Form
from .framing import first_look, fitted
from .recipe import Recipe, python


class Sandbox(Interactive):
    """A widget in which the equations themselves are typed, beginning with the given model.

    It has the `model`, `sliders`, `starts`, `duration` and `figure()` of an `Explorer`.

    >>> Sandbox().model.variables
    ('N', 'P')
    """

    def __init__(self, model: Model | None = None, *, name: str = "sandbox") -> None:
        first = checked_model(models.rosenzweig_macarthur if model is None else model)
        self._form = Form(self._edited)
        self._rows_show: tuple = ()
        self._fresh = False  # After a blank sheet, nothing carries over from the last model.
        super().__init__(name)
        self.add_class("pp-sandbox")
        self.children = [self._form.above, self._rack, self._board, self._form.below]
        self._adopt(Recipe.of(first), Setting.opening(first))
        with self._form.filling():
            self._form.menu.value = "rosenzweig_macarthur" if model is None else ""

    def _adopt(self, recipe: Recipe, setting: Setting) -> None:
        recipe = recipe.fitted(setting.model)
        self._open(setting, list(setting.model.params), recipe.views(setting.model))
        self._recipe = recipe
        self._form.fill(recipe, setting.model)

    def _publish(self, message: str = "") -> None:
        super()._publish(message)
        self._form.show_code("")  # It would be out of date.
        ranges = [(name, param.min, param.max, param.log) for name, param in self.model.params.items()]
        shown = (ranges, dict(self.model.window), self.starts, self._setting.active)
        if shown != self._rows_show:
            self._rows_show = shown
            self._form.fill_rows(self._setting)

    def _edited(self, part: str) -> None:
        """On bad input the typed text and the last good picture both stay."""
        try:
            if part == "python":
                self._form.show_code(python(self._recipe, self._setting))
            elif part == "fit":
                self._open(fitted(self._setting), list(self.model.params), self._views)
            elif part == "menu":
                self._start_from(self._form.menu.value)
            elif part == "recipe":
                self._retype(self._form.recipe())
            else:
                self._resize(part.removeprefix("row "))
        except Exception as error:
            self._form.say([sentence(error)], trouble=True)
            self._publish("" if part == "recipe" else sentence(error))

    def _start_from(self, key: str) -> None:
        if key == BLANK:
            with self._form.filling():
                self._form.text.value, self._form.time.value = "", False
            self._form.say(["Type your equations and press Draw. Until then the last picture stays."])
            self._fresh = True
        elif key:
            model = getattr(models, key)
            self._adopt(replace(Recipe.of(model), shown=self._recipe.shown), Setting.opening(model))
            self._form.say([])
            self._fresh = False

    def _retype(self, recipe: Recipe) -> None:
        old, before = self._setting, self._recipe
        if (recipe.text, recipe.discrete) == (before.text, before.discrete):
            self._adopt(recipe, replace(old, zooms={}))
            if recipe != before or "pp-trouble" in self._form.remarks.value:
                self._form.say([])
            return
        sheet, given = (
            read_worksheet(recipe.text, recipe.discrete),
            read_worksheet(before.text, before.discrete).parameters,
        )
        kin = (
            not self._fresh
            and recipe.discrete == before.discrete
            and set(sheet.equations) & set(old.model.variables)
        )
        # A line such as K = 4 wins over the slider only when that line is new.
        params = {
            k: p
            for k, p in old.model.params.items()
            if kin and sheet.parameters.get(k) in (None, given.get(k))
        }
        model = recipe.model(params, old.model.window if kin else {}, old.model.labels if kin else {})
        setting = Setting.opening(model)
        if not kin:
            setting = first_look(setting)
        elif model.variables == old.model.variables:
            setting = replace(old, model=model, zooms={})
        else:
            setting = setting.with_duration(old.duration).with_layers(old.layers & set(available(model)))
        self._adopt(recipe, setting)
        self._fresh = False
        with self._form.filling():
            self._form.menu.value = ""
        self._form.say(sheet.readings.values())

    def _resize(self, name: str) -> None:
        row, setting = self._form.numbers(name), self._setting
        low, high = checks.interval([row.get("from"), row.get("to")], f"the range of {name}")
        if name in self.model.params:
            old = self.model.params[name]
            param = Param(min(max(old.value, low), high), low, high, old.label, log=bool(row["log"]))
            setting = setting.with_params({name: param})
        else:
            setting = replace(setting, model=self.model.with_window(**{name: (low, high)}))
            if "start" in row:
                setting = setting.with_start(setting.active if setting.starts else None, {name: row["start"]})
        # The text box is left alone: it may hold work that has not been drawn.
        self._open(replace(setting, zooms={}), list(setting.model.params), self._views)
        if self._form.text.value == self._recipe.text:
            self._form.say([])

    def _saved(self) -> dict[str, Any]:
        ranges = {
            name: {k: v for k, v in vars(p).items() if k != "value"} for name, p in self.model.params.items()
        }
        return super()._saved() | {
            "recipe": vars(self._recipe),
            "ranges": ranges,
            "labels": dict(self.model.labels),
        }

    def _restore(self, saved: Any) -> None:
        recipe = Recipe.restored(saved["recipe"])
        params = {name: Param(saved["params"][name], **rest) for name, rest in saved["ranges"].items()}
        model = recipe.model(params, saved["window"], saved["labels"])
        kept = {name: value for name, value in saved["params"].items() if name in model.params}
        panels = len(recipe.fitted(model).shown)
        self._adopt(recipe, Setting.opening(model).restored({**saved, "params": kept}, panels))
        with self._form.filling():
            self._form.menu.value = ""
