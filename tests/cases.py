"""Reference values, computed without the package by high-order solvers and 60-digit arithmetic."""

import json
from pathlib import Path

import pytest

import ppwidgets as pp


def load(name):
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text(encoding="utf-8"))


PLANAR = {case["id"]: case for case in load("planar")}


def model_of(case):
    case = PLANAR[case] if isinstance(case, str) else case
    kind = pp.Flow if case["kind"] == "flow" else pp.Map
    return kind(case["equations"], case["params"], case["window"])


def each_case(key):
    """Run a test once for every planar case that has this entry."""
    cases = [case for case in PLANAR.values() if key in case]
    return pytest.mark.parametrize("case", cases, ids=[case["id"] for case in cases])
