"""A user's solver, and the `fun` through which it sees the problem."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from detdfo.errors import InputError
from detdfo.evaluation.black_box import Evaluation
from detdfo.evaluation.cache import EvaluationCache, key_of
from detdfo.evaluation.evaluator import Evaluator
from detdfo.optimizers.solver import Solver

RECENT = 1000  # points: enough for a generation, or for the differences of a gradient


class FunctionSolver(Solver):
    """A user's `solve(fun, lower, upper, budget, rng, **options)`. What it returns is ignored.

    `fun(x)` is the penalised value. `fun.objective(x)` and `fun.constraints(x)` are its parts.
    `fun.recommend(x)` evaluates x, and makes it the result in place of the lowest value seen.
    """

    function: Callable[..., object]
    options: dict[str, Any] = Field(default_factory=dict)

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        def fun(x: ArrayLike) -> float:
            if np.isnan(x).any():
                raise InputError(
                    f"the solver asked for the value at {x!s}. A point must hold no NaN."
                )
            return run(x)

        def recommend(x: ArrayLike) -> None:
            run.recommends = True
            fun(x)
            run.recommend(run.point, run.f, run.g)

        recent = _RecentValues(fun, run)
        vars(fun).update(
            objective=lambda x: recent.at(x).f,
            constraints=lambda x: np.array(recent.at(x).g),
            recommend=recommend,
            n_constraints=len(run.g),
            integrality=run.steps == 1,
            x0=run.x0.copy() if len(run.x0) else None,
        )
        self.function(fun, run.lower.copy(), run.upper.copy(), run.budget, rng, **self.options)


class _RecentValues:
    """f and g at recent points, so that asking for each in turn costs one evaluation."""

    def __init__(self, evaluate: Callable[[ArrayLike], float], run: Evaluator) -> None:
        self._evaluate, self._run, self._cache = evaluate, run, EvaluationCache[Evaluation]()
        self._free_calls = 0  # limited, so that a solver stuck at a point still spends its budget

    def at(self, x: ArrayLike) -> Evaluation:
        key, run = key_of(np.asarray(x, dtype=float)), self._run
        self._free_calls += 1
        if key not in self._cache or self._free_calls > RECENT:
            self._evaluate(x)
            self._cache.add(key, Evaluation(run.f, tuple(run.g.tolist())), capacity=RECENT)
            self._free_calls = 0
        return self._cache[key]
