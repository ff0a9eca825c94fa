"""What all the lessons have in common."""

import re

import pytest

import ppwidgets as pp
from tests.lessons.running import LESSONS, NOTEBOOKS, run


@pytest.fixture(params=LESSONS)
def lesson(request):
    return run(request.param)


def exercises(lesson):
    return lesson.each((pp.Prediction, pp.Calculation, pp.Challenge))


def test_has_every_kind_of_exercise_each_with_hint_and_solution(lesson):
    assert len(exercises(lesson)) >= 5
    assert {type(one) for one in exercises(lesson)} == {pp.Prediction, pp.Calculation, pp.Challenge}
    assert all(one._folds["Hint"] and one._folds["Solution"] for one in exercises(lesson))


def test_predictions_accept_one_choice_and_explain_all(lesson):
    for one in lesson.each(pp.Prediction):
        assert [choice for choice in one.choices if one.attempt(choice)] == [one.answer]
        assert all(one.choices.values())
        assert not any("$" in choice for choice in one.choices), "buttons do not typeset"


def test_no_challenge_is_solved_before_it_is_tried(lesson):
    for one in lesson.each(pp.Challenge):
        assert not one.attempt()
        assert "pp-wrong" in one._reply.value


def test_cells_are_short_and_use_the_public_interface(lesson):
    for cell in lesson.cells:
        if cell.cell_type == "code":
            assert len(cell.source.splitlines()) <= 30, cell.source
            assert not re.search(r"\w\._[a-z]|ppwidgets\.(?!models|views)", cell.source), cell.source


def test_pictures_have_their_own_names_few_sliders_and_a_stored_still(lesson):
    pictures = lesson.each(pp.Explorer)
    names = [one._name for one in pictures]
    assert len(set(names)) == len(names)
    assert not any(name.startswith("picture-") for name in names), "links need a name that outlives edits"
    assert all(len(one.sliders) <= 4 for one in pictures)
    stored = [output.get("data", {}) for cell in lesson.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in data for data in stored) >= len(pictures)


def test_links_lead_to_notebooks(lesson):
    links = re.findall(r"\]\(([^)#]+\.ipynb)", lesson.prose)
    assert links
    assert all((NOTEBOOKS / link).exists() for link in links)
