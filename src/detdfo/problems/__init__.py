"""The built-in problems, by id."""

from functools import cache

from detdfo.errors import unknown
from detdfo.problems.problem import Problem
from detdfo.problems.suites import PREFIXES, suite_problem

__all__ = ["Problem", "get_problem", "list_problems"]


def get_problem(name: str) -> Problem:
    """The problem with this id, in any case. It is compiled when first called.

    >>> get_problem("rosenbrock-2")([0, 0])
    1.0
    """
    key = str(name).lower()
    if key.startswith(PREFIXES):
        return suite_problem(key)
    from detdfo.problems.catalogue.classic import CLASSICS, classic_problem

    if problem := _catalogue().get(key) or classic_problem(key):
        return problem
    raise unknown("problem", name, [*_catalogue(), *(f"{classic}-10" for classic in CLASSICS)])


def is_generated(name: str) -> bool:
    """Whether an id starts like one of a suite or a classic function, which are not listed."""
    from detdfo.problems.catalogue.classic import CLASSICS

    return name.lower().startswith((*PREFIXES, *CLASSICS))


def list_problems() -> list[str]:
    """The ids of the thesis's problems and their variants."""
    return list(_catalogue())


@cache
def _catalogue() -> dict[str, Problem]:
    # Imported late, since minimising a function of one's own needs none of this.
    from detdfo.problems.catalogue import engineering, gavana, mgh

    return {p.name: p for suite in (gavana, mgh, engineering) for p in suite.PROBLEMS}
