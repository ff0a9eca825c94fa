"""What each view draws, against the closed forms of Rosenzweig-MacArthur and a few simple systems."""

from functools import partial

import numpy as np
import pytest

import ppwidgets as pp
from ppwidgets import models, views
from tests.frames import act, drawn, finish, frame

RM = models.rosenzweig_macarthur  # equilibrium at N = 1, P = 2(1 - 1/K); Hopf point at K = 3


def approx(expected, abs=1e-4):
    return pytest.approx(np.array(expected, dtype=float), abs=abs)


@pytest.mark.parametrize("axes", [("N", "P"), ("P", "N")])
def test_phase_plane(axes):
    view = pp.PhasePlane(RM, axes=axes)
    order = slice(None, None, 1 if axes[0] == "N" else -1)
    N, P = drawn(view, "nullcline of prey")[:, order].T
    assert P[N > 0] == approx(((1 + N) * (1 - N / 4))[N > 0], 5e-3)
    assert drawn(view, "unstable focus")[:, order] == approx([[1, 1.5]])
    [arrows] = [mark["points"] for mark in frame(view)["panels"][0]["marks"] if mark["kind"] == "Arrows"]
    (N, P), (du, dv) = (arrows[:, :2][:, order] * [8, 4]).T, arrows[:, 2:][:, order].T
    true = (N * (1 - N / 4) - N * P / (1 + N)) / 8 + 1j * (0.5 * N / (1 + N) - 0.25) * P / 4
    assert du + 1j * dv == pytest.approx(true / abs(true), abs=1e-4)


def test_time_series_lifts_a_small_series_and_says_so():
    model = pp.Flow({"x": "-x", "y": "-2y"}, window={"x": (0, 1e6), "y": (0, 1)})
    view = pp.TimeSeries(model, starts=[(1e6, 1)], duration=3)
    t, y = drawn(view, f"{views.symbol('y')} × 10⁶").T
    assert y == pytest.approx(1e6 * np.exp(-2 * t), rel=1e-4)


def test_log_axes_reach_down_to_the_lowest_population():
    model = pp.Flow({"x": "x(1 - y)", "y": "y(x - 1)"}, window={"x": (0, 50), "y": (0, 50)})
    view = pp.PhasePlane(model, starts=[(40, 1)], duration=100, log=True)
    assert drawn(view, "orbit")[:, 0].min() == pytest.approx(1.70e-16, rel=0.02)
    assert frame(view)["panels"][0]["x"]["span"][0] <= -16


def test_a_map_is_drawn_as_dots():
    view = pp.Explorer(models.nicholson_bailey, starts=[(25, 12)], duration=15)
    assert [m["kind"] for p in frame(view)["panels"] for m in p["marks"] if "t" in m] == ["Dots"] * 3
    assert drawn(view, "orbit")[1] == approx([50 * np.exp(-0.6), 25 * (1 - np.exp(-0.6))])


def test_one_variable_gives_a_phase_line():
    view = pp.PhasePlane(pp.Flow({"x": "x(1 - x)"}, window={"x": (0, 2)}))
    x, rate = drawn(view, "rate").T
    assert rate == approx(x * (1 - x))
    assert drawn(view, "stable node") == approx([[1, 0]])


def test_graph_against_a_variable_a_term_and_a_parameter():
    shown = [
        views.graph({"f": "F"}),
        views.graph({"f": "chi F - d"}, against="F"),
        views.graph({"f": "2(1 - 1/K)"}, against="K"),
    ]
    view = pp.Explorer(RM, views=shown)
    view.sliders["a"].value = 2
    for panel, expected in enumerate(
        [lambda N: 2 * N / (1 + N), lambda F: F / 2 - 0.25, lambda K: 2 - 2 / K]
    ):
        x, y = drawn(view, "f", panel).T
        assert y == approx(expected(x))


def test_a_graph_is_not_joined_across_a_pole():
    view = pp.Explorer(RM, views=[views.graph("1/(N - 3.01)")])
    [v] = [mark["points"][:, 1] for mark in frame(view)["panels"][0]["marks"] if mark["label"]]
    assert not ((v[:-1] < 0) & (v[1:] > 1)).any()
    assert np.isnan(v).sum() == 1


def test_trace_determinant_and_eigenvalues():
    view = pp.Explorer(
        RM.with_params(K=5), views=[views.trace_determinant(), views.eigenvalues(coexistence=True)]
    )
    assert drawn(view, "unstable focus") == approx([[0.2, 0.1]])
    assert drawn(view, "saddle") == approx([[0.75, -0.25], [-5 / 6, -1 / 6]])
    assert sorted(drawn(view, "unstable focus", 1).tolist()) == approx([[0.1, -0.3], [0.1, 0.3]])
    assert len(drawn(view, "saddle", 1)) == 0


PLANES = [views.trace_determinant(coexistence=True), views.eigenvalues(coexistence=True)]


def spans(view):
    return [(panel["x"]["span"], panel["y"]["span"]) for panel in frame(view)["panels"]]


def test_stability_planes_keep_still_and_hold_a_sliders_whole_range():
    view = pp.Explorer(RM.with_params(K=pp.Param(2.9, 1.1, 7.5)), ["K"], views=PLANES)
    opening = spans(view)
    for K in np.linspace(1.1, 7.5, 9):
        view.sliders["K"].value = K
        assert spans(view) == opening
        (left, right), (bottom, top) = opening[0]
        assert left < (K - 3) / (2 * K) < right
        assert bottom < (1 - 1 / K) / 8 < top
        assert len(drawn(view, "beyond")) == len(drawn(view, "beyond", 1)) == 0


def test_a_mark_beyond_the_steady_axes_waits_at_their_edge():
    # The eigenvalues are -1/T and -1, so one end of the slider would dwarf all the rest.
    model = pp.Flow({"x": "(1 - x)/T", "y": "1 - y"}, {"T": pp.Param(1, 0, 2)})
    view = pp.Explorer(model, views=PLANES)
    opening = spans(view)
    view.sliders["T"].value = 0.01
    assert spans(view) == opening
    [(trace, det)], [(real, imaginary)] = drawn(view, "beyond"), drawn(view, "beyond", 1)
    assert det / trace == approx(100 / -101)
    assert -10 < opening[0][0][0] < trace < 0
    assert (real / opening[1][0][0], imaginary) == approx([0.95, 0])
    act(view, "zoom", panel=1, ranges=[[-200, 200], [-200, 200]])
    assert len(drawn(view, "beyond", 1)) == 0
    assert sorted(drawn(view, "stable node", 1)[:, 0]) == approx([-100, -1], 1e-3)


def test_a_map_is_judged_against_the_unit_circle():
    view = pp.Explorer(models.nicholson_bailey, views=[views.eigenvalues(coexistence=True)])
    assert np.hypot(*drawn(view, "unit circle").T) == pytest.approx(1, abs=1e-5)
    assert np.hypot(*drawn(view, "unstable focus").T) == pytest.approx(np.sqrt(2 * np.log(2)), abs=1e-5)


def test_bifurcation_diagram_is_solid_where_stable_and_drives_its_slider():
    view = finish(pp.Explorer(RM, ["K"], views=[views.bifurcation_diagram("K", (0.5, 6))]))
    K, N = drawn(view, "stable equilibrium").T
    assert approx(np.minimum(K, 1)) == N
    assert (K.max(), *drawn(view, "Hopf")[0]) == approx([3, 3, 1])
    act(view, "params", values={"K": 2.25})
    assert view.sliders["K"].value == 2.25
    assert drawn(view, "the slider")[:, 0] == approx([2.25, 2.25])
    assert not frame(view)["pending"], "its own slider must not start the diagram afresh"


def test_chart_draws_the_hopf_curve():
    view = finish(pp.Explorer(RM, ["K", "d"], views=[views.bifurcation_chart("K", "d")]))
    K, d = drawn(view, "Hopf").T
    assert len(K) > 5
    assert approx(2 * d / (0.5 - d) + 1, 1e-2) == K
    assert drawn(view, "the sliders") == approx([[4, 0.25]])


LABELLED = [partial(views.bifurcation_diagram, "K"), partial(views.bifurcation_chart, "K", "d")]


@pytest.mark.parametrize("make", LABELLED)
def test_labels_are_written_at_their_places_and_read_out(make):
    scene = make(labels={"cycles": (6, 0.2)})(views.State(RM, RM, (), 1, slow=lambda *work: None))
    [note] = [mark for mark in scene.marks if isinstance(mark, views.Note)]
    assert (note.text, note.x, note.y) == ("cycles", 6, 0.2)
    assert scene.description.endswith(". Labels: cycles at (6, 0.2).")


@pytest.mark.parametrize("make", LABELLED)
@pytest.mark.parametrize(
    "labels", [["cycles"], {"cycles": 6}, {"cycles": (6,)}, {"cycles": (6, np.nan)}, {(6, 0.2): "cycles"}]
)
def test_a_label_without_a_place_is_refused_by_name(make, labels):
    with pytest.raises(pp.ModelError, match=r"label.*cycles"):
        make(labels=labels)


def test_basins_are_shaded_on_the_right_side_and_named():
    model = pp.Flow({"x": "(x - 1)(3 - x)(x - 2)", "y": "1 - y"}, window={"x": (0, 8), "y": (0, 2)})
    view = finish(pp.PhasePlane(model, layers=["basins", "separatrices"]))
    shades = {m["label"]: m for m in frame(view)["panels"][0]["marks"] if m["kind"] == "Raster"}
    left = shades["→ stable node at (1, 1)"]
    cover = left["pixels"].reshape(left["shape"])
    assert cover[:, :50].all()
    assert not cover[:, 50:].any()
    x, y = drawn(view, "into a saddle").T
    assert x[abs(y - 1) <= 1] == pytest.approx(2, abs=1e-4)


@pytest.mark.parametrize("name", models.TITLES)
def test_every_catalogue_model_shows_at_every_preset(name):
    view = pp.Explorer(getattr(models, name))
    for caption in getattr(models, name).presets:
        act(view, "preset", caption=caption)
        assert frame(view)["message"] == ""
        assert [caption, True] in frame(view)["presets"]
