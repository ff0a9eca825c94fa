"""The four models of the lecture notes on the Lotka-Volterra model. All numbers are our choice."""

from ..model import Flow, Map
from ..parameters import Param, Preset

_LABELS = {"V": "prey", "P": "predators"}
_RATES = {
    "b": Param(1, 0.2, 2, "prey birth rate"),
    "a": Param(0.1, 0.05, 0.3, "attack rate"),
    "c": Param(0.2, 0.1, 0.5, "predators born per prey eaten"),
    "d": Param(0.5, 0.1, 1.2, "predator death rate"),
}

lotka_volterra = Flow(
    {"V": "b V - a V P", "P": "c a V P - d P"},
    params=_RATES,
    window={"V": (0, 100), "P": (0, 30)},
    labels=_LABELS,
    starts=[(50, 10)],
    duration=40,
    presets={
        "Small swings": Preset(starts=[(30, 10)]),
        "Large swings": Preset(starts=[(90, 10)]),
        "Nested cycles": Preset(starts=[(35, 10), (55, 10), (80, 10)]),
        "No predators": Preset(starts=[(2, 0)], duration=4),
        "No prey": Preset(starts=[(0, 25)], duration=10),
    },
)

logistic_prey = Flow(
    {"V": "b V (1 - V/K) - a V P", "P": "c a V P - d P"},
    params={**_RATES, "K": Param(100, 10, 200, "carrying capacity")},
    window={"V": (0, 120), "P": (0, 20)},
    labels=_LABELS,
    starts=[(80, 4)],
    duration=60,
    presets={
        "Damped swings": {"K": 100},
        "Coexistence without swings": {"K": 30},
        "Predators die out": {"K": 20},
    },
)

type2_response = Flow(
    {"V": "b V - F P", "P": "c F P - d P"},
    define={"F": "a V/(1 + a T_h V)"},
    params={**_RATES, "T_h": Param(0.04, 0, 0.5, "handling time")},
    window={"V": (0, 150), "P": (0, 40)},
    labels={**_LABELS, "F": "kills per predator"},
    starts=[(35, 11)],
    duration=45,
    presets={
        "Growing swings": {"T_h": 0.04},
        "No handling time": {"T_h": 0},
        "Prey escape control": Preset({"T_h": 0.5}, duration=5),
    },
)

nicholson_bailey = Map(
    {"H": "lambda H exp(-a P)", "P": "c H (1 - exp(-a P))"},
    params={
        "lambda": Param(2, 1.05, 4, "offspring per host"),
        "a": Param(0.05, 0.03, 0.1, "area searched"),
        "c": Param(1, 0.7, 2, "parasitoids per host found"),
    },
    window={"H": (0, 100), "P": (0, 60)},
    labels={"H": "hosts", "P": "parasitoids"},
    starts=[(25, 13)],
    duration=25,
    presets={
        "Growing swings": {"lambda": 2},
        "Slowly growing swings": Preset(
            {"lambda": 1.1}, starts=[(22, 2)], duration=120, window={"H": (0, 60), "P": (0, 15)}
        ),
    },
)
