"""What the lesson on the Allee effect says, against algebra and SciPy's solver."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

import ppwidgets as pp
from tests.lessons.running import reset, run

HETEROCLINIC, HOMOCLINIC, HOPF = 1.232646, 1.232693, 1.235394


@dataclass
class System:
    """With r = K = 1."""

    q: float = 1.2
    m: float = 0.15
    n: float = 0.21
    a: float = 1
    e: float = 0.25
    mu: float = 0.25

    def f(self, x):
        return (1 - x) * (x - self.m) / (x + self.n)

    def rates(self, point):
        x, y = point
        kills = self.q * x * y / (x + self.a * y)
        return np.array([x * self.f(x) - kills, self.e * kills - self.mu * y])

    def jacobian(self, point):
        return np.transpose([self.rates(point + 1e-20j * step).imag / 1e-20 for step in np.eye(2)])

    def interior(self):
        pressure = (self.q - self.mu / self.e) / self.a
        roots = np.sort(np.roots([1, pressure - 1 - self.m, self.m + self.n * pressure]))
        return [np.array([x, x * pressure * self.e / self.mu]) for x in roots if np.isreal(x) and x > 0]

    def trace(self):
        return np.trace(self.jacobian(self.interior()[-1]))

    def follow(self, start, time, **options):
        def per_head(_, logs):
            x = np.exp(logs[0])
            share = 1 / (1 + self.a * np.exp(min(logs[1] - logs[0], 500)))
            return [self.f(x) - self.q * (1 - share) / self.a, self.e * self.q * share - self.mu]

        return solve_ivp(per_head, (0, time), np.log(start), "DOP853", rtol=1e-10, atol=1e-11, **options)

    def end(self, start, time=1000):
        return np.exp(self.follow(start, time).y[:, -1])

    def height(self, start, way, x):
        """Where the orbit, followed forwards or backwards, first passes x going left in forward time."""

        def crossing(_, logs):
            return logs[0] - np.log(x)

        crossing.terminal, crossing.direction = True, -way
        return np.exp(self.follow(start, way * 3000, events=crossing).y_events[0][0, 1])

    def beside_saddle(self, way):
        saddle = self.interior()[0]
        values, vectors = map(np.real, np.linalg.eig(self.jacobian(saddle)))
        vector = vectors[:, np.argmax(way * values)]
        return saddle + 1e-6 * vector * np.sign(vector[0])

    def separatrix(self, x):
        return self.height(self.beside_saddle(-1), -1, x)

    def overshoot(self, start=None):
        """How far above the separatrix an orbit passes; by default the one that leaves the saddle."""
        x = self.interior()[1][0]
        return self.height(start or self.beside_saddle(1), 1, x) - self.separatrix(x)


@pytest.fixture
def lesson():
    lesson = run("04_allee_effect")
    yield lesson
    for challenge in lesson.each(pp.Challenge):
        reset(challenge.view)


def widget(lesson, name):
    return next(view for view in lesson.each(pp.Explorer) if view._name == name)


def attempt(lesson, name, **values):
    """The reply of the widget's challenge to these slider values."""
    [challenge] = [each for each in lesson.each(pp.Challenge) if each.view._name == name]
    for key, value in values.items():
        challenge.view.sliders[key].value = value
    challenge.attempt()
    return challenge._reply.value


def test_the_lesson_uses_the_values_that_it_states(lesson):
    assert lesson.names["model"].values == {"r": 1, "K": 1, **vars(System())}
    assert all(f"{q}" in lesson.prose for q in (HETEROCLINIC, HOMOCLINIC, HOPF))


@pytest.mark.parametrize(("m", "ends"), [(0.15, [1, 0]), (0, [1, 1]), (-0.05, [1, 1])])
def test_only_a_strong_effect_has_a_threshold(lesson, m, ends):
    view = widget(lesson, "threshold")
    found = [pp.trajectory(view.model.with_params(m=m), start, 100).y[-1, 0] for start in view.starts]
    assert found == pytest.approx(ends, abs=1e-6)


def test_the_weak_effect_ends_near_the_stated_m():
    assert System(m=-0.1735).f(1e-6) > System(m=-0.1735).f(0)
    assert System(m=-0.1745).f(1e-6) < System(m=-0.1745).f(0)


def test_n_slows_both_growth_and_decline():
    x = np.array([0, 0.1, 0.149, 0.151, 0.5, 0.9])
    ratio = System(n=0.8).f(x) / System().f(x)
    assert ((ratio > 0) & (ratio < 1)).all()


def test_five_equilibria_and_four_in_the_other_cases(lesson):
    model = lesson.names["model"]
    saddle, focus = System().interior()
    assert (saddle[0], focus[0]) == pytest.approx((0.29, 0.66), abs=0.005)
    assert np.linalg.det(System().jacobian(saddle)) < 0
    assert np.linalg.eigvals(System().jacobian(focus)).real.max() < 0
    others = model.with_params(m=-0.05, q=1.35), pp.models.allee_prey_dependent
    assert [len(pp.equilibria(each)) for each in (model, *others)] == [5, 4, 4]


def test_the_separatrix_passes_between_the_two_starts(lesson):
    doomed, safe = widget(lesson, "basins").starts
    assert System().separatrix(0.8) == pytest.approx(0.168, abs=5e-4)
    assert System().end(doomed) == pytest.approx([0, 0], abs=1e-9)
    assert System().end(safe) == pytest.approx(System().interior()[1])
    assert all(System().end(start, 15)[0] < 0.6 for start in (doomed, safe))


def test_the_rescue_must_succeed_and_be_thrifty(lesson):
    assert brentq(lambda m: System(m=m).separatrix(0.5) - 0.2, 0.05, 0.15) == pytest.approx(0.081, abs=5e-4)
    assert "Right" in attempt(lesson, "basins", m=0.075)
    assert "still die out" in attempt(lesson, "basins", m=0.082)
    assert "Spend less" in attempt(lesson, "basins", m=0.07)


def test_a_direction_divides_the_fates_near_the_origin():
    weak = System(q=1.1, m=-0.05)

    def lead(z):
        point = 1e-12 * np.array([z, 1 - z])
        return np.subtract(*(weak.rates(point) / point))

    assert brentq(lead, 0.01, 0.99) == pytest.approx(0.74, abs=0.005)
    assert weak.end([0.73e-6, 0.27e-6]) == pytest.approx([0, 0], abs=1e-20)
    assert weak.end([0.75e-6, 0.25e-6]) == pytest.approx(weak.interior()[0], rel=1e-4)
    assert System(q=1.1).end([0.1, 1e-6]) == pytest.approx([0, 0], abs=1e-20)


def test_the_doomed_wedge_closes_at_the_stated_q():
    assert System(q=0.495, m=-0.05).end([1e-5, 1e-3], 6000) == pytest.approx([0, 0], abs=1e-20)
    assert System(q=0.485, m=-0.05).end([1e-5, 1e-3], 6000) == pytest.approx([1, 0], abs=1e-6)


def test_the_fold_calculation(lesson):
    fold = 1 - minimize_scalar(lambda x: -System().f(x), bounds=(0.15, 1)).fun
    assert [len(System(q=fold + step).interior()) for step in (-1e-6, 1e-6)] == [2, 0]
    question = lesson.each(pp.Calculation)[0]
    assert question.attempt(f"{fold:.2f}")
    assert not any(question.attempt(text) for text in ("0.25", "1.24"))


def test_the_three_events_come_at_the_stated_values():
    found = [
        brentq(lambda q: System(q).overshoot((1, 1e-7)), 1.232, 1.233, xtol=1e-9),
        brentq(lambda q: System(q).overshoot(), 1.232, 1.233, xtol=1e-9),
        brentq(lambda q: System(q).trace(), 1.2, 1.249),
    ]
    assert found == pytest.approx([HETEROCLINIC, HOMOCLINIC, HOPF], abs=5e-7)
    assert System(HOPF).interior()[1][0] > 0.5


def test_the_presets_lie_where_their_names_say(lesson):
    q = {name: preset.params["q"] for name, preset in widget(lesson, "connections")._presets[""].items()}
    assert q["Open basin"] < HETEROCLINIC - 2e-6 < q["Almost heteroclinic"] < HETEROCLINIC
    assert abs(System(q["Homoclinic"]).overshoot()) < 1e-7
    assert HOMOCLINIC < q["Unstable cycle"] < HOPF < q["Past Hopf"]


def test_the_orbit_of_the_fold_widget_is_lost_before_the_hopf_point(lesson):
    [start] = widget(lesson, "fold").starts
    assert System(1.232).end(start).min() > 0.1
    assert System(1.233).end(start).max() < 1e-9


def test_the_unstable_cycle_bounds_the_basin():
    system = System(1.234)
    x, y = system.interior()[1]

    def top(_, logs):
        return logs[0] - np.log(x)

    top.direction = 1
    backwards = system.follow((x, y + 0.005), -6000, events=top)
    assert -np.diff(backwards.t_events[0])[-1] == pytest.approx(88, abs=0.5)
    height = np.exp(backwards.y_events[0][-1, 1])
    assert system.end((x, height - 2e-4), 6000) == pytest.approx([x, y], abs=1e-3)
    assert system.end((x, height + 2e-4), 6000).max() < 1e-9


@pytest.mark.parametrize(
    ("q", "reply"),
    [
        (1.232645, "still reach"),
        (1.232647, "Right"),
        (1.23267, "Right"),
        (1.232692, "Right"),
        (1.2326932, "unstable cycle"),
        (1.235394, "unstable cycle"),
        (1.236, "No stable"),
    ],
)
def test_the_gap_between_the_connections(lesson, q, reply):
    assert reply in attempt(lesson, "connections", q=q)


def test_between_the_connections_both_halves_of_the_separatrix_come_from_the_threshold():
    system = System(1.23267)
    saddle, beside = system.interior()[0], system.beside_saddle(-1)
    for start in (beside, 2 * saddle - beside):
        assert system.end(start, -1500) == pytest.approx([0.15, 0], abs=1e-6)


def test_the_chart_is_the_same_model_and_its_regions_are_named_rightly(lesson):
    pressed = lesson.names["pressed"].with_params(a=3, H=0.24)
    assert pp.trajectory(pressed, (0.7, 0.1), 20).y[-1] == pytest.approx(
        System(1.72, a=3).end((0.7, 0.1), 20)
    )
    scene = lesson.names["labelled_chart"](pp.views.State(pressed, pressed, (), 1))
    notes = [mark for mark in scene.marks if isinstance(mark, pp.views.Note)]
    at = {note.text: System(1 + note.x * note.y, a=note.x) for note in notes}
    assert at["stable"].trace() < 0 < at["unstable"].trace()
    assert at["no coexistence"].interior() == []
    assert "Bogdanov–Takens at (4, 0.25)" in scene.description


@pytest.mark.parametrize("a", [1, 2, 3])
def test_homoclinic_loops_lie_just_below_the_hopf_curve(a):
    hopf = brentq(lambda H: System(1 + a * H, a=a).trace(), 0.2, 0.25 - 1e-9)
    below, near = (System(1 + a * (hopf - share * (0.25 - hopf)), a=a) for share in (1.5, 0.01))
    assert below.overshoot() < 0 < near.overshoot()


def test_stability_under_pressure(lesson):
    assert System(1 + 4.5 * 0.249, a=4.5).trace() < 0 < System(1 + 2 * 0.249, a=2).trace()
    assert "Right" in attempt(lesson, "chart", a=4.5, H=0.249)
    assert "not stable" in attempt(lesson, "chart", a=2, H=0.249)
    assert "below 0.248" in attempt(lesson, "chart", a=4.5, H=0.247)
    assert all("fold" in attempt(lesson, "chart", a=4.5, H=H) for H in (0.25, 0.251))


@pytest.mark.parametrize("system", [System(2, a=4), System(1, a=2, e=0.5)])
def test_both_eigenvalues_vanish_at_the_bogdanov_takens_points(system):
    point = np.array([0.45, 0.45 * system.e])
    assert system.rates(point) == pytest.approx([0, 0], abs=1e-14)
    assert np.linalg.matrix_power(system.jacobian(point), 2) == pytest.approx(np.zeros((2, 2)), abs=1e-14)


def test_the_bogdanov_takens_calculation(lesson):
    question = lesson.each(pp.Calculation)[1]
    assert question.attempt("1.00")
    assert not any(question.attempt(text) for text in ("0.75", "2"))


def test_a_release_chooses_between_two_endings():
    assert System().separatrix(1) == pytest.approx(0.168, abs=5e-4)
    assert [System().end((1, y))[0] for y in (0.1, 0.15, 0.25)] == pytest.approx([0.66, 0.66, 0], abs=0.005)
    assert System(1.24).end((1, 0.01)).max() < 1e-9


def test_the_curve_of_smallest_releases(lesson):
    rates, least = lesson.names["release_curve"](widget(lesson, "release").model)
    expected = [System(q).separatrix(1) if q < HETEROCLINIC else 0 for q in rates]
    assert least == pytest.approx(expected, abs=2e-4)
    assert (np.diff(least) <= 0).all()


def test_other_values_give_a_stable_cycle():
    system = System(q=1.619, m=-0.04, n=0.05, e=0.1, mu=0.1)
    assert system.trace() > 0
    model = pp.models.allee_ratio_dependent.with_params(**vars(system))
    [cycle] = pp.cycles(model)
    assert cycle.stable
    assert system.end(cycle.y[0], cycle.period) == pytest.approx(cycle.y[0], rel=1e-5)
    assert np.linalg.norm(cycle.y - system.end((0.42, 0.23), 5000), axis=1).min() < 0.005
