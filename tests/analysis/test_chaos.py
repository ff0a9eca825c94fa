import math

import numpy as np
import pytest

import ppwidgets as pp
from ppwidgets import lyapunov, orbit_diagram
from ppwidgets.numerics.progress import listener
from tests.cases import load
from tests.models.solis_cases import solis_model

SOLIS = load("solis")
LOGISTIC = pp.Map({"x": "r x (1 - x)"}, {"r": 4}, {"x": (0, 1)})
HENON = pp.Map({"x": "1 - a x^2 + y", "y": "b x"}, {"a": 1.4, "b": 0.3}, {"x": (-2, 2), "y": (-1, 1)})


def title(entry):
    return f"{entry['reading']}-{entry['f']}-{entry.get('changed', entry['start'])}"


@pytest.mark.parametrize(
    ("r", "exact"), [(4, math.log(2)), (2.5, math.log(0.5)), (3.2, math.log(4 + 2 * 3.2 - 3.2**2) / 2)]
)
def test_exponents_of_the_logistic_map(r, exact):
    assert lyapunov(LOGISTIC.with_params(r=r), [0.3]) == pytest.approx(exact, abs=1e-3)


def test_a_superstable_orbit_has_no_finite_exponent():
    assert lyapunov(LOGISTIC.with_params(r=2), [0.5]) == -math.inf


def test_henon():
    assert lyapunov(HENON, (0, 0), steps=100_000) == pytest.approx(0.4192, abs=0.004)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_do_not_change_the_exponent(unit):
    window = {"x": (-2 * unit, 2 * unit), "y": (-1 / unit, 1 / unit)}
    model = pp.Map({"x": "u - 0.2 x^2/u + y u^2", "y": "0.3 x/u^2"}, {"u": unit}, window)
    x = (-0.7 + math.sqrt(0.49 + 0.8)) / 0.4
    assert lyapunov(model, (0, 0), steps=200) == pytest.approx(
        math.log(0.2 * x + math.hypot(0.2 * x, 0.3**0.5))
    )


def test_an_absent_species_that_could_invade_counts():
    model = pp.Map({"x": "2.5 x (1 - x)", "y": "2 x y"})
    assert lyapunov(model, (0.3, 0)) == pytest.approx(math.log(1.2))


def test_a_direction_that_was_wiped_out_early_still_counts():
    model = pp.Map({"x": "x/2", "y": "0.9 y min(1, max(0, t - 20))", "t": "min(t + 1, 30)"})
    assert lyapunov(model, (1, 1, 0), discard=300, steps=500) == pytest.approx(math.log(0.9))


@pytest.mark.parametrize("entry", SOLIS["printed_attractors"] + SOLIS["variant_presets"], ids=title)
def test_age_structured_attractors(entry):
    model = solis_model(entry)
    tolerance = 0.01 if entry["lyapunov"] > 0 else 5e-4
    steps = 40_000 if entry["lyapunov"] > 0 else 10_000
    found = lyapunov(model, entry["start"], steps=steps, discard=3000)
    assert found == pytest.approx(entry["lyapunov"], abs=tolerance)


@pytest.mark.parametrize("entry", SOLIS["intervals"], ids=title)
def test_age_structured_ranges_of_bounded_orbits(entry):
    model = solis_model(entry)
    diagram = orbit_diagram(model, "r", (0.02, 12), entry["start"], columns=600, keep=1, discard=2000)
    r = diagram.values
    low, high = entry["hull"] or (math.inf, math.inf)
    assert not diagram.bounded[(r < low - 0.01) | (r > high + 0.01)].any()
    low, high = entry["longest_piece"] or (0, 0)
    # Up to 0.03 above the low end, a few in a hundred chaotic orbits escape, and rounding decides which.
    assert diagram.bounded[(r > low + 0.03) & (r < high - 0.002)].all()
    assert (np.isnan(diagram.y).all(axis=(0, 2)) == ~diagram.bounded).all()


@pytest.mark.parametrize(("key", "threshold"), SOLIS["predator_invasion_r"].items())
def test_predators_invade_below_the_threshold(key, threshold):
    reading, f = key.split()
    ends = (threshold - 0.01, threshold + 0.01)
    model = solis_model({"reading": reading, "f": f})
    diagram = orbit_diagram(model, "r", ends, [0.1] * 4, columns=2, keep=4, discard=5000)
    below, above = np.abs(diagram.y[..., 3]).max(axis=0)
    assert below > 1e-3 and above < 1e-8


def test_the_logistic_diagram_and_its_exponents():
    diagram = orbit_diagram(LOGISTIC, "r", (2.6, 4.2), [0.3], columns=9, keep=4000, exponents=True)
    assert diagram.y.shape == (4000, 9, 1)
    assert diagram.bounded.tolist() == [True] * 8 + [False]
    assert diagram.y[:, 1, 0] == pytest.approx(1 - 1 / 2.8)
    pair = (4.2 + np.array([-1, 1]) * math.sqrt(0.2 * 4.2)) / 6.4
    assert np.sort(diagram.y[:2, 3, 0]) == pytest.approx(pair)
    expected = [math.log(0.8), math.log(0.16) / 2, math.log(2), math.nan]
    assert diagram.exponents[[1, 3, 7, 8]] == pytest.approx(expected, abs=2e-3, nan_ok=True)


def test_geometric_spacing_and_a_constant_equation():
    model = pp.Map({"x": "r/y", "y": "2"}, {"r": 1})
    diagram = orbit_diagram(model, "r", (1, 100), (1, 1), columns=3, log=True)
    assert diagram.y[-1, :, 0] == pytest.approx([0.5, 5, 50])
    assert diagram.exponents is None


def test_progress_rises_towards_one():
    reports = []
    token = listener.set(reports.append)
    orbit_diagram(LOGISTIC, "r", (3, 4), [0.3])
    listener.reset(token)
    assert len(reports) > 10 and reports == sorted(reports) and 0.8 < reports[-1] <= 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lyapunov(LOGISTIC.with_params(r=5), [0.3]), "without bound"),
        (lambda: lyapunov(pp.Map({"x": "log(x)"}), [2]), "no value"),
        (lambda: lyapunov(pp.Map({"x": "sqrt(x)"}), [0]), "no derivative"),
        (lambda: lyapunov(pp.Map({"x": "x exp(12 (1 - x))"}), [0.1]), "would have recovered"),
        (lambda: lyapunov(pp.Flow({"x": "x"}), [1]), "without bound"),
        (lambda: lyapunov(pp.Flow({"x": "-1/x"}), [1]), "nor comes to rest"),
        (lambda: lyapunov(LOGISTIC, (1, 1)), "one number for each"),
        (lambda: lyapunov(LOGISTIC, [0.3], steps=0), "steps must be"),
        (lambda: orbit_diagram(LOGISTIC, "R", (3, 4), [0.3]), "Did you mean r"),
        (lambda: orbit_diagram(LOGISTIC, "r", (4, 3), [0.3]), "low end"),
        (lambda: orbit_diagram(LOGISTIC, "r", (0, 3), [0.3], log=True), "above zero"),
        (lambda: orbit_diagram(LOGISTIC, "r", (3, 4), [0.3], keep=100_000), "lower columns or keep"),
        (lambda: orbit_diagram(LOGISTIC, "r", (3, 4), [0.3], columns=9000, discard=10**5), "or discard"),
    ],
)
def test_refusals_name_the_cause(call, words):
    with pytest.raises(pp.ModelError, match=words):
        call()


def test_a_diagram_goes_on_past_an_orbit_that_the_solver_cannot_follow():
    """The orbit creeps towards 1 for ever, and differences shrink at the rate r."""
    model = pp.Flow({"x": "r (t/(1 + t) - x)"}, {"r": 1})
    diagram = orbit_diagram(model, "r", (1, 2), [1], columns=2, exponents=True)
    assert diagram.y == pytest.approx(1, abs=1e-4) and "nor comes to rest" in diagram.message
