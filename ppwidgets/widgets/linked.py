"""The engine of every picture widget: one setting, its sliders, and views that are redrawn together."""

import base64
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import ipywidgets

from ..checks import ModelError, brief
from ..drawing.axis import Axis
from ..drawing.live import Frame, Stock
from ..drawing.scene import Scene
from ..model import Model, Point
from ..views.marks import zoomed
from ..views.state import State, View
from . import exports, readout, sliders
from .board import Board
from .jobs import Jobs
from .setting import Setting
from .trouble import report, sentence

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLANK = Scene(Axis("", 0, 1), Axis("", 0, 1), [], frame=False)


class Linked(ipywidgets.VBox):
    #: Whether the views have yet to be called. The board then asks for their scenes as it does for slow work.
    _blank = False

    def __init__(self) -> None:
        #: The sliders by parameter. Setting one's value redraws every view.
        self.sliders: dict[str, sliders.Slider] = {}
        self._board, self._jobs, self._stock = Board(), Jobs(), Stock()
        self._rack = ipywidgets.Box(layout=self._board.layout, _dom_classes=["pp-sliders"])
        self._scenes: list[Scene] = []
        self._stale: set[int] = set()
        self._time = 0.0
        self._syncing = False
        super().__init__([self._rack, self._board], _dom_classes=["pp-explorer"])

    def _open(self, setting: Setting, names: Sequence[str], views: Sequence[View]) -> None:
        """Show a setting with these sliders and views. If a view fails, raise and change nothing."""
        self._jobs.begin_frame()
        scenes = [
            BLANK if self._blank else self._scene(view, i, setting, setting, names, self._jobs.later)
            for i, view in enumerate(views)
        ]
        self._home = self._setting = setting
        self._views, self._scenes, self._stale = list(views), scenes, set()
        self._fit_sliders(names)
        self._publish()

    @property
    def model(self) -> Model:
        """The model as the sliders now stand."""
        return self._setting.model

    @property
    def starts(self) -> tuple[Point, ...]:
        """The starts as the hand has left them. Assign to replace them."""
        return self._setting.starts

    @starts.setter
    def starts(self, starts: Sequence[Sequence[float]]) -> None:
        self._show(self._setting.with_starts(starts))

    @property
    def duration(self) -> float:
        """For how long orbits are followed. Assign to change it."""
        return self._setting.duration

    @duration.setter
    def duration(self, duration: float) -> None:
        self._show(self._setting.with_duration(duration))

    def figure(self) -> "Figure":
        """The same picture as a matplotlib figure, with its slow layers complete."""
        setting, views = self._setting, enumerate(self._views)
        scenes = [
            self._scene(view, i, setting, self._home, self.sliders, self._jobs.now) for i, view in views
        ]
        return exports.figure(scenes, setting.begin + self._time * setting.duration if self._time else None)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        bundle = super()._repr_mimebundle_(**options)
        if not exports.under_voila():
            with self._guard():
                bundle["image/png"] = base64.b64encode(exports.picture(self.figure(), "png", 100)).decode()
                self._show(self._setting)
        return bundle

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with sliders for {', '.join(self.sliders) or 'nothing'}>"

    def close(self) -> None:
        if hasattr(self, "_board"):
            self._jobs.begin_frame()
            self._jobs.end_frame()
            for part in (self._board, self._rack, *self.sliders.values()):
                close_whole(part)
        super().close()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        """An error in a callback would show nowhere, so the board says it."""
        try:
            yield
        except Exception as error:
            if not isinstance(error, ModelError):  # which here is about what the visitor typed
                report(error)
            self._publish(sentence(error))

    def _fit_sliders(self, names: Sequence[str]) -> None:
        """Keep the sliders that still fit, so that the hand is not left holding a dead one."""
        params, old = self.model.params, dict(self.sliders)
        self.sliders = {}
        for name in names:
            if name in old and (
                name not in params or params[name].log == isinstance(old[name], sliders.Logarithmic)
            ):
                self.sliders[name] = old.pop(name)
            else:
                slider = self.sliders[name] = sliders.slider_for(name, self._param(name))
                slider.guard = self._guard
                slider.observe(lambda change, name=name: self._slid(name), "value")
        self._rack.children = list(self.sliders.values())
        for slider in old.values():
            close_whole(slider)
        self._sync_sliders()

    def _param(self, name: str) -> Any:
        return self.model.params[name]

    def _sync_sliders(self) -> None:
        self._syncing = True
        try:
            for name, slider in self.sliders.items():
                slider.disabled = name not in self.model.params
                if not slider.disabled:
                    sliders.show(slider, name, self.model.params[name])
        finally:
            self._syncing = False

    def _slid(self, name: str) -> None:
        if self._syncing or name not in self.model.params:
            return
        with self._guard():
            value, before = sliders.value_of(self.sliders[name]), self.model.params[name].value
            if abs(value - before) > 1e-11 * abs(before):
                self._show(self._setting.with_params({name: value}))

    def _jump(self, setting: Setting) -> None:
        """Show a setting whose parameters did not come from the sliders."""
        self._show(setting)
        self._fit_sliders(list(self.sliders))

    @staticmethod
    def _scene(
        view: View, i: int, setting: Setting, home: Setting, names: Iterable[str], slow: Callable[..., Any]
    ) -> Scene:
        shared = {key: value for key, value in vars(setting).items() if key != "zooms"}
        if setting.history:
            shared["active"] = 0  # There is only one orbit.
        across, up = setting.zooms.get(i, (None, None))
        shared |= {"zoom": (across, up) if across and up else None, "followed": (across, up)}
        state = State(home=home.model, slow=slow, sliders=tuple(names), **shared)
        scene = view(state)
        if not isinstance(scene, Scene):
            raise ModelError(f"A view must return a Scene, not {brief(scene)}.")
        x, y = zoomed(state, scene.x, scene.y)
        return replace(scene, x=x, y=y) if across or up else scene

    def _show(self, setting: Setting, message: str = "") -> None:
        self._setting, self._stale, self._blank = setting, set(), False
        self._jobs.begin_frame()
        for i, view in enumerate(self._views):
            try:
                self._scenes[i] = self._scene(view, i, setting, self._home, self.sliders, self._jobs.later)
            except Exception as error:
                # The other views go on; this one keeps its last picture, greyed out.
                self._stale.add(i)
                report(error)
                message = sentence(error)
        self._publish(message)

    def _extras(self) -> Mapping[str, Any]:
        """What a subclass adds to each frame."""
        return {}

    def _publish(self, message: str = "") -> None:
        self._jobs.end_frame()
        setting, scenes = self._setting, self._scenes
        frame = Frame(setting.begin)
        panels = [
            frame.panel(scene, setting.duration)
            | {"stale": i in self._stale, "zoomed": i in setting.zooms, "drives": self._drives(scene)}
            for i, scene in enumerate(scenes)
        ]
        try:
            table = {} if self._blank else readout.readout(setting, scenes, self.sliders)
        except Exception as error:  # This is the frame that has to report errors, so it must get through.
            table, message = {}, message or sentence(error)
        header = {
            "panels": panels,
            "controls": readout.controls(setting, scenes),
            "begin": setting.begin,
            "readout": table,
            "notes": list(dict.fromkeys(note for scene in scenes for note in scene.notes))[:4],
            "message": message,
            "blank": self._blank,
            "pending": self._blank or self._jobs.pending is not None,
            **self._extras(),
        }
        with self._board.hold_sync():
            self._board.frame = frame.packed(header, self._stock)
            self._board.stock = self._stock.data

    def _drives(self, scene: Scene) -> list[str]:
        """What a click sets along each axis; nothing for a parameter without a slider."""
        locked = [name for name in self.model.params if name not in self.sliders]
        return ["" if axis.drives in locked else axis.drives for axis in (scene.x, scene.y)]


def close_whole(widget: ipywidgets.Widget) -> None:
    """Close a widget with its layout and style, which ipywidgets leaves behind."""
    for part in (getattr(widget, "layout", None), getattr(widget, "style", None), widget):
        if part is not None:
            part.close()
