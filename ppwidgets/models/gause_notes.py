"""The Gause model of the lecture notes, with functional responses f that follow from predator behaviour.

The notes give Holling's types 1 and 2. They leave the other responses as exercises, so those formulas are
our reconstructions. Logistic growth and all numbers are our choice.
"""

from collections.abc import Mapping
from typing import Any

from ..model import Flow
from ..parameters import Param, Preset

_GROWTH = "r n (1 - n/K)"
_LABELS = {"n": "prey", "p": "predators", "g": "prey growth"}
_PREY = {"r": Param(1, 0.2, 2, "prey growth rate"), "K": Param(2, 0.2, 4, "carrying capacity")}
_ATTACK = {"beta": Param(2, 0.2, 4, "attack rate")}
_HANDLING = {"T": Param(0.5, 0.05, 1.5, "handling time")}
_PREDATORS = {
    "gamma": Param(0.5, 0.1, 1, "predators born per prey eaten"),
    "delta": Param(0.25, 0.05, 0.9, "predator death rate"),
}


def _gause(response: Mapping[str, str], params: Mapping[str, Param], **options: Any) -> Flow:
    usual = {"window": {"n": (0, 2.5), "p": (0, 2)}, "starts": [(1.5, 0.5)], "duration": 100}
    return Flow(
        {"n": "g - f p", "p": "gamma f p - delta p"},
        define={"g": _GROWTH, **response},
        params={**_PREY, **_PREDATORS, **params},
        labels={**_LABELS, "f": "kills per predator"},
        **{**usual, **options},
    )


gause_holling1 = _gause(
    {"f": "beta n"},
    _ATTACK,
    presets={"Steady coexistence": {"K": 2, "delta": 0.5}, "Predators die out": {"K": 0.5, "delta": 0.7}},
)

gause_holling2 = _gause(
    {"f": "beta n/(1 + beta T n)"},
    {**_ATTACK, **_HANDLING},
    presets={
        "Lasting cycles": {"delta": 0.25},
        "Steady coexistence": {"delta": 0.45},
        "Predators die out": {"delta": 0.8},
    },
)

# Reconstruction: a catch makes a predator experienced, and it forgets again at the rate phi.
gause_holling3 = _gause(
    {"f": "beta_i n (phi + beta_e n)/(phi + beta_i (1 + phi T) n + T beta_i beta_e n^2)"},
    {
        "K": Param(10, 1, 12, "carrying capacity"),
        "delta": Param(0.3, 0.05, 0.55, "predator death rate"),
        "beta_i": Param(0.1, 0.02, 2, "attack rate when inexperienced"),
        "beta_e": Param(5, 0.1, 10, "attack rate when experienced"),
        "phi": Param(1, 0.05, 4, "rate of forgetting"),
        "T": Param(1, 0.2, 2, "handling time"),
    },
    window={"n": (0, 12), "p": (0, 8)},
    starts=[(6, 2)],
    duration=200,
    presets={
        "Lasting cycles": {"delta": 0.3},
        "Steady coexistence, few prey": {"delta": 0.15},
        "Steady coexistence, many prey": {"delta": 0.46},
        "Predators die out": {"delta": 0.52},
    },
)

# Reconstruction: a searching predator that meets a handling one quarrels with it for a time S.
gause_quarrel = _gause(
    {"A": "1 + beta T n", "f": "2 beta n/(A + sqrt(A^2 + 8 alpha S beta T n p))"},
    {
        **_ATTACK,
        **_HANDLING,
        "alpha": Param(8, 0, 10, "rate of quarrels"),
        "S": Param(0.5, 0, 2, "length of a quarrel"),
    },
    presets={"Steady coexistence": {"alpha": 8}, "Lasting cycles without quarrels": {"alpha": 0}},
)

# Reconstruction: until the kill, which takes a time T_k, another prey can free the victim.
_RESCUE = {
    **_ATTACK,
    "T": Param(0.25, 0.05, 1, "time to eat"),
    "T_k": Param(0.25, 0.05, 1, "time to kill"),
}
gause_rescue = _gause(
    {"f": "beta n/(1 + (beta (T_k + T) + rho T_k) n)"},
    {**_RESCUE, "rho": Param(4, 0, 16, "rescue rate")},
    presets={
        "Lasting cycles": {"rho": 4},
        "Steady coexistence": {"rho": 8},
        "Predators die out": {"rho": 14},
    },
)

# Our extension: a rescue takes two rescuers, so the response falls again where prey are dense.
gause_group_rescue = _gause(
    {"f": "beta n/(1 + beta (T_k + T) n + rho T_k n^2)"},
    {
        **_RESCUE,
        "rho": Param(4, 0, 8, "rescue rate"),
        "K": Param(2.2, 0.2, 4, "carrying capacity"),
        "gamma": Param(0.6, 0.1, 1, "predators born per prey eaten"),
        "delta": Param(0.36, 0.2, 0.45, "predator death rate"),
    },
    window={"n": (0, 2.5), "p": (0, 3)},
    starts=[(0.6, 0.7), (2, 0.3)],
    duration=150,
    presets={
        "Lasting cycles": Preset({"delta": 0.22}, starts=[(0.6, 0.7)]),
        "Dense prey are safe": Preset({"delta": 0.36}, starts=[(2, 0.3)]),
        "Predators die out": {"delta": 0.43},
    },
)

# Predators search (x) or handle prey (y). The notes give that network; this way of making it fast is ours.
# As epsilon falls to zero, n and p follow gause_holling2.
searching_handling = Flow(
    {"n": "g - beta n x", "p": "gamma y/T - delta p", "y": "(beta n x - y/T)/epsilon - delta y"},
    define={"g": _GROWTH, "x": "p - y"},
    params={
        **_PREY,
        **_PREDATORS,
        **_ATTACK,
        **_HANDLING,
        "epsilon": Param(1, 0.001, 10, "time scale of behaviour", log=True),
    },
    window={"n": (0, 2.5), "p": (0, 2), "y": (0, 2)},
    labels={**_LABELS, "x": "searching predators", "y": "handling predators"},
    starts=[(1.5, 0.5, 0)],
    duration=100,
    presets={"Slow behaviour": {"epsilon": 6}, "Fast behaviour": {"epsilon": 0.01}},
)
