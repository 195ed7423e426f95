"""A study and `minimize` make the same run of the same problem."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from detdfo import get_problem, list_methods, minimize
from detdfo.optimizers.registry import get_method
from detdfo.optimizers.solve import solve
from detdfo.problems.custom import custom_problem

BOX = [(0, 20)] * 4
KINDS = {
    "integers": {"bounds": BOX, "integrality": True},
    "mixed and constrained": {
        "bounds": BOX,
        "integrality": [1, 0, 1, 0],
        "constraints": NonlinearConstraint(lambda x: 30 - x.sum(), -np.inf, 0),
    },
    "keep_feasible": {
        "bounds": BOX,
        "constraints": NonlinearConstraint(lambda x: x[0] - 15, -np.inf, 0, keep_feasible=True),
    },
    "far too wide": {"bounds": [(-1e9, 1e9)] * 4, "x0": np.ones(4)},
}


def in_a_study(problem, method, budget, x0=None):
    """The call that study/jobs/runner.py makes."""
    outcome = solve(problem, get_method(method).configure(), budget=budget, rng=1, x0=x0)
    return outcome.best, outcome.evaluations, outcome.x.tolist()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", list_methods())
def test_a_users_function(method, kind, spy):
    ours, theirs = (spy(lambda x: float(np.sum((x - 7.3) ** 2))) for _ in range(2))
    budget, settings = 25 if method in ("cobyqa", "lq-cma-es") else 100, KINDS[kind]
    result = minimize(ours, method=method, max_evals=budget, rng=1, **settings)
    expected = in_a_study(custom_problem(theirs, **settings), method, budget, settings.get("x0"))
    assert (result.fun, result.nfev, result.x.tolist()) == expected
    assert ours.points == theirs.points


@pytest.mark.parametrize("name", ["rastrigin", "srd11", "bbob-mixint-f1-i1-n5"])
@pytest.mark.parametrize("method", ["hybrid", "de", "abc-advm", "nm"])
def test_a_built_in_problem(method, name):
    if name.startswith("bbob-mixint"):
        pytest.importorskip("cocoex")
    result = minimize(get_problem(name), method=method, max_evals=600, rng=1)
    assert (result.fun, result.nfev, result.x.tolist()) == in_a_study(
        get_problem(name), method, 600
    )
