"""A user's solver, and the `fun` through which it sees the problem."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from detdfo.errors import InputError
from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import Vector
from detdfo.optimizers.solver import Solver

REMEMBERED = 1000  # points: enough for a generation, or for the differences of a gradient


class FunctionSolver(Solver):
    """A user's `solve(fun, lower, upper, budget, rng, **options)`. What it returns is ignored.

    `fun(x)` is the penalised value. `fun.objective(x)` and `fun.constraints(x)` are its parts.
    """

    function: Callable[..., Any]
    options: dict[str, Any] = Field(default_factory=dict)

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        def fun(x: Vector) -> float:
            if np.isnan(x).any():
                raise InputError(
                    f"the solver asked for the value at {x}. A point must hold no NaN."
                )
            return run(x)

        parts = _Parts(fun, run)
        vars(fun).update(
            objective=lambda x: parts.at(x)[0],
            constraints=lambda x: parts.at(x)[1].copy(),
            n_constraints=len(run.g),
            integrality=run.steps == 1,
        )
        self.function(fun, run.lower.copy(), run.upper.copy(), run.budget, rng, **self.options)


class _Parts:
    """f and g at recent points, so that asking for each in turn costs one evaluation."""

    def __init__(self, evaluate: Callable[[Any], float], run: Evaluator) -> None:
        self._evaluate, self._run = evaluate, run
        self._recent: OrderedDict[bytes, tuple[float, Vector]] = OrderedDict()
        self._free_calls = 0  # limited, so that a solver stuck at a point still spends its budget

    def at(self, x: ArrayLike) -> tuple[float, Vector]:
        key = np.asarray(x, dtype=float).tobytes()
        self._free_calls += 1
        if key not in self._recent or self._free_calls > REMEMBERED:
            self._evaluate(x)
            self._recent[key], self._free_calls = (self._run.f, self._run.g.copy()), 0
            if len(self._recent) > REMEMBERED:
                self._recent.popitem(last=False)
        return self._recent[key]
