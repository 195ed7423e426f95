"""Every problem against values from independent implementations (see README.md here)."""

import json
from pathlib import Path

import numpy as np
import pytest

from detdfo.problems import get_problem, list_problems

REFERENCE = json.loads(Path(__file__).with_name("problem_values.json").read_text())


def test_every_problem_has_reference_values():
    assert sorted(list_problems()) == sorted(REFERENCE)


@pytest.mark.parametrize("name", REFERENCE)
def test_matches_the_reference(name):
    problem, reference = get_problem(name), REFERENCE[name]
    assert problem.lower.tolist() == reference["lower"]
    assert problem.upper.tolist() == reference["upper"]
    assert problem.f_opt == pytest.approx(reference["f_opt"], rel=1e-9, abs=0)
    for point in reference["points"]:
        np.testing.assert_allclose(problem(point["x"]), point["f"], rtol=1e-9, atol=1e-12)
        g = problem.constraints(point["x"])
        assert len(g) == len(point.get("g", []))
        np.testing.assert_allclose(g, point.get("g", []), rtol=1e-9, atol=1e-8)
