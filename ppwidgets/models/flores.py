"""Prey with a double Allee effect, after Flores and González-Olivares (2014). All numbers are our choice.

The ratio-dependent model is assembled from the paper's growth law and responses. The prey-dependent one
is our counterpart to it, with Holling's type 2 response.
"""

from ..model import Flow
from ..parameters import Param, Preset

_EQUATIONS = {"x": "G - g y", "y": "e g y - mu y"}
_GROWTH = "r x (1 - x/K) (x - m)/(x + n)"
_LABELS = {"x": "prey", "y": "predators", "G": "prey growth", "g": "kills per predator"}
_WINDOW = {"x": (0, 1.1), "y": (0, 0.4)}
_PARAMS = {
    "r": Param(1, 0.2, 2, "prey growth rate"),
    "K": Param(1, 0.5, 1.5, "carrying capacity"),
    "m": Param(0.15, -0.1, 0.4, "Allee threshold"),
    "n": Param(0.21, 0.01, 1, "density that halves breeding", step=0.001),
    # Cycles exist only in ranges of q a few thousandths wide.
    "q": Param(1.2, 0.9, 1.75, "highest kill rate", step=0.0001),
    "a": Param(1, 0.2, 5, "predator interference"),
    "e": Param(0.25, 0.05, 0.6, "predators born per prey eaten"),
    "mu": Param(0.25, 0.05, 0.5, "predator death rate"),
}

allee_ratio_dependent = Flow(
    _EQUATIONS,
    define={"G": _GROWTH, "g": "q x/(x + a y)"},
    params=_PARAMS,
    window=_WINDOW,
    labels=_LABELS,
    starts=[(0.8, 0.165), (0.8, 0.172)],
    duration=300,
    presets={
        "Coexistence or collapse": {"m": 0.15, "q": 1.2},
        "Predators die out": Preset({"q": 0.9}, starts=[(0.8, 0.1)]),
        "An unstable cycle": Preset({"q": 1.234}, starts=[(0.58, 0.133), (0.9, 0.01)], duration=800),
        "Both die out": {"q": 1.3},
        "Weak effect: steady coexistence": {"m": -0.05, "q": 1.1},
        "Weak effect: coexistence or collapse": Preset(
            {"m": -0.05, "q": 1.35}, starts=[(0.8, 0.2), (0.2, 0.3)]
        ),
        "Weak effect: both die out": {"m": -0.05, "q": 1.55},
        "Weak effect: lasting cycles": Preset(
            {"m": -0.04, "n": 0.05, "e": 0.1, "mu": 0.1, "q": 1.619}, starts=[(0.42, 0.23)], duration=600
        ),
        "Bogdanov-Takens point": Preset({"q": 1, "a": 2, "e": 0.5}, starts=[(0.6, 0.22)]),
    },
)

allee_prey_dependent = Flow(
    _EQUATIONS,
    define={"G": _GROWTH, "g": "q x/(x + a)"},
    params={**_PARAMS, "a": Param(0.15, 0.05, 0.5, "prey density at half the kill rate")},
    window=_WINDOW,
    labels=_LABELS,
    starts=[(0.8, 0.1), (0.8, 0.25)],
    duration=300,
    presets={
        "Coexistence or collapse": {"q": 1.2},
        "Predators die out": Preset({"q": 1.05}, starts=[(0.8, 0.1)]),
        "Lasting cycles": Preset({"q": 1.259}, starts=[(0.62, 0.12)], duration=800),
        "Both die out": {"q": 1.4},
    },
)
