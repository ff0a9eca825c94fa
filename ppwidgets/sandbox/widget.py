"""The sandbox: a form, and a picture that is rebuilt from it."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from .. import checks, models
from ..checks import ModelError, brief
from ..model import Model, checked_model
from ..parameters import Param
from ..reading.framing import Frame, window_around
from ..reading.reader import file_text, read
from ..reading.writer import declaring, model_text
from ..views.layers import available
from ..views.state import View
from ..widgets.actions import Interactive
from ..widgets.setting import Setting
from ..widgets.table import TableBox
from ..widgets.trouble import sentence
from .form import BLANK, Form
from .framing import Framing, frame_of
from .recipe import Recipe, python, undotted


class Sandbox(Interactive):
    """A widget in which the equations themselves are typed, beginning with the given model.

    It has the `model`, `sliders`, `starts`, `duration` and `figure()` of an `Explorer`.

    >>> Sandbox().model.variables
    ('N', 'P')
    """

    def __init__(self, model: Model | None = None, *, name: str = "sandbox") -> None:
        first = checked_model(models.rosenzweig_macarthur if model is None else model)
        self._form = Form(self._edited, self._opened)
        self._lazy_box = self._form.text
        self._table = TableBox(lambda: self._reopen(self._setting, self._views))
        self._rows_show: tuple = ()
        self._fresh = False  # After a blank sheet, nothing carries over from the last model.
        super().__init__(name)
        self.add_class("pp-sandbox")
        self.children = [self._form.above, self._rack, self._board, self._table, self._form.below]
        self._begin(Recipe.of(first), first)
        self._form.name_source("rosenzweig_macarthur" if model is None else "")

    def _begin(self, recipe: Recipe, model: Model) -> None:
        """With a ready-made model, whose own window is the one to show."""
        setting = Setting.opening(model)
        self._adopt(recipe, setting)
        self._framing = Framing(model, Frame(), frame_of(setting))

    def _adopt(self, recipe: Recipe, setting: Setting) -> None:
        recipe = recipe.fitted(setting.model)
        self._reopen(setting, recipe.views(setting.model))
        self._recipe = recipe
        self._form.fill(recipe, setting.model)

    def _reopen(self, setting: Setting, views: Sequence[View]) -> None:
        """With the table's counts, and a slider for every parameter."""
        self._open(self._table.matched(setting), list(setting.model.params), views)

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
                self._form.show_code(python(self._recipe, self._setting, self._table.saved(self.model)))
            elif part == "fit":
                self._fit()
            elif part == "save":
                self._save()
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
            self._begin(replace(Recipe.of(model), shown=self._recipe.shown), model)
            self._form.say([])
            self._fresh = False

    def _fit(self) -> None:
        observed = self._setting.observed
        counts = observed.filled(self._setting.start, positive=False) if observed else ()
        model = self.model.with_window(**window_around(self.model, self.starts, self.duration, counts))
        self._reopen(replace(self._setting, model=model, zooms={}), self._views)

    def _save(self) -> None:
        if self._form.text.value != self._recipe.text:
            self._retype(self._form.recipe())  # What is saved must be what the box says.
        text = model_text(self.model, self.starts, self.duration)
        read(text)  # Better no file than one that will not open.
        self._form.opener.offer(f"{self._name}.txt", text)

    def _opened(self, data: bytes, name: str) -> None:
        """A file that cannot be read leaves what was typed, and the picture."""
        try:
            text, notes = file_text(data, name)
            try:
                self._draw(replace(self._form.recipe(), text=text, discrete=False), notes, fresh=True)
            except ModelError as error:
                raise ModelError(f"{brief(name)} was not opened. {error}") from None
        except Exception as error:
            self._form.say([sentence(error)], trouble=True)

    def _retype(self, recipe: Recipe) -> None:
        before = self._recipe
        if (recipe.text, recipe.discrete) != (before.text, before.discrete):
            self._draw(recipe)
            return
        self._adopt(recipe, replace(self._setting, zooms={}))
        if "pp-trouble" in self._form.remarks.value:
            self._form.say(recipe.reading.notes)

    def _draw(self, recipe: Recipe, notes: Sequence[str] = (), fresh: bool = False) -> None:
        old, reading = self._setting, recipe.reading
        shared = set(reading.model.variables) & set(old.model.variables)
        if fresh or self._fresh or not shared or reading.model.discrete != old.model.discrete:
            framing = Framing(reading.model, reading.given)
            setting = Setting.opening(framing.natural.applied(reading.model))
        else:
            framing, setting = self._revised(recipe)
        self._adopt(recipe, setting)
        self._framing, self._fresh = framing, False
        self._form.name_source("")
        self._form.say([*notes, *reading.notes])

    def _revised(self, recipe: Recipe) -> tuple[Framing, Setting]:
        """After an edit to the same model, which keeps what the hand has set."""
        old, reading, before = self._setting, recipe.reading, self._recipe.reading
        # A line such as K = 4 wins over the slider only when that line is new.
        retyped = {name: param for name, param in reading.stated.items() if param != before.stated.get(name)}
        model = recipe.model(old.model.params, {}, old.model.labels).with_params(**retyped)
        framing, frame = self._framing.after_edit(frame_of(old), model, before.given, reading.given)
        new = Setting.opening(frame.applied(model))
        if model.variables != old.model.variables:
            return framing, new.with_layers(old.layers & set(available(model)))
        setting = replace(old, model=new.model, zooms={}).with_duration(new.duration)
        return framing, setting if new.starts == old.starts else setting.with_starts(new.starts)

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
        self._reopen(replace(setting, zooms={}), self._views)
        if self._form.text.value == self._recipe.text:
            self._form.say([])

    def _identity(self) -> object:
        """Its work holds the whole model, so it outlives any edit to the cell."""
        return self._name

    def _kept(self) -> dict[str, Any]:
        text = self._form.text.value
        return super()._kept() | ({} if text == self._recipe.text else {"typed": text})

    def _resume(self, work: dict[str, Any]) -> None:
        super()._resume(work)
        if (typed := work.get("typed", self._recipe.text)) != self._recipe.text:
            with self._form.filling():
                self._form.text.value = typed
            self._form.say(["This text has not been drawn yet. Press Draw."])
            self._fresh = not typed

    def _saved(self) -> dict[str, Any]:
        ranges = {
            name: {k: v for k, v in vars(p).items() if k != "value"} for name, p in self.model.params.items()
        }
        saved = super()._saved()
        if counts := self._table.saved(self.model):
            saved["counts"] = counts
        return saved | {"recipe": asdict(self._recipe), "ranges": ranges, "labels": dict(self.model.labels)}

    def _restore(self, saved: Any) -> None:
        try:
            self._rebuild(saved)
        except ModelError:
            self._rebuild(undotted(saved))  # Beside dx/dt, a line for ẋ now reads as a second equation.

    def _rebuild(self, saved: Any) -> None:
        recipe = Recipe.restored(saved["recipe"])
        # The first release read every unknown name as one parameter, and its links must keep their meaning.
        recipe = replace(recipe, text=declaring(recipe.text, saved["params"], recipe.discrete))
        if list(recipe.reading.model.variables) != list(saved["window"]):
            self._draw(recipe, fresh=True)  # It also took an equation such as ẏ = x for an unused term.
            return
        params = {name: Param(saved["params"][name], **rest) for name, rest in saved["ranges"].items()}
        model = recipe.model(params, saved["window"], saved["labels"])
        kept = {name: value for name, value in saved["params"].items() if name in model.params}
        panels = len(recipe.fitted(model).shown)
        self._table.restore(saved.get("counts"), model)
        self._adopt(
            recipe, self._table.matched(Setting.opening(model)).restored({**saved, "params": kept}, panels)
        )
        self._framing = Framing(self.model, recipe.reading.given)
        self._form.say(recipe.reading.notes)
        self._form.name_source("")
