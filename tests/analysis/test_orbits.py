from itertools import product

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ppwidgets as pp
from ppwidgets.analysis.orbits.trajectories import follow
from tests.cases import each_case, load, model_of

EXTRAS = {key.replace(" ", ""): value for key, value in load("planar_extras").items()}
RM = model_of("rm-cycle").with_params(K=4)


@each_case("trajectory")
def test_reference_end_points(case):
    expected = case["trajectory"]
    run = pp.trajectory(model_of(case), expected["start"], expected["t"])
    assert run.status == "ok"
    assert run.t[-1] == expected["t"]
    np.testing.assert_allclose(run.y[-1], expected["end"], rtol=1e-6)


@each_case("conserved")
def test_conserved_quantity_is_kept(case):
    model, p = model_of(case), case["params"]
    v, q = pp.trajectory(model, case["cycle"]["start"], 5 * case["cycle"]["period"]).y.T
    value = p["c"] * p["a"] * v - p["d"] * np.log(v) + p["a"] * q - p["b"] * np.log(q)
    np.testing.assert_allclose(value, case["conserved"]["value"], rtol=1e-7)


@pytest.mark.parametrize(("predators", "end"), EXTRAS["terry-continuum:finalstatefrom(4,P0)"].items())
def test_final_state_jumps_with_the_start(predators, end):
    run = pp.trajectory(model_of("terry-continuum-below"), (4, float(predators)), 5000)
    np.testing.assert_allclose(run.y[-1], end, rtol=1e-6)


def test_slow_loss_of_the_predator():
    expected = EXTRAS["terry-continuum:Bmax=0.38orbit"]
    model = model_of("terry-continuum-below").with_params(Bmax=0.38)
    np.testing.assert_allclose(
        pp.trajectory(model, expected["start"], 1000).y[-1], expected["end"], rtol=1e-6
    )


def test_neutral_orbit_does_not_drift():
    x = pp.trajectory(pp.Flow({"x": "0.7x - 0.4x y", "y": "0.3x y - 1.2y"}), (4.2, 1.75), 500).y[:, 0]
    assert 3.8064 <= x.min() < 3.807
    assert x.max() <= 4.2001


def test_deep_trough_stays_positive_and_accurate():
    y = pp.trajectory(pp.Flow({"x": "x (1 - y)", "y": "y (x - 1)"}), (40, 1), 100).y
    assert y.min() > 0
    assert y[:, 0].min() / 1.70e-16 == pytest.approx(1, rel=0.01)


def test_absent_species_stays_absent():
    y = pp.trajectory(RM, (2, 0), 100).y
    assert not y[:, 1].any()
    assert y[-1, 0] == pytest.approx(4)


@pytest.mark.parametrize(
    ("rate", "start", "status", "end"),
    [
        ("x^2", 1, "diverged", 1),
        ("x (1 - 0.5/x)", 0.3, "undefined", np.log(2.5)),
        ("-1 + 0.000001 sqrt(x)", 2, "undefined", 2),
    ],
)
def test_early_end_is_explained(rate, start, status, end):
    run = pp.trajectory(pp.Flow({"x": rate, "y": "-y"}), (start, 1), 5)
    assert run.status == status
    assert run.t[-1] == pytest.approx(end, abs=2e-3)


def test_long_run_keeps_every_peak():
    case = load("planar")[2]
    cycle = case["cycle"]
    x = pp.trajectory(model_of(case), cycle["start"], 200 * cycle["period"]).y[:, 0]
    peaks = x[1:-1][(x[1:-1] > x[:-2]) & (x[1:-1] >= x[2:])]
    assert len(peaks) == 200
    np.testing.assert_allclose(peaks, cycle["max"][0], rtol=2e-3)


def test_rough_run_does_not_leap_over_an_outbreak():
    def in_logs(_, z):
        n, p = np.exp(z)
        return 1 - n / 80 - p / (1 + n), 0.5 * n / (1 + n) - 0.25

    expected = solve_ivp(in_logs, (0, 900), np.log([2, 1]), "DOP853", rtol=1e-9, atol=1e-9, max_step=1).y[
        :, -1
    ]
    run = follow(model_of("rm-very-deep-cycle"), (2.0, 1.0), 900, tolerance=1e-7)
    np.testing.assert_allclose(np.log(run.y[-1]), expected, atol=0.01)


def test_chattering_orbit_stalls():
    run = follow(pp.Flow({"x": "-sign(x - 1)"}), (2.0,), 100, budget=30_000)
    assert run.status == "stalled"
    assert run.t[-1] == pytest.approx(1)
    assert "a jump" in run.message


@pytest.mark.parametrize("tolerance", [3e-7, 1e-11])
@pytest.mark.parametrize(("rate", "end"), [("x^5", 1 / 4), ("-1/x", 1 / 2), ("1/(3 - x)", 2)])
def test_an_orbit_that_meets_an_infinite_rate_does_not_blame_its_length(rate, end, tolerance):
    run = follow(pp.Flow({"x": rate}), (1.0,), 50, tolerance)
    assert run.t[-1] == pytest.approx(end, rel=1e-4)
    assert "abruptly" in run.message


def test_an_orbit_of_too_many_cycles_says_so():
    run = follow(pp.Flow({"x": "y", "y": "-x"}), (1.0, 0.0), 1e5, budget=30_000)
    assert "too long" in run.message


@pytest.mark.parametrize("power", [1.25, 1.5, 2])
@pytest.mark.parametrize("tolerance", [3e-7, 1e-9, 1e-11])
def test_a_blow_up_is_never_taken_for_an_extinction(power, tolerance):
    model = pp.Flow({"x": f"x^{power}"})
    for start, duration in product((0.5, 1.0, 2.0), (10, 30, 50, 1000)):
        run = follow(model, (start,), duration, tolerance)
        assert run.status == "diverged"
        assert run.t[-1] == pytest.approx(start ** (1 - power) / (power - 1), rel=1e-4)
        assert run.y.min() == start


@pytest.mark.parametrize("start", [0.1, 0.2, 0.3, 0.4, 0.45])
@pytest.mark.parametrize("tolerance", [1e-7, 1e-9, 1e-11])
def test_a_harvested_stock_runs_out_on_time_and_does_not_come_back(start, tolerance):
    run = follow(pp.Flow({"x": "x (1 - 0.5/x)", "y": "-y"}), (start, 1), 5, tolerance)
    assert run.status == "undefined"
    assert run.t[-1] == pytest.approx(-np.log(1 - 2 * start), abs=1e-3)
    assert run.y[:, 0].max() == start


def test_a_long_collapse_is_followed_to_the_end():
    assert pp.trajectory(pp.models.allee_ratio_dependent, (0.8, 0.172), 3000).status == "ok"


@pytest.mark.parametrize("size", [1e-3, 1e-6])
def test_a_small_oscillation_keeps_its_negative_half(size):
    run = pp.trajectory(pp.Flow({"x": "y", "y": "-x"}), [size, 0], 100)
    assert run.y / size == pytest.approx(np.transpose([np.cos(run.t), -np.sin(run.t)]), abs=1e-3)


@pytest.mark.parametrize("tolerance", [1e-11, 3e-7])
def test_tanks_that_drain_never_hold_less_than_nothing(tolerance):
    run = follow(pp.Flow({"x": "-sqrt(x)", "y": "sqrt(x) - sqrt(y)"}), (1, 0), 30, tolerance)
    assert run.status == "ok" and run.y.min() == 0
