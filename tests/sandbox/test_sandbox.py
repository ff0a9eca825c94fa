import html
import re

import pytest

import ppwidgets as pp
from ppwidgets.sandbox.recipe import CHOICES
from ppwidgets.widgets import links
from ppwidgets.widgets.actions import BAD_LINK
from tests.frames import act, drawn, finish, frame

SIR = "S' = lambda - beta·S·I - S\nI' = beta S I - gamma I\nlambda = 2"


@pytest.fixture
def box():
    box = pp.Sandbox()
    box._form.text.value = SIR
    return box


def test_unknown_names_become_sliders(box):
    assert list(box.sliders) == ["lambda", "beta", "gamma"]
    assert [row[1] for row in frame(box)["readout"]["rows"]] == ["(1, 1)", "(2, 0)"]
    assert r"{\beta}\,S\,I" in box._form.typeset.value


def test_a_new_model_opens_in_a_window_that_holds_its_orbit(box):
    box._form.text.value = "x' = 10 y\ny' = -x/10"  # an ellipse through the start, ten times as wide as high
    [(x, y)] = box.starts
    reach = (x**2 + 100 * y**2) ** 0.5
    for (low, high), size in zip(box.model.window.values(), (reach, reach / 10), strict=True):
        assert size <= high == -low <= 2 * size
    box.starts = [(500, 0)]
    box._edited("fit")
    assert 500 <= box.model.window["x"][1] <= 1000


def test_retyping_keeps_the_sliders_and_starts_that_still_apply(box):
    box.sliders["beta"].value, box.sliders["lambda"].value, box.starts = 1.5, 3, [(1, 2)]
    box._form.text.value = SIR.replace("gamma I", "mu I")
    assert (box.model.values, box.starts) == ({"lambda": 3, "beta": 1.5, "mu": 1}, ((1, 2),))
    box._form.text.value = SIR.replace("= 2", "= 5")
    assert box.sliders["lambda"].value == 5


def test_a_retyped_parameter_keeps_its_meaning():
    box = pp.Sandbox(pp.Flow({"x": "K - x"}, {"K": pp.Param(4, 1, 8, "capacity")}))
    box._form.text.value = "x' = K - x\nK = 50"
    assert (box.model.params["K"].value, box.model.params["K"].label) == (50, "capacity")


def test_bad_text_keeps_the_text_and_the_picture(box):
    before = drawn(box, "orbit")
    box._form.text.value = "S' = <b>S"
    box._form.rows["beta"]["to"].value = "4"
    assert box._form.text.value == "S' = <b>S"
    assert "the equation for S, at character 1" in box._form.remarks.value
    assert "<b>" not in box._form.remarks.value
    assert drawn(box, "orbit") == pytest.approx(before)


def test_ranges_window_and_start_are_editable(box):
    rows = box._form.rows
    rows["beta"]["to"].value, rows["beta"]["log"].value = "1e2", True
    rows["S"]["to"].value, rows["I"]["start"].value = "2,5", "1/4"
    assert (box.sliders["beta"].max, box.model.window["S"], box.starts[0][1]) == (2, (0, 2.5), 0.25)
    rows["S"]["from"].value = "7"
    assert "low end of the range of S" in frame(box)["message"]
    assert (box.model.window["S"], rows["S"]["from"].value) == ((0, 2.5), "7")


@pytest.mark.parametrize("name", pp.models.TITLES)
def test_starts_from_any_catalogue_model(name):
    box = pp.Sandbox(pp.Flow({"x": "-x"}))
    box._form.menu.value = name
    model = getattr(pp.models, name)
    assert box.model == model
    assert (
        box._form.recipe().model(model.params, model.window, {})._system.right_sides
        == model._system.right_sides
    )


@pytest.mark.parametrize("name", ["rosenzweig_macarthur", "nicholson_bailey"])
def test_every_view_and_layer_can_be_switched_on(name):
    box = pp.Sandbox(getattr(pp.models, name))
    for tick in box._form.shown.values():
        tick.value = not tick.disabled
    act(box, "layers", layers=list(frame(box)["controls"]["layers"]))
    assert len(frame(finish(box))["panels"]) == len(CHOICES) - (not box.model.discrete)
    assert frame(box)["message"] == box._form.remarks.value == ""


def changed(box):
    box._form.rows["beta"]["log"].value = True
    box._form.expression.value = "beta S"
    box._form.shown["graph"].value = True
    box.sliders["gamma"].value, box.starts = 0.75, [(1, 2), (3, 1)]
    return box


def test_a_link_carries_the_whole_model(box):
    other = pp.Sandbox()
    act(other, "link", token=act(changed(box), "share", asker="")[0]["token"])
    assert other._form.recipe() == box._form.recipe()
    assert (other._setting, other.model.params) == (box._setting, box.model.params)


@pytest.mark.parametrize(
    "change", [{"text": "x' = open('f')"}, {"text": 5}, {"shown": ["graph"], "expression": "?"}]
)
def test_a_link_with_a_bad_model_opens_the_default(box, change):
    other, saved = pp.Sandbox(), box._saved()
    act(other, "link", token=links.encode("sandbox", saved | {"recipe": saved["recipe"] | change}))
    assert (other.model, frame(other)["message"]) == (pp.models.rosenzweig_macarthur, BAD_LINK)


def test_the_python_rebuilds_it(box):
    changed(box)._edited("python")
    code, names = html.unescape(re.sub("</?pre.*?>", "", box._form.code.value)), {}
    exec(code.replace("pp.Explorer(", "view = pp.Explorer("), names)
    assert (names["view"]._setting, names["view"].model.params) == (box._setting, box.model.params)
    assert drawn(names["view"], "", 2) == pytest.approx(drawn(box, "", 2))


RICKER = "N(t+1) = N exp(r (1 - N/K))"


def test_the_window_follows_a_change_of_scale_until_the_user_sets_it(box):
    box._form.text.value = RICKER
    assert box.model.discrete and 1 < box.model.window["N"][1] <= 2
    box._form.text.value = RICKER + "\nK = 100"
    window = box.model.window["N"]
    assert 100 < window[1] <= 200 and box.starts[0][0] > 10
    box._form.text.value = RICKER + "\nK = 80"
    assert box.model.window["N"] == window
    box._form.rows["N"]["to"].value = "77"
    for size in (1e4, 1e6):
        box._form.text.value = RICKER + f"\nK = {size}"
        assert box.model.window["N"] == (0, 77) and 0 < box.starts[0][0] < 77
    box._form.text.value = RICKER + "\n0 < N < 5"
    assert box.model.window["N"] == (0, 5)


def test_a_file_that_cannot_be_read_leaves_the_text(box):
    for data, says in [(b"%PDF-1.4", "is a PDF"), (b"x' = (", "was not opened"), (b"#" * 30_000, "limit")]:
        box._opened(data, "<i>.txt")
        assert (box._form.text.value, box.model.variables) == (SIR, ("S", "I"))
        assert says in box._form.remarks.value and "<i>" not in box._form.remarks.value


def test_a_link_of_the_first_release_keeps_names_that_now_read_as_products(box):
    box._form.text.value = "x' = kx - x\nkx = 3"
    other, saved = pp.Sandbox(), box._saved()
    saved["recipe"]["text"] = "x' = kx - x"
    act(other, "link", token=links.encode("sandbox", saved))
    assert (other.model, other._form.text.value) == (box.model, box._form.text.value)


@pytest.mark.parametrize(
    "text", ["ẋ = 2 - x\ndx/dt = ẋ", "dx/dt = 2 - x\nẋ = 5 x"], ids=["a term in use", "an idle term"]
)
def test_a_link_of_the_first_release_keeps_a_dotted_name_beside_its_derivative(box, text):
    box._form.text.value = "x' = 2 - x"
    other, saved = pp.Sandbox(), box._saved()
    saved["recipe"]["text"] = text
    act(other, "link", token=links.encode("sandbox", saved))
    assert (frame(other)["message"], other._form.text.value) == ("", text.replace("ẋ", "x_dot"))
    assert (str(other.model.symbolic()[0]), other.starts) == ("2 - x", box.starts)


@pytest.mark.parametrize("typed", [0.05, 0.1], ids=["old value out of range", "old value in range"])
def test_echoes_of_the_old_value_do_not_undo_a_typed_one(typed):
    box = pp.Sandbox(pp.models.allee_ratio_dependent)
    box._form.text.value += f"\nn = {typed}"
    for echo in (0.21000000000000002, 0.21):
        box.sliders["n"].set_state({"value": echo})
    assert box.model.values["n"] == typed
    box.sliders["n"].set_state({"value": 0.15})
    assert box.model.values["n"] == 0.15
