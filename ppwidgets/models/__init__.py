"""The catalogue: every model of every source, with labelled parameters, a window, starts and presets.

A preset starts from the model's defaults and changes what it lists.

>>> import ppwidgets.models as models
>>> models.rosenzweig_macarthur.presets["Steady coexistence"].params
{'K': 2.0}
"""

from importlib import import_module

from ..checks import suggestion
from ..model import Model

_SOURCES = {
    "lotka_volterra_notes": {
        "lotka_volterra": "Lotka–Volterra",
        "logistic_prey": "Logistic prey",
        "type2_response": "Type 2 response",
        "nicholson_bailey": "Nicholson–Bailey",
    },
    "gause_notes": {
        "gause_holling1": "Gause: Holling 1",
        "gause_holling2": "Gause: Holling 2",
        "gause_holling3": "Gause: Holling 3",
        "gause_quarrel": "Gause: quarrelling predators",
        "gause_rescue": "Gause: prey rescue",
        "gause_group_rescue": "Gause: rescue in pairs",
        "searching_handling": "Searching and handling",
    },
    "terry": {
        "rosenzweig_macarthur": "Rosenzweig–MacArthur",
        "birth_and_death": "Generic birth and death rates",
    },
    "flores": {
        "allee_ratio_dependent": "Allee effect, ratio-dependent",
        "allee_prey_dependent": "Allee effect, prey-dependent",
    },
    "solis": {
        "solis_printed": "Solis: predator control",
        "solis_linear": "Solis: linear self-limitation",
        "solis_quadratic": "Solis: quadratic self-limitation",
        "solis_logistic": "Solis: logistic self-limitation",
        "age_linear": "Age classes: linear self-limitation",
        "age_quadratic": "Age classes: quadratic self-limitation",
        "age_logistic": "Age classes: logistic self-limitation",
    },
}

#: Short titles for menus, in the order of the lessons.
TITLES = {name: title for titles in _SOURCES.values() for name, title in titles.items()}
__all__ = list(TITLES)


def __getattr__(name: str) -> Model:
    """A source's equations are parsed on first use, so a page pays only for the models it shows."""
    for source, titles in _SOURCES.items():
        if name in titles:
            return getattr(import_module(f"{__name__}.{source}"), name)
    raise AttributeError(f'The catalogue has no model "{name}".{suggestion(name, TITLES)}')


def __dir__() -> list[str]:
    return [*TITLES, "TITLES"]
