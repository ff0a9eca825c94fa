"""What the Gause lesson claims, against the reactions themselves and SciPy's integrator."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import ppwidgets as pp
from ppwidgets import models
from tests.lessons.running import reset, run

approx = pytest.approx
n, p = sp.symbols("n p")


@pytest.fixture
def lesson():
    return run("02_gause")


@pytest.fixture
def widget(lesson):
    """Gives a widget by name, with its sliders moved."""
    touched = []

    def find(name, choice=None, **values):
        [view] = [one for one in lesson.each(pp.Explorer) if one._name == name]
        touched.append(view)
        if choice:
            reset(view)
            view._on_choice(choice)
        for key, value in values.items():
            view.sliders[key].value = value
        return view

    yield find
    for view in touched:
        reset(view)


def integrate(change, start, times):
    options = {"method": "LSODA", "t_eval": times, "rtol": 1e-10, "atol": 1e-12}
    return solve_ivp(lambda t, y: change(*y), (0, times[-1]), start, **options).y


def settle(reactions, count, total=1):
    """Run (inputs, outputs, rate) reactions among numbered states to rest, by mass action."""

    def change(*densities):
        result = np.zeros(count)
        for inputs, outputs, rate in reactions:
            flow = rate * np.prod([densities[i] for i in inputs])
            result[inputs] -= flow
            result[outputs] += flow
        return result

    return integrate(change, total * np.eye(count)[0], [300])[:, -1] / total


# Each story gives the shares of its states, and the rate at which meals end.
def handling(n, beta, T):
    shares = settle([([0], [1], beta * n), ([1], [0], 1 / T)], 2)
    return shares, shares[1] / T


def learning(n, beta_i, beta_e, phi, T):
    shares = settle([([0], [2], beta_i * n), ([1], [2], beta_e * n), ([2], [1], 1 / T), ([1], [0], phi)], 3)
    return shares, shares[2] / T


def quarrelling(n, p, alpha, beta, T, S):
    reactions = [([0], [1], beta * n), ([1], [0], 1 / T), ([0, 1], [2], alpha), ([2], [0, 1], 1 / S)]
    shares = settle(reactions, 3, p) * [1, 1, 2]
    return shares, shares[1] / T


def rescuing(n, rho, beta, T_k, T):
    shares = settle([([0], [1], beta * n), ([1], [0], rho * n), ([1], [2], 1 / T_k), ([2], [0], 1 / T)], 3)
    return shares, shares[2] / T


def coexistence(model):
    [one] = [one for one in pp.equilibria(model) if one.point.all()]
    return one


def slope(model):
    """Of the prey nullcline at the equilibrium, by implicit differentiation."""
    prey, at = (
        model.symbolic()[0].subs(model.values),
        dict(zip((n, p), coexistence(model).point, strict=True)),
    )
    return float((-prey.diff(n) / prey.diff(p)).subs(at))


@pytest.mark.parametrize(
    ("name", "story", "moved"),
    [
        ("holling-2", handling, {"n": 0.6, "beta": 3, "T": 0.8}),
        ("holling-3", learning, {"n": 1.7, "beta_e": 3, "phi": 0.6}),
        ("quarrels", quarrelling, {"n": 2.2, "p": 1.7, "alpha": 3}),
        ("rescue", rescuing, {"n": 2.3, "rho": 7}),
    ],
)
def test_discs_and_graph_show_where_the_reactions_settle(widget, name, story, moved):
    view = widget(name, **moved)
    shares, kills = story(**view.model.values)
    scheme, graph = view._scenes
    shown = [int(mark.text[:-1]) for mark in scheme.marks if getattr(mark, "text", "").endswith("%")]
    assert shown == approx(100 * shares, abs=0.5)
    [curve] = [mark for mark in graph.marks if mark.label == "kills"]
    assert np.interp(moved["n"], curve.x, curve.y) == approx(kills, rel=1e-4)


def test_holling_2_has_a_ceiling_that_ignores_the_attack_rate(lesson):
    assert [handling(1e4, beta, 0.4)[1] for beta in (2, 4)] == approx([2.5, 2.5], rel=1e-3)
    assert handling(1 / (2 * 0.4), 2, 0.4)[1] == approx(2.5 / 2)
    assert [one.answer for one in lesson.each(pp.Prediction)] == ["About as many", "It becomes unstable"]


def test_the_reduction_holds_only_for_fast_behaviour(widget):
    def gaps(epsilon):
        prey, share = widget("time-scales", epsilon=epsilon)._scenes
        times = np.linspace(1, 35, 400)
        curves = [np.interp(times, line.x, line.y) for line in [*prey.marks, *share.marks]]
        return np.abs(curves[0] - curves[1]).max(), np.abs(curves[2] - curves[3]).max()

    assert widget("time-scales").model.values["epsilon"] == 3
    assert min(gaps(3)) > 0.1
    assert max(gaps(0.01)) < 0.01
    assert gaps(0.1)[0] / gaps(0.01)[0] == approx(10, rel=0.15)

    def full(n, p, y):
        catches = 2 * n * (p - y)
        return n * (1 - n / 2) - catches, y - p / 4, (catches - 2 * y) / 6 - y / 4

    assert np.ptp(integrate(full, (1.5, 0.5, 0), np.linspace(900, 1000))[0]) < 1e-3
    assert [cycle.stable for cycle in pp.cycles(models.gause_holling2)] == [True]


def test_the_learning_curve_changes_its_bend_at_most_once(widget):
    model = widget("holling-3").model
    b, e, phi, T = sp.symbols("beta_i beta_e phi T")
    f = b * n * (phi + e * n) / (phi + b * (1 + phi * T) * n + T * b * e * n**2)
    assert sp.cancel(f - model.symbolic("f")) == 0
    # The sign of the bend is that of this cubic, which only falls as n grows.
    cubic = phi**2 * (e - b * (1 + phi * T)) - T * b * e * n * (3 * phi**2 + 3 * e * phi * n + b * e * n**2)
    assert sp.expand(sp.numer(sp.together(f.diff(n, 2))) - 2 * b * cubic) == 0
    values = {key: x for key, x in model.values.items() if key != "n"}
    assert brentq(sp.lambdify(n, cubic.subs(values)), 0, 4) == approx(0.70, abs=0.005)


def test_quarrels_take_half_the_predators_and_half_the_kills(widget):
    values = widget("quarrels").model.values
    shares, kills = quarrelling(**values)
    assert shares[2] == approx(0.5)
    assert kills == approx(quarrelling(**values | {"alpha": 0})[1] / 2)


def test_rescues_act_like_a_longer_handling_time():
    shares, kills = rescuing(1.3, 5, 2, 0.3, 0.1)
    assert kills == approx(handling(1.3, 2, 0.3 + 0.1 + 5 * 0.3 / 2)[1])
    assert 2 * 1.3 * shares[0] == approx(kills * (1 + 5 * 0.3 * 1.3))


@pytest.mark.parametrize("K", [0.3, 0.7, 1])
def test_a_poor_habitat_loses_its_predators(widget, K):
    view = widget("two-cases", K=K)
    assert not any(one.point[1] > 1e-6 for one in pp.equilibria(view.model))
    for start in view.starts:
        assert pp.trajectory(view.model, start, 5000).y[-1] == approx([K, 0], abs=0.005)


def test_a_rich_habitat_can_be_invaded(widget):
    model = widget("two-cases", K=2).model
    assert coexistence(model).point == approx([1, 0.5])
    assert [one.kind for one in pp.equilibria(model) if one.point[0] > 1.5] == ["saddle"]


def test_the_misprinted_slope_can_reverse_the_verdict():
    g, f = n * (1 - n / 4), n / (1 + n)
    assert (g / f).diff(n).subs(n, 1) > 0 > (g.diff(n) / f).diff(n).subs(n, 1)


@pytest.mark.parametrize(
    ("choice", "stable"),
    [
        ("Holling 2", {0.68: True, 0.45: False, 0.595: False, 0.605: True, 0.78: True}),
        ("Holling 1", {0.15: True, 1: True, 1.9: True}),
        ("Holling 3", {0.08: True, 0.265: True, 0.27: False, 0.435: False, 0.44: True, 0.475: True}),
        ("Rescue", {0.17: False, 0.25: False, 0.39: True}),
    ],
)
def test_the_drawn_tangent_is_the_nullclines_and_decides_stability(widget, choice, stable):
    for delta, expected in stable.items():
        view = widget("slope-rule", choice, delta=delta)
        [tangent] = [mark for mark in view._scenes[0].marks if mark.label.startswith(("falling", "rising"))]
        assert np.diff(tangent.y)[0] / np.diff(tangent.x)[0] == approx(slope(view.model))
        assert coexistence(view.model).stable == (slope(view.model) < 0) == expected
        assert tangent.label.endswith(": stable") == expected


def swing(K, delta, start):
    def change(n, p):
        return n * (1 - n / K) - 2 * n * p / (1 + n), (n / (1 + n) - delta) * p

    return np.ptp(integrate(change, start, np.linspace(2950, 3000, 2000))[0])


def test_both_orbits_reach_one_cycle_which_shrinks_with_the_habitat(widget):
    view = widget("limit-cycle")
    [cycle] = pp.cycles(view.model)
    assert [swing(3, 0.4, start) for start in view.starts] == approx([np.ptp(cycle.y[:, 0])] * 2, rel=1e-3)
    below, near, further = (swing(7 / 3 + step, 0.4, (0.9, 0.7)) for step in (-0.1, 0.03, 0.12))
    assert below < 1e-3
    assert further / near == approx(2, rel=0.1)  # The size grows as the square root of the distance.


def test_quarrels_calm_the_cycle_and_break_the_slope_rule(widget):
    assert coexistence(widget("quarrels-calm").model).point == approx([1, 1])
    model = widget("quarrels-calm", alpha=3).model
    one = coexistence(model)
    assert slope(model) > 0 > one.eigenvalues.real.max() > -0.02
    at = model.values | {"n": one.point[0], "p": one.point[1]}
    extra = float((model.symbolic("gamma p") * model.symbolic("f").diff(p)).subs(at))
    assert extra < 0
    assert one.eigenvalues.sum().real == approx(float(model.symbolic()[0].diff(n).subs(at)) + extra)
    assert coexistence(model.with_params(alpha=8 / 3)).eigenvalues.real == approx([0, 0], abs=1e-9)
    assert [cycle.stable for cycle in pp.cycles(model.with_params(alpha=0))] == [True]


def test_calculations(lesson):
    def trace(K):
        return coexistence(models.gause_holling2.with_params(K=K, delta=0.4)).eigenvalues.sum().real

    cases = [
        (learning(2, 0.1, 5, 1, 1)[1], "0.647", "10/11"),  # wrong: nobody forgets
        (quarrelling(1, 3, 8, 2, 0.5, 0.5)[1], "0.333", "0.434"),  # wrong: a pair counted as one
        (rescuing(1e6, 6, 2, 0.25, 0.25)[1], "0.80", "2"),  # wrong: rescues ignored
        (brentq(trace, 2, 3), "2.33", "2/3"),  # wrong: where predators can first persist
    ]
    for exercise, (exact, printed, wrong) in zip(lesson.each(pp.Calculation), cases, strict=True):
        assert exercise.answer == approx(exact, rel=1e-5)
        assert printed in exercise._folds["Solution"]
        assert exercise.attempt(printed)
        assert not exercise.attempt(wrong)


@pytest.mark.parametrize(
    ("beta_e", "phi", "solved"), [(0.3, 2.05, True), (0.45, 4, True), (0.3, 1.9, False), (0.2, 4, False)]
)
def test_the_sigmoid_challenge(lesson, widget, beta_e, phi, solved):
    widget("holling-3", beta_e=beta_e, phi=phi)
    assert lesson.each(pp.Challenge)[0].attempt() == solved


@pytest.mark.parametrize(
    ("K", "delta", "solved"),
    [(3, 0.6, True), (3, 0.51, True), (3, 0.74, True), (3, 0.49, False), (3, 0.75, False), (2, 0.4, False)],
)
def test_the_cycle_challenge(lesson, widget, K, delta, solved):
    widget("limit-cycle", K=K, delta=delta)
    assert lesson.each(pp.Challenge)[1].attempt() == solved
    if solved:
        assert swing(K, delta, (3.2, 0.5)) < 1e-3
