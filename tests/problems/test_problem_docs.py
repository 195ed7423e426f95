"""docs/problems.md says what the code does."""

import doctest
from pathlib import Path

import pytest

from detdfo.problems import get_problem, list_problems

PAGE = Path(__file__).parents[2] / "docs" / "problems.md"


def test_the_example_runs():
    outcome = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", list_problems())
def test_each_problem_has_its_row(name):
    problem, lines = get_problem(name), PAGE.read_text(encoding="utf-8").splitlines()
    (row,) = (line for line in lines if line.startswith(f"| `{name}` | {problem.n} |"))
    assert f"| {problem.f_opt:.7g} |" in row
