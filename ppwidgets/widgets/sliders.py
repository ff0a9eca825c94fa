"""Ordinary ipywidgets sliders that keep exact values.

The stock front end rounds every value to the slider's step, even one that was typed or preset, and
1.2326932 would quietly become 1.233. So it is told of no step, and `sliders.js` rounds only what the
hand sets, by a step that it reads from a CSS class.
"""

import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import ipywidgets
import traitlets

from ..checks import ModelError
from ..drawing.text import as_html, symbol
from ..parameters import Param

ECHO_SECONDS = 3
CROSSING = 2  # of the browser's values may cross one of ours: one on its way, and one held back


class _Exact(ipywidgets.DOMWidget):
    step = traitlets.CFloat(0).tag(sync=True, to_json=lambda *_: None)

    #: Surrounds the handling of the browser's updates, whose errors would otherwise show nowhere.
    guard: Callable[[], AbstractContextManager] = nullcontext

    #: The value that `show` last replaced, when, and whether the range changed with it.
    replaced = (math.nan, 0.0, False)

    #: How many more of the browser's values get an echo.
    owed = 0

    def send_state(self, key: Any = None) -> None:
        if key and "value" in key:
            self.owed = CROSSING
        super().send_state(key)

    def trait_metadata(self, traitname: str, key: str, default: Any = None) -> Any:
        """An echo costs a message in every frame. But a value that crosses ours must end up on show."""
        if (traitname, key) == ("value", "echo_update"):
            return self.owed > 0
        return super().trait_metadata(traitname, key, default)

    def set_state(self, sync_data: dict[str, Any]) -> None:
        # The browser sends back what it is given, with rounding noise. That must not undo a newer value.
        (old, when, rescaled), value = self.replaced, sync_data.get("value")
        recent = time.monotonic() - when < ECHO_SECONDS
        echo = recent and isinstance(value, float) and math.isclose(value, old, rel_tol=1e-12)
        if echo and rescaled:  # A new range rounds the old value afresh, perhaps twice and perhaps exactly.
            self.send_state("value")
            return
        if echo and value != old:
            self.replaced = _Exact.replaced
            return
        with self.guard():
            super().set_state(sync_data)
        self.owed -= 1

    @traitlets.observe("step")
    def _announce_step(self, _: object = None) -> None:
        others = [name for name in self._dom_classes if not name.startswith("pp-step")]
        self._dom_classes: list[str] = [*others, f"pp-step={self.step}"]


class Linear(_Exact, ipywidgets.FloatSlider):
    pass


class Logarithmic(_Exact, ipywidgets.FloatLogSlider):
    pass


Slider = Linear | Logarithmic


def slider_for(name: str, param: Param) -> Slider:
    classes = ["pp-slider", "pp-log"] if param.log else ["pp-slider"]
    return (Logarithmic if param.log else Linear)(
        readout_format=".8",  # significant figures, without trailing zeros
        description_allow_html=True,
        _dom_classes=[*classes, f"pp-step={param.step}"],
        **_traits(name, param),
    )


def show(slider: Slider, name: str, param: Param) -> None:
    """Give the slider another parameter's range and value."""
    if param.log != isinstance(slider, Logarithmic):
        raise ModelError(f"The slider for {name} cannot change between a linear and a logarithmic scale.")
    traits = _traits(name, param)
    if slider.value != param.value:
        rescaled = (slider.min, slider.max) != (traits["min"], traits["max"])
        slider.replaced = slider.value, time.monotonic(), rescaled
    with slider.hold_sync():
        # Widen first, in an update of its own: the browser would clamp the value and send that back.
        slider.min, slider.max = min(slider.min, traits["min"]), max(slider.max, traits["max"])
    with slider.hold_sync():
        for key, value in traits.items():
            setattr(slider, key, value)


def value_of(slider: Slider) -> float:
    """Without the rounding noise that the browser adds in going to a position and back."""
    span = 0 if isinstance(slider, Logarithmic) else slider.max - slider.min
    return 0.0 if abs(slider.value) < 1e-14 * span else float(f"{slider.value:.13g}")


def _traits(name: str, param: Param) -> dict[str, Any]:
    low, high = (math.log10(end) if param.log else end for end in (param.min, param.max))
    description = as_html(f"{symbol(name)} {param.label}".strip())
    return {"value": param.value, "min": low, "max": high, "step": param.step, "description": description}
