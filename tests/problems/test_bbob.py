"""BBOB problems by id."""

import pickle
import sys

import numpy as np
import pytest

from detdfo.errors import InputError
from detdfo.problems import get_problem


@pytest.fixture
def ioh():
    return pytest.importorskip("ioh")


@pytest.mark.parametrize("function", range(1, 25))
def test_values_are_those_of_ioh_whatever_came_before(ioh, function):
    problem = get_problem(f"BBOB-f{function}-i6-n5")
    assert problem(problem.x_opt) == pytest.approx(problem.f_opt, rel=0, abs=1e-10)
    for x in np.random.default_rng(function).uniform(-5, 5, (5, 5)):
        fresh = ioh.get_problem(function, instance=6, dimension=5)
        assert problem(x) == fresh(x) > problem.f_opt


def test_the_first_sphere_has_the_optimum_that_coco_gives(ioh):
    problem = get_problem("bbob-f01-i1-n2")
    assert (problem.name, problem.f_opt, problem.packages) == ("bbob-f1-i1-n2", 79.48, ("ioh",))
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-5, -5], [5, 5])
    assert problem(problem.x_opt + np.array([1, 2])) == pytest.approx(79.48 + 5)


def test_a_problem_can_be_sent_to_another_process(ioh):
    problem = get_problem("bbob-f15-i6-n3")
    assert pickle.loads(pickle.dumps(problem))([1, 2, 3]) == problem([1, 2, 3])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("bbob-15", "Write bbob-f15-i6-n10"),
        ("bbob-f25-i1-n2", "function must be from 1 to 24"),
        ("bbob-f1-i0-n2", "instance must be from 1"),
        ("bbob-f1-i1-n1", "dimension must be from 2"),
    ],
)
def test_bad_ids(name, message):
    with pytest.raises(InputError, match=message):
        get_problem(name)


def test_without_ioh_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "ioh", None)
    with pytest.raises(InputError, match=r"detdfo\[bbob\]"):
        get_problem("bbob-f1-i1-n2")
