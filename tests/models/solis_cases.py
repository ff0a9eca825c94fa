"""The catalogue's model for an entry of the age-structured reference data."""

from ppwidgets import models

SHAPES = {"P": "linear", "P^2": "quadratic", "P(1-P)": "logistic"}


def solis_model(entry):
    reading = entry["reading"]
    family = "age" if reading == "V" else "solis"
    model = models.solis_printed if reading == "S1" else getattr(models, f"{family}_{SHAPES[entry['f']]}")
    given = {"beta": 100} if reading == "V" else {}
    given |= {key: float(value) for key, value in entry.get("params", entry.get("changed", {})).items()}
    given |= {"mu": given.get("mu0"), "lambda": given.get("lam")}
    if reading == "S1" and given["lambda"] == 0:
        given["g"] = 0  # Without control g has no effect, but exp(-g P2) would overflow.
    if reading == "S2_plus_b":
        given["b"] = -0.9
    return model.with_params(**{key: value for key, value in given.items() if key in model.params})
