"""What lesson 5 says, checked against its equations written out afresh here."""

import mpmath
import numpy as np
import pytest
from IPython.display import Markdown
from scipy.optimize import brentq, fsolve
from scipy.signal import find_peaks

import ppwidgets as pp
from ppwidgets import models, views
from tests.lessons.running import reset, run

E = 1.7
START = (0.1,) * 4
FOUNDERS = (0.001 + 0.1 / E / 2.5, 0.1 / E, 0.001, 1)
SHAPES = {"linear": lambda x: x, "quadratic": lambda x: x * x, "logistic": lambda x: x * (1 - x)}


def culled(state, cull, exp=np.exp):
    P1, B, A, P2 = state
    births, predators = -1.2 * B + 0.01 * A, 0.9 * P2 + 5 * B * P2 - (cull and cull * (1 - exp(-P2)))
    young, next_young = B / (1 + 1.5 * P2), births / (1 + 1.5 * predators)
    return -0.5 * P1 + young, births, -1.2 * A - E * (next_young - 0.5 * young), predators


def limited(state, r, shape, b=0.9):
    P1, B, A, P2 = state
    mu = 1.5 + r * SHAPES[shape](P1)
    births, predators = (2 - mu - E) * B + 0.01 * A, -b * P2 + 5 * B * P2
    young, next_young = B / (1 + mu * P2), births / (1 + mu * predators)
    return (1 - mu) * P1 + young, births, (2 - mu - E) * A - E * (next_young + (mu - 2) * young), predators


def ageing(state, r, beta=100, shape="linear", b=0.5):
    P1, B, A, P2 = state
    s = np.exp(-1.5 - r * SHAPES[shape](P1))
    helper = s * (B / (1 + 1.5 * P2) + A / E)
    births, predators = (s * B + beta * helper) / E, (b + 5 * B) * P2
    return s * P1 + births / (1 + 1.5 * predators), births, helper, predators


def late(step, state, *arguments, steps=6000, keep=400):
    """The last states, as step × variable, and × orbit if anything is an array."""
    kept = []
    with np.errstate(all="ignore"):
        for t in range(steps):
            state = step(state, *arguments)
            if t >= steps - keep:
                kept.append(state)
    return np.array(kept)


def bounded(r, shape, start=START, b=0.9, steps=2000):
    return (np.abs(late(limited, start, np.array(r), shape, b, steps=steps, keep=1)[0]) < 1e6).all(axis=0)


def period(states):
    scale = np.abs(states).max(axis=0) + 1e-6
    return next((k for k in range(1, 200) if (np.abs(states[k:] - states[:-k]) < 1e-6 * scale).all()), None)


def exponent(step, start, *arguments, steps=20_000):
    """From a second orbit that is pulled back after each step, so with no Jacobian."""
    state = late(step, start, *arguments)[-1]
    twin, total = state * (1 + 1e-8), 0
    for _ in range(steps):
        before = np.linalg.norm(twin - state)
        state, twin = np.array(step(state.tolist(), *arguments)), np.array(step(twin.tolist(), *arguments))
        after = np.linalg.norm(twin - state)
        total += np.log(after / before)
        twin = state + (twin - state) * 1e-8 * np.linalg.norm(state) / after
    return total / steps


def two_cycle(r, shape):
    def miss(x):
        return np.subtract(limited(limited((*x, 0), r, shape), r, shape)[:3], x)

    one = (*fsolve(miss, late(limited, (0.1, 0.1, 0.1, 0), r, shape, steps=200)[-1, :3]), 0)
    return np.array([one, limited(one, r, shape)])


@pytest.fixture(scope="module")
def lesson():
    return run("05_age_structure")


@pytest.fixture
def picture(lesson):
    yield {one._name: one for one in lesson.each(pp.Explorer)}
    for one in lesson.each(pp.Explorer):
        reset(one)


def test_the_equations_in_the_text_are_those_of_the_widgets(lesson):
    state = (0.2, 0.3, 0.4, 0.5)
    pairs = [
        (lesson.names["printed"].with_params(**{"lambda": 0.7}), culled(state, 0.7)),
        (lesson.names["variant"], ageing(state, 22)),
        *((lesson.names[shape], limited(state, 3, shape)) for shape in SHAPES),
    ]
    for model, expected in pairs:
        assert pp.trajectory(model, state, 1).y[1] == pytest.approx(expected)
        assert model.starts[0] == pytest.approx(FOUNDERS if model is lesson.names["variant"] else START)


def test_calculations(lesson):
    ages = np.linspace(0, 5, 50_001)
    answers = [
        (f"{ages[np.argmax(ages * E**-ages)]:.2f}", "0.53"),
        (f"{two_cycle(7.5, 'linear')[:, 0].max():.3g}", "0.379"),
        (str(np.argmin(np.abs(np.exp(0.19 * np.arange(99)) - 1000))), "16"),
        ("-100", "100"),
    ]
    for exercise, (right, wrong) in zip(lesson.each(pp.Calculation), answers, strict=True):
        assert exercise.attempt(right) and not exercise.attempt(wrong)
        assert right in exercise._folds["Solution"]
    assert not lesson.each(pp.Calculation)[2].attempt("37"), "the nearest whole number is asked for"


@pytest.mark.parametrize("cull", np.linspace(0, 5, 11).tolist())
def test_culled_orbits_really_grow_and_do_not_merely_overflow(cull):
    state = [mpmath.mpf("0.1")] * 4
    for _ in range(100):
        state = culled(state, cull, mpmath.exp)
        if abs(state[3]) > 1e12:
            break
    assert abs(state[3]) > 1e12


def test_small_swings_flip_and_grow_by_38_percent_whatever_the_cull():
    for cull in (0, 1):
        before, after = late(culled, (1e-30,) * 4, cull, steps=80, keep=2)[:, 1]
        assert after / before == pytest.approx(-1.38, abs=0.005)


def test_crowding_adds_to_the_factor_when_there_are_no_predators():
    for shape, f in SHAPES.items():
        block = [limited((0.3, *unit, 0), 2, shape)[1:3] for unit in np.eye(2)]
        assert np.linalg.eigvals(block).min() == pytest.approx(-(1.38 + 2 * f(0.3)), abs=0.005)


def test_the_cycles_of_period_two_and_where_predators_invade_them():
    for shape, threshold in (("linear", 2.47), ("logistic", 1.75)):
        states = late(limited, START, 3, shape)
        assert period(states) == 2 and np.abs(states[:, 3]).max() < 1e-50
        found = brentq(lambda r, shape=shape: np.prod(5 * two_cycle(r, shape)[:, 1] - 0.9) + 1, 1.5, 3)
        assert round(found, 2) == threshold
        assert [period(late(limited, START, found + step, shape)) for step in (-0.05, 0.05)] == [4, 2]
    assert round(two_cycle(3, "linear")[:, 0].max(), 4) == 0.1515


def test_the_challenge_to_keep_the_predators(lesson, picture):
    task, view = lesson.each(pp.Challenge)[0], picture["crowding"]
    for r, solved in ((2.2, True), (2.46, True), (2.48, False), (1.7, False), (10, False)):
        view.sliders["r"].value = r
        assert task.attempt() == solved
    for choice, solved in (("f = P₁(1 − P₁)", True), ("f = P₁²", False)):
        view._act({"type": "choice", "caption": choice})
        view.sliders["r"].value = 1.5
        assert task.attempt() == solved
    assert period(late(limited, START, 2.2, "linear")) == 4


def test_the_three_kinds_of_motion():
    assert exponent(limited, START, 1.25, "logistic") == pytest.approx(0.19, abs=0.01)
    assert exponent(limited, START, 1.275, "logistic", steps=3000) > 0.1
    for r in (1.29, 1.298):
        assert exponent(limited, START, r, "logistic", steps=5000) == pytest.approx(0, abs=0.002)
    loops = late(limited, START, 1.29, "logistic")
    assert period(loops) is None and np.ptp(loops[::4, 0]) < np.ptp(loops[:, 0]) / 8
    assert [period(late(limited, START, r, "logistic")) for r in (1.31, 1.35)] == [4, 4]


def test_twins_part_only_in_chaos(lesson):
    def gap(r):
        model = lesson.names["near_chaos"].with_params(r=r)
        one, twin = lesson.names["twins"](views.State(model, model, model.starts, 200))
        return np.abs(one.y - twin.y)[:, 0]

    assert gap(1.25)[:36].max() < 0.01 < gap(1.25)[140:160].max()
    assert 1e-11 < gap(1.29)[150:].max() < 1e-6
    assert gap(1.35)[150:].max() < 1e-12
    assert bounded(np.linspace(1.22, 1.4, 181), "logistic", steps=2200).all()


def test_the_tables_agree_with_longer_runs_on_a_finer_grid(lesson):
    text = "\n".join(table.data for table in lesson.each(Markdown))
    r = np.arange(1, 1001) / 100
    for shape in ("linear", "logistic"):
        states = late(limited, START, r, shape, steps=4000, keep=50)
        good = (np.abs(states[-1]) < 1e6).all(axis=0)
        low, high = r[~good & (r < 3)].max() + 0.01, r[~good & (r > 3)].min() - 0.01
        assert f"| {low:.1f} to {high:.1f} |" in text
        assert (states[:, 0, good].min(axis=0) < 0).all()
    assert not bounded(r, "quadratic").any()
    assert f"{np.ptp(two_cycle(1, 'linear')[:, 0]):.3f}/r" in text
    for expected in ("0 of 11 ", "0 of 500 ", "100%", "r = 2.5$", "-0.2$ there", r"\approx 0.2$ at"):
        assert expected in text


def test_the_papers_four_chaotic_intervals_hold_a_stable_cycle():
    for r in (3.875, 3.881, 3.885, 3.905):
        assert period(late(limited, START, r, "logistic")) == 2
    assert exponent(limited, START, 3.905, "logistic", steps=2000) == pytest.approx(-0.176, abs=0.005)


def test_the_start_and_the_sign_of_b_matter():
    assert bounded([4.45, 4.55], "linear", (0.2,) * 4).tolist() == [True, False]
    assert [bounded([1.5], "linear", b=b)[0] for b in (0.9, -0.9)] == [False, True]


@pytest.mark.parametrize("b", [0.9, -0.9])
def test_random_starts_can_mimic_the_papers_narrow_range_but_not_its_chaos(b):
    starts = 10 ** np.random.default_rng(0).uniform(-2, 0.3, (4, 1, 1000))
    inside = np.array([3.875, 3.881, 3.885, 3.905, 3.92])[:, None]
    outside = np.array([1.5, 2, 2.5, 3, 3.5, 3.8, 4, 4.5])[:, None]
    states = late(limited, starts, inside, "logistic", b, steps=1000, keep=4)
    good = (np.abs(states[-1]) < 1e6).all(axis=0)
    narrow = good.any(axis=0) & ~bounded(outside, "logistic", starts, b, steps=500).any(axis=0)
    assert 2 <= narrow.sum() < 10
    assert period(states[:, :, good]) == 2
    assert np.abs(states[:, 3, good]).max() < 1e-20


def test_the_variant_is_what_explicit_age_classes_do():
    ages = np.arange(60)
    classes, predators, state = np.zeros(60), 1.0, FOUNDERS
    classes[:2] = FOUNDERS[0] - 0.001, 0.001
    fertility = 100 * ages * E**-ages
    for _ in range(50):
        predators *= 0.5 + 5 * fertility @ classes
        classes = np.append(0, classes[:-1] * np.exp(-1.5 - 22 * classes.sum()))
        classes[0] = fertility @ classes / (1 + 1.5 * predators)
        state = ageing(state, 22)
    assert (state[0], state[3]) == pytest.approx((classes.sum(), predators))


def test_why_the_variant_has_its_constants():
    ages = np.arange(99)
    assert (0.01 * ages * E**-ages * np.exp(-1.5 * ages)).sum() < 1

    def booms(b):
        prey = late(ageing, FOUNDERS, 8, 100, "linear", b, keep=1000)[:, 0]
        return np.count_nonzero(np.diff((prey > prey.mean()).astype(int)) == 1)

    assert booms(0.5) > 2 * booms(0.9)
    unchecked = late(ageing, FOUNDERS, 0, steps=1000, keep=1000)[:, 0]
    peaks = unchecked[find_peaks(unchecked, height=1)[0]]
    assert len(peaks) >= 4 and (np.diff(peaks) > 0).all()


def test_the_variants_periods_and_exponents():
    periods = {36: 1, 32: 1, 22: None, 8.1: 17, 4.39: 20, 4.425: 40, 4.45: 80, 4.49: None, 2.5: None}
    states = late(ageing, FOUNDERS, np.array(list(periods)), steps=10_000)
    assert [period(states[..., i]) for i in range(len(periods))] == list(periods.values())
    assert states.min() > 0 and states[:, 3].min() > 0.01
    assert exponent(ageing, FOUNDERS, 22, steps=5000) == pytest.approx(0, abs=0.002)
    assert all(exponent(ageing, FOUNDERS, r, steps=5000) > 0.01 for r in (4.49, 2.5))


def test_weaker_crowding_brings_higher_peaks_and_deeper_crashes():
    states = late(ageing, FOUNDERS, np.array([22, 8.1, 2.5]), keep=2000)
    peaks, troughs = states[:, 0].max(axis=0), states[:, 0].min(axis=0)
    assert (np.diff(peaks) > 0).all() and (np.diff(troughs) < 0).all()
    assert troughs[-1] < 1e-7 * peaks[-1]
    prey, predators = states[:, [0, 3], 0].T
    assert 0 < np.argmax([np.roll(prey, lag) @ predators for lag in range(12)]) < 6


def test_a_complex_pair_leaves_the_unit_circle_at_28():
    def leading(r):
        point = fsolve(lambda x: ageing(x, r) - x, late(ageing, FOUNDERS, 32, steps=500)[-1])
        jacobian = [np.imag(ageing(point + 1e-20j * unit, r)) * 1e20 for unit in np.eye(4)]
        return max(np.linalg.eigvals(jacobian), key=abs)

    assert abs(leading(27.9)) > 1 > abs(leading(28.1))
    assert abs(leading(28).imag) > 0.1


def test_the_variant_with_too_much_crowding_and_with_a_square():
    assert late(ageing, FOUNDERS, 45)[:, 3].max() < 1e-20
    steady = late(ageing, models.age_quadratic.starts[0], 80, 20, "quadratic")
    assert period(steady) == 1 and steady.min() > 1e-3


def test_the_challenge_to_find_a_window(lesson, picture):
    task, view = lesson.each(pp.Challenge)[1], picture["route-to-chaos"]
    for r, solved in ((4.39, True), (4.425, True), (4.49, False), (8.1, False), (32, False)):
        view.sliders["r"].value = r
        assert task.attempt() == solved
