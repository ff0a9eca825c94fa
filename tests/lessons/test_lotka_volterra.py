"""What lesson 1 says, against formulas and a solver that owe nothing to the package."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import poisson

import ppwidgets as pp
from tests.lessons.running import borrowed


@pytest.fixture
def lesson():
    with borrowed("01_lotka_volterra") as lesson:
        yield lesson


@pytest.fixture
def picture(lesson):
    return {view._name: view for view in lesson.each(pp.Explorer)}


def exercise(lesson, words):
    (found,) = [
        one for one in lesson.each((pp.Prediction, pp.Calculation, pp.Challenge)) if words in one._question
    ]
    return found


def drawn(view, panel, label):
    (mark,) = [mark for mark in view._scenes[panel].legend() if mark.label.startswith(label)]
    return np.asarray(mark.x), np.asarray(mark.y)


def orbit(view):
    return pp.trajectory(view.model, view.starts[0], view.duration)


def choose(view, caption):
    view._act({"type": "preset", "caption": caption})


def coexistence(view):
    (found,) = [one for one in pp.equilibria(view.model) if one.point.all()]
    return found


def cycle(start, b=1, d=0.5):
    """A Lotka-Volterra orbit's period, its averages, and the times of the prey's and predators' peaks."""

    def rates(t, y):
        return [(b - 0.1 * y[1]) * y[0], (0.02 * y[0] - d) * y[1], y[0], y[1]]

    peaks = [lambda t, y, k=k: rates(t, y)[k] for k in (0, 1)]
    for peak in peaks:
        peak.direction = -1
    solved = solve_ivp(rates, (0, 45), [*start, 0, 0], "DOP853", events=peaks, rtol=1e-10, atol=1e-10)
    period = np.diff(solved.t_events[0])[-1]
    return period, np.diff(solved.y_events[0], axis=0)[-1, 2:] / period, solved.t_events


def test_every_model_has_the_stated_values(picture):
    for name in ("series", "plane", "directions", "nested", "spray", "crowding", "handling"):
        assert picture[name].model.values.items() >= {"b": 1, "a": 0.1, "c": 0.2, "d": 0.5}.items()
    assert picture["series"].model.symbolic() == pp.models.lotka_volterra.symbolic()


def test_cycles_take_nine_years_and_predators_lag(lesson, picture):
    assert picture["series"].starts == picture["plane"].starts == ((50, 10),)
    period, _, (prey_peaks, predator_peaks) = cycle((50, 10))
    assert round(period) == 9
    assert 0 < (predator_peaks[-1] - prey_peaks[-1]) % period < period / 4
    assert exercise(lesson, "greatest number").answer == "Still increasing"


def test_short_lived_predators_cycle_faster(picture):
    slider = picture["series"].sliders["d"]
    periods = [cycle((50, 10), d=d)[0] for d in np.linspace(slider.min, slider.max, 6)]
    assert (np.diff(periods) < 0).all()


@pytest.mark.parametrize(("preset", "rates"), [("No predators", (1, 0)), ("No prey", (0, -0.5))])
def test_each_species_alone_is_exponential(picture, preset, rates):
    choose(picture["series"], preset)
    alone = orbit(picture["series"])
    assert alone.y == pytest.approx(alone.y[0] * np.exp(np.outer(alone.t, rates)))


def test_the_loop_runs_anticlockwise(picture):
    prey, predators = drawn(picture["plane"], 0, "orbit")
    assert (np.diff(np.unwrap(np.arctan2(predators - 10, prey - 25))) > 0).all()


@pytest.mark.parametrize(("b", "d"), [(1, 0.5), (0.6, 0.3), (1.4, 0.85)])
def test_corner_labels_and_equilibria(picture, b, d):
    view = picture["directions"]
    view.sliders["b"].value, view.sliders["d"].value = b, d
    corners = [mark for mark in view._scenes[1].marks if isinstance(mark, pp.views.Note)]
    assert len(corners) == 4
    for note in corners:
        rising = [sign == "↑" for sign in note.text if sign in "↑↓"]
        assert rising == [b - 0.1 * note.y > 0, 0.02 * note.x - d > 0]
    empty, shared = pp.equilibria(view.model)
    assert (empty.kind, shared.kind) == ("saddle", "center")
    assert empty.eigenvalues == pytest.approx([-d, b])
    assert shared.point == pytest.approx([50 * d, 10 * b])
    assert sorted(shared.eigenvalues.imag) == pytest.approx([-math.sqrt(b * d), math.sqrt(b * d)])


@pytest.mark.parametrize(("b", "d", "right"), [(1.3, 0.8, True), (1.3, 0.75, False), (1.25, 0.8, False)])
def test_balance_challenge(lesson, b, d, right):
    task = exercise(lesson, "40 prey and 13 predators")
    task.view.sliders["b"].value, task.view.sliders["d"].value = b, d
    assert task.attempt() == right


@pytest.mark.parametrize("kind", ["Stable focus", "Center", "Unstable focus", "Stable node", "Saddle"])
def test_the_close_up_shows_each_kind(picture, kind):
    view = picture["kinds"]
    choose(view, kind)
    (found,) = pp.equilibria(view.model)
    assert found.kind == kind.lower()
    assert np.poly(found.eigenvalues) == pytest.approx(
        [1, -view.model.values["tau"], view.model.values["Delta"]]
    )


@pytest.mark.parametrize(
    ("words", "right", "wrong"),
    [
        ("one small cycle", f"{cycle((20.01, 16), b=1.6, d=0.4)[0]:.2f}", f"{2 * math.pi / 0.64:.2f}"),
        ("above what handling time", "0.40", "2.5"),
        ("hold the hosts steady", f"{20 * math.log(3):.1f}", f"{20 * math.log(2):.1f}"),
    ],
)
def test_calculations(lesson, words, right, wrong):
    task = exercise(lesson, words)
    assert task.attempt(right)
    assert not task.attempt(wrong)
    assert right in task._folds["Solution"]


def test_the_sum_is_conserved_while_its_parts_trade(picture):
    height = 0.02 * (72 - 25) - 0.5 * math.log(72 / 25)
    assert drawn(picture["nested"], 1, "sum")[1] == pytest.approx(height, rel=1e-5)
    for part in ("prey part", "predator part"):
        values = drawn(picture["nested"], 1, part)[1]
        assert (values.min(), values.max()) == pytest.approx((0, height), abs=1e-3)


def test_larger_loops_take_longer_but_have_the_same_averages(lesson, picture):
    periods, averages, _ = zip(*map(cycle, sorted(picture["nested"].starts)), strict=True)
    assert (np.diff(periods) > 0).all()
    assert f"takes {periods[0]:.1f} years and the outermost {periods[-1]:.1f}" in lesson.prose
    assert np.allclose(averages, (25, 10))


@pytest.mark.parametrize(("h", "averages"), [(0, (25, 10)), (0.3, (40, 7))])
def test_spraying_favours_the_pest(lesson, picture, h, averages):
    view = picture["spray"]
    view.sliders["h"].value = h
    assert cycle(view.starts[0], b=1 - h, d=0.5 + h)[1] == pytest.approx(averages)
    ends = [drawn(view, 1, label)[1][-1] for label in ("average prey", "average predators")]
    assert ends == pytest.approx(averages, rel=0.05)
    assert exercise(lesson, "crop pest").answer == "It rises"


@pytest.mark.parametrize(("K", "end"), [(20, (20, 0)), (100, (25, 7.5)), (200, (25, 8.75))])
def test_where_crowded_prey_settle(picture, K, end):
    view = picture["crowding"]
    view.sliders["K"].value = K
    assert pp.trajectory(view.model, view.starts[0], 400).y[-1] == pytest.approx(end, abs=1e-6)
    if end[1]:
        assert np.poly(coexistence(view).eigenvalues) == pytest.approx([1, 25 / K, 0.5 * (1 - 25 / K)])


@pytest.mark.parametrize("K", [10, 24, 25, 26, 30, 34, 35, 200])
def test_node_challenge(lesson, K):
    task = exercise(lesson, "without spiralling")
    task.view.sliders["K"].value = K
    limit = np.roots([2, -50, -625]).max()  # trace² = 4 determinant, times K²
    assert f"= {limit:.2f}" in task._folds["Solution"]
    assert task.attempt() == (25 < K < limit)


@pytest.mark.parametrize("handling", [0.001, 0.04, 0.25])
def test_any_handling_time_destabilises(picture, handling):
    view = picture["handling"]
    view.sliders["T_h"].value = handling
    found = coexistence(view)
    assert found.kind == "unstable focus"
    assert np.interp(found.point[0], *drawn(view, 0, "type 2")) == pytest.approx(2.5, rel=1e-4)
    prey, predators = drawn(view, 1, "nullcline of prey")
    tenth_of_a_pixel = 40 / 4000
    assert predators[prey > 0] == pytest.approx(10 + handling * prey[prey > 0], abs=tenth_of_a_pixel)


def test_prey_escape_predators_that_cannot_break_even(picture):
    view = picture["handling"]
    choose(view, "Prey escape control")
    assert view.model.values["T_h"] > 0.4
    prey, predators = np.diff(orbit(view).y, axis=0).T
    assert (prey > 0).all() and (predators < 0).all()


@pytest.mark.parametrize(("parasitoids", "killed"), [(0, 0), (20, 63), (40, 86)])
def test_the_bars_are_poisson(picture, parasitoids, killed):
    view = picture["poisson"]
    view.sliders["P"].value = parasitoids
    bars = [max(mark.y) for mark in view._scenes[0].marks if isinstance(mark, pp.views.Area)]
    assert bars == pytest.approx(poisson.pmf(range(10), parasitoids / 20))
    assert round(100 * (1 - bars[0])) == killed


def test_parasitoid_nullcline(picture):
    hosts, parasitoids = drawn(picture["generations"], 0, "nullcline of parasitoids")
    hosts, parasitoids = hosts[parasitoids > 0], parasitoids[parasitoids > 0]
    assert hosts == pytest.approx(parasitoids / (1 - np.exp(-0.05 * parasitoids)), rel=1e-3)
    assert hosts.min() == pytest.approx(20, rel=0.03)


def test_host_swings_widen_until_they_crash(picture):
    view = picture["generations"]
    hosts = orbit(view).y[:, 0]
    peaks = hosts[1:-1][(hosts[1:-1] > hosts[:-2]) & (hosts[1:-1] > hosts[2:])]
    assert len(peaks) >= 3 and (np.diff(peaks) > 0).all()
    assert pp.trajectory(view.model, view.starts[0], 55).y.min() < 1e-6


@pytest.mark.parametrize("growth", [1.05, 2, 4])
@pytest.mark.parametrize(("a", "c"), [(0.03, 0.7), (0.05, 1), (0.1, 1), (0.1, 2)])
def test_only_lambda_moves_the_eigenvalues(picture, growth, a, c):
    view = picture["unit-circle"]
    for name, value in {"lambda": growth, "a": a, "c": c}.items():
        view.sliders[name].value = value
    share = math.log(growth) / (growth - 1)
    assert coexistence(view).point == pytest.approx([growth * share / (a * c), math.log(growth) / a])
    real, imaginary = drawn(view, 1, "unstable focus")
    assert real == pytest.approx([(1 + share) / 2] * 2)
    assert np.hypot(real, imaginary) == pytest.approx([math.sqrt(growth * share)] * 2)
    assert share < 1 < growth * share


def test_swings_grow_by_18_percent_a_generation(lesson, picture):
    assert round(abs(coexistence(picture["unit-circle"]).eigenvalues[0]), 2) == 1.18
    assert exercise(lesson, "twice the area").answer == "They grow just as fast"


def test_our_own_views_take_any_starts(picture):
    for name in ("directions", "nested", "spray"):
        for starts in ([], [(0, 0)], [(30, 0)], [(25, 10), (0, 5)]):
            picture[name].starts = starts
            assert not picture[name]._stale, (name, starts)
