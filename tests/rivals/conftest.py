import numpy as np
import pytest

from detdfo.optimizers.registry import get_method
from detdfo.optimizers.solve import solve
from detdfo.problems.problem import Problem


@pytest.fixture
def trace():
    """Run a method on a Python function, and return every point that it evaluated."""

    def run(method, fun, lower, upper, budget, seed=0, x0=None, **options):
        points = []

        def objective(x):
            points.append(x)
            return fun(x)

        problem = Problem(name="", objective=objective, lower=lower, upper=upper, compiled=False)
        solve(problem, get_method(method).configure(options), budget=budget, rng=seed, x0=x0)
        return np.array(points)

    return run
