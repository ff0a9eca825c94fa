"""The age-structured maps of Solis (2008) as printed, and our variant in which no population turns negative.

The printed maps keep the paper's constants. It gives no start and no value of mu0 apart from mu, so the
starts are ours, mu0 equals mu, and f is taken at the present step. The variant is ours throughout.
"""

from collections.abc import Mapping

from ..model import Map
from ..parameters import Param, Preset

_LABELS = {"P1": "prey", "B": "births", "A": "age-weighted prey", "P2": "predators"}
_MORTALITY = Param(1.5, 1, 2, "prey mortality")
_SHARED = {
    "E": Param(1.7, 1.2, 2.5, "fall of fertility with age"),
    "c": Param(1, 0.5, 1.5, "newborn survival without predators"),
    "d": Param(5, 1, 10, "predator gain per birth"),
}
_PREDATION = {"k": Param(1.5, 0.5, 3, "predation on newborns")}
_FERTILITY = {"beta": Param(0.01, 0.001, 0.05, "fertility")}
_SIGNED_B = {"b": Param(0.9, -1, 1, "predator carry-over")}
_SIGNED = {"P1": (-1.2, 0.8), "B": (-0.8, 1), "A": (-18, 12), "P2": (-1, 1)}

solis_printed = Map(
    {"P1": "(1 - mu) P1 + R", "B": "B_next", "A": "-(gamma - 2) A - E (R_next + (mu - 2) R)", "P2": "P_next"},
    define={
        "gamma": "E + mu",
        "B_next": "-(gamma - 2) B + beta A",
        "P_next": "b P2 + d B P2 - lambda (1 - exp(-g P2))",
        "R": "c B/(1 + k P2)",
        "R_next": "c B_next/(1 + k P_next)",
    },
    params={
        "lambda": Param(0, 0, 5, "predator control"),
        "g": Param(1, 0, 3, "efficiency of control"),
        "mu": _MORTALITY,
        **_FERTILITY,
        **_SIGNED_B,
        **_PREDATION,
        **_SHARED,
    },
    window={"P1": (-2, 2), "B": (-2, 2), "A": (-30, 30), "P2": (-2, 2)},
    labels={**_LABELS, "R": "surviving newborns"},
    starts=[(0.1, 0.1, 0.1, 0.1)],
    duration=12,
    presets={
        "Growing swings": {"lambda": 0},
        "Growing swings despite control": Preset({"lambda": 0.5}, starts=[(0.001,) * 4], duration=25),
    },
)


def _self_limited(f: str, r: float, presets: Mapping[str, Mapping[str, float] | Preset]) -> Map:
    """The paper prints -b here and +b above; a negative b gives the other reading. Control is off."""
    return Map(
        {
            "P1": "(1 - M) P1 + R",
            "B": "B_next",
            "A": "-(gamma - 2 + r f) A - E (R_next + (M - 2) R)",
            "P2": "P_next",
        },
        define={
            "f": f,
            "M": "mu0 + r f",
            "gamma": "E + mu0",
            "B_next": "-(gamma - 2 + r f) B + beta A",
            "P_next": "-b P2 + d B P2",
            "R": "c^2 B/(c + M P2)",
            "R_next": "c^2 B_next/(c + M P_next)",
        },
        params={
            "r": Param(r, 0, 10, "self-limitation", step=0.001),
            "mu0": _MORTALITY,
            **_FERTILITY,
            **_SIGNED_B,
            **_SHARED,
        },
        window=_SIGNED,
        labels={**_LABELS, "f": "crowding", "M": "prey mortality", "R": "surviving newborns"},
        starts=[(0.1, 0.1, 0.1, 0.1)],
        duration=200,
        presets=presets,
    )


solis_linear = _self_limited(
    "P1",
    3,
    {
        "Predators die out, period 2": {"r": 3},
        "Period 4": {"r": 2.2},
        "Chaos": {"r": 1.9},
        "Growing swings": {"r": 1},
    },
)

solis_quadratic = _self_limited("P1^2", 1, {"Growing swings": {"r": 1}})

solis_logistic = _self_limited(
    "P1 (1 - P1)",
    1.25,
    {
        "Predators die out, period 2": {"r": 3.9},
        "Period 4": {"r": 1.5},
        "Quasi-periodic": {"r": 1.29},
        "Chaos": {"r": 1.25},
        "Growing swings": {"r": 0.5},
        "With +b: period 2": {"b": -0.9, "r": 1.2},
        "With +b: period 4": {"b": -0.9, "r": 1.05},
        "With +b: period 8": {"b": -0.9, "r": 0.985},
        "With +b: period 16": {"b": -0.9, "r": 0.975},
        "With +b: chaos": {"b": -0.9, "r": 0.92},
    },
)


def _founders(r: float, beta: float, prey: float, predators: float, duration: int = 300) -> Preset:
    """A start from 0.001 prey of age one and their young, in a window up to these prey and predators."""
    births = 0.001 * beta / _SHARED["E"].value
    start = (0.001 + births / (1 + _PREDATION["k"].value), births, 0.001, 1)
    window = {"P1": (0, prey), "B": (0, 6 * prey), "A": (0, prey / 5), "P2": (0, predators)}
    return Preset({"r": r, "beta": beta}, [start], duration, window)


def _ageing(f: str, presets: Mapping[str, Preset]) -> Map:
    """Survivors grow one class older at each step. The first preset is the default."""
    usual = next(iter(presets.values()))
    return Map(
        {"P1": "s P1 + c B_next/(1 + k P_next)", "B": "B_next", "A": "A_next", "P2": "P_next"},
        define={
            "f": f,
            "s": "exp(-mu0 - r max(f, 0))",
            "A_next": "s (c B/(1 + k P2) + A/E)",
            "B_next": "(s B + beta A_next)/E",
            "P_next": "(b + d B) P2",
        },
        params={
            "r": Param(usual.params["r"], 1, 100, "self-limitation", log=True, step=0.001),
            "beta": Param(usual.params["beta"], 5, 200, "fertility"),
            "mu0": _MORTALITY,
            "b": Param(0.5, 0.1, 0.95, "predator survival"),
            **_PREDATION,
            **_SHARED,
        },
        window=usual.window,
        labels={**_LABELS, "f": "crowding", "s": "prey survival"},
        starts=usual.starts,
        duration=usual.duration,
        presets=presets,
    )


age_linear = _ageing(
    "P1",
    {
        "Quasi-periodic": _founders(22, 100, 0.06, 30),
        "Steady coexistence": _founders(32, 100, 0.06, 30),
        "Period 17": _founders(8.1, 100, 0.4, 150),
        "Period 20": _founders(4.39, 100, 0.9, 600),
        "Period 40": _founders(4.425, 100, 0.9, 600),
        "Period 80": _founders(4.45, 100, 0.9, 600),
        "Chaos after doubling": _founders(4.49, 100, 0.9, 600),
        "Chaos": _founders(2.5, 100, 2, 2400),
        "Growing swings without self-limitation": _founders(0, 100, 2.5e4, 1e31, 150),
        "Predators die out, period 1": _founders(50, 40, 0.15, 5, 100),
        "Predators die out, period 2": _founders(50, 70, 0.15, 5, 100),
        "Predators die out, period 4": _founders(50, 100, 0.15, 5, 100),
        "Predators die out, period 8": _founders(50, 108, 0.15, 5, 100),
        "Predators die out, chaos": _founders(50, 130, 0.15, 5, 100),
    },
)

age_quadratic = _ageing(
    "P1^2",
    {
        "Quasi-periodic": _founders(30, 20, 0.2, 5),
        "Steady coexistence": _founders(80, 20, 0.2, 5),
        "Period 16": _founders(80, 40, 0.2, 16),
        "Chaos": _founders(20, 40, 0.5, 60),
    },
)

age_logistic = _ageing(
    "P1 (1 - P1)",
    {
        "Quasi-periodic": _founders(20, 100, 0.08, 30),
        "Steady coexistence": _founders(32, 100, 0.08, 30),
        "Period 18": _founders(13, 200, 0.5, 600),
        "Chaos": _founders(10, 200, 0.8, 1200),
    },
)
