"""docs/problems.md says what the code does."""

import doctest
from pathlib import Path

import pytest

from detdfo.problems import get_problem, list_problems
from detdfo.problems.catalogue.classic import CLASSICS

PAGE = Path(__file__).parents[2] / "docs" / "problems.md"


def test_the_example_runs():
    outcome = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", list_problems())
def test_each_problem_has_its_row(name):
    problem, lines = get_problem(name), PAGE.read_text(encoding="utf-8").splitlines()
    (row,) = (line for line in lines if line.startswith(f"| `{name}` | {problem.n} |"))
    assert f"| {problem.f_opt:.7g} |" in row


def test_the_counts_and_the_classic_boxes_are_right():
    page = PAGE.read_text(encoding="utf-8")
    assert f"variants are {len(list_problems())};" in page
    rows = page.split("| Function | Box |\n|---|---|\n")[1].split("\n\n")[0].splitlines()
    boxes = {name: row.split(" | ")[1] for row in rows for name in row.split("`")[1::2]}
    assert boxes.keys() == set(CLASSICS) and len(boxes) == 12
    for name, box in boxes.items():
        problem = get_problem(f"{name}-7")
        assert box == f"[{problem.lower[0]:g}, {problem.upper[0]:g}] |"
