"""The built-in problems, by id."""

from functools import cache

from detdfo.errors import unknown
from detdfo.problems.problem import Problem
from detdfo.problems.suites import PREFIXES, suite_problem

__all__ = ["Problem", "get_problem", "list_problems"]


def get_problem(name: str) -> Problem:
    """Look up a built-in test problem.

    Parameters
    ----------
    name : str
        The [id of a problem](../problems.md), in any letter case.

    Returns
    -------
    Problem
        The problem. It is compiled when it is first called.

    Raises
    ------
    InputError
        If there is no such problem. The message names the nearest one.

    Examples
    --------
    >>> import detdfo
    >>> detdfo.get_problem("rosenbrock-2")([0, 0])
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
    """List the thesis's test problems and their variants.

    Returns
    -------
    list of str
        Their ids. Problems whose ids follow a rule, such as `sphere-30` and `bbob-f1-i1-n10`, are
        not listed.

    Examples
    --------
    >>> import detdfo
    >>> detdfo.list_problems()[:2]
    ['bukin06', 'cola']
    """
    return list(_catalogue())


@cache
def _catalogue() -> dict[str, Problem]:
    # Imported late, since minimising a function of one's own needs none of this.
    from detdfo.problems.catalogue import engineering, gavana, mgh

    return {p.name: p for suite in (gavana, mgh, engineering) for p in suite.PROBLEMS}
