import pytest

import ppwidgets as pp


def test_a_click_gives_that_choices_feedback():
    ask = pp.Prediction("Q", {"up": "Look at $a<b$.", "down": "Yes <b>"}, "down")
    ask._buttons["up"].click()
    assert r"✗ Not yet.</b> Look at $a\lt b$." in ask._reply.value
    ask._buttons["down"].click()
    assert "✓ Right.</b> Yes &lt;b&gt;" in ask._reply.value


@pytest.mark.parametrize(
    ("text", "says"),
    [("0,502", "Right"), ("0.51", "close"), ("5", "too high"), ("-1/2", "too low"), ("<i>", "&lt;i&gt;")],
)
def test_a_number_is_judged(text, says):
    ask = pp.Calculation("Q", 0.5)
    assert ask.attempt(text) == (says == "Right")
    assert says in ask._reply.value


def test_a_challenge_can_say_what_is_amiss_and_survives_its_own_error():
    view = pp.Explorer(pp.models.rosenzweig_macarthur, ["K"])
    task = pp.Challenge("Q", view, lambda view: 1 / (view.model.values["K"] - 3) < 0 or "Lower K.")
    for K, right, says in [(4, False, "Lower K."), (3, False, "ZeroDivisionError"), (2, True, "Right")]:
        view.sliders["K"].value = K
        assert task.attempt() == right
        assert says in task._reply.value


def test_without_a_kernel_it_reads_as_text_with_a_folded_solution():
    still = pp.Prediction("Why?", {"A": "a", "B": "b"}, "A", hint="H", solution="S")._repr_mimebundle_()
    assert still["text/markdown"].startswith("**Predict.** Why?\n\n- A\n- B")
    assert "<summary>Solution</summary>\n\nS" in still["text/markdown"]


def test_the_answer_must_be_a_choice():
    with pytest.raises(pp.ModelError, match="include"):
        pp.Prediction("Q", {"A": "a"}, "B")
