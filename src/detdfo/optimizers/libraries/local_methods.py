"""Local methods that model the function: SciPy's SLSQP, COBYQA, and NLopt's BOBYQA.

Each starts again whenever its library stops, so none claims to have converged.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy import optimize

from detdfo.native.arrays import Matrix, Vector
from detdfo.optimizers.libraries.adapter import CEILING, LibrarySolver, Objective
from detdfo.optimizers.libraries.c_libraries import CLibrarySolver
from detdfo.optimizers.libraries.nlopt_methods import optimise

UNIT = 0.1  # of each variable, as a share of the box
DIFFERENCE_STEP = 1.5e-8
F_TOLERANCE, X_TOLERANCE = 1e-12, 1e-10  # tighter than the libraries', to reach fine targets


class ScaledProblem:
    """f and the constraints as SciPy asks for them, from one evaluation of each point.

    Its variables are 0 at the start, in units of a tenth of the box.
    """

    def __init__(self, objective: Objective, start: Vector) -> None:
        self.objective, self.start = objective, start
        self.unit = UNIT * (objective.upper - objective.lower)
        self.lower, self.upper = (np.array(objective.bounds).T - start) / self.unit
        first, end = 1 + objective.run.penalty.inequalities, 1 + len(objective.run.g)
        kinds = (slice(1, first), -np.inf), (slice(first, end), 0.0)  # with their lower limits
        self.kinds = [(rows, least) for rows, least in kinds if rows.start < rows.stop]
        self._values: dict[bytes, Vector] = {}
        self._derivatives: dict[bytes, Matrix] = {}

    def values(self, u: Vector) -> Vector:
        """f, then the constraints."""
        key = u.tobytes()
        if key not in self._values:
            self._values[key] = self._evaluate(u[None])[0]
        return self._values[key]

    def derivatives(self, u: Vector) -> Matrix:
        """The gradient, then the Jacobian, by forward differences that stay in the box."""
        key = u.tobytes()
        if key not in self._derivatives:
            here, steps = self.values(u), DIFFERENCE_STEP * np.maximum(1.0, np.abs(u))
            steps = np.where(u + steps > self.upper, -steps, steps)
            self._derivatives = {key: (self._evaluate(u + np.diag(steps)) - here).T / steps}
        return self._derivatives[key]

    def gradient(self, u: Vector) -> Vector:
        return self.derivatives(u)[0].copy()

    def solve(self, minimize: Callable[..., Any], **settings: Any) -> None:
        """Run `minimize`, which takes SciPy's arguments, from the start."""
        constraints = [
            optimize.NonlinearConstraint(
                lambda u, rows=rows: self.values(u)[rows],
                least,
                0.0,
                jac=lambda u, rows=rows: self.derivatives(u)[rows],
            )
            for rows, least in self.kinds
        ]
        settings |= {"bounds": optimize.Bounds(self.lower, self.upper), "constraints": constraints}
        minimize(lambda u: self.values(u)[0], np.zeros(len(self.start)), **settings)

    def _evaluate(self, rows: Matrix) -> Matrix:
        f, g = self.objective.f_and_g(self.start + rows * self.unit)
        return np.column_stack([f, g]).clip(-CEILING, CEILING)


class Slsqp(LibrarySolver):
    """Sequential quadratic programming from SciPy, with gradients from forward differences.

    It sees each constraint, and needs no penalty. A descent has at most 100 + 20n iterations, and
    another one starts whenever it ends.

    Use it for a smooth function without noise, above all with smooth constraints.

    Source: Kraft's SLSQP, through `scipy.optimize.minimize`. It is not in the thesis.
    """

    takes_batches: ClassVar[bool] = True

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        options = {"ftol": F_TOLERANCE, "maxiter": 100 + 20 * len(objective.free)}
        while True:
            problem = ScaledProblem(objective, objective.central_start(rng))
            problem.solve(optimize.minimize, method="SLSQP", jac=problem.gradient, options=options)


class Cobyqa(LibrarySolver):
    """COBYQA, which steps to the minimum of quadratic models of the function and its constraints.

    It sees each constraint, and starts again whenever it has converged. Its own work takes a few
    milliseconds for each evaluation.

    Use it for a costly, smooth function with constraints.

    Source: Ragonneau and Zhang's package `cobyqa`. It is not in the thesis.
    """

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        import cobyqa  # SciPy's copy holds a lock, on which a second run would wait for ever

        while True:
            problem = ScaledProblem(objective, objective.central_start(rng))
            problem.values(np.zeros(len(problem.start)))  # the library moves a start near a bound
            problem.solve(cobyqa.minimize, options={"radius_final": X_TOLERANCE})


class Bobyqa(CLibrarySolver):
    """BOBYQA, which steps to the minimum of a quadratic model through 2n + 1 points.

    It trusts the model within a radius, which is a fifth of the box at first. It starts again
    whenever it has converged.

    Use it for a costly, smooth function that has only bounds.

    Source: Powell, through NLopt's `LN_BOBYQA`. It is not in the thesis.
    """

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        import nlopt

        width = objective.upper - objective.lower
        if (x0 := objective.x0) is not None:
            objective(x0)  # the library moves a start near a bound
        start = objective.central_start(rng) if x0 is None else x0
        while objective.error is None:
            optimizer = nlopt.opt(nlopt.LN_BOBYQA, len(width))
            optimizer.set_initial_step(2 * UNIT * width)
            optimizer.set_xtol_abs(X_TOLERANCE * UNIT * width)
            optimise(optimizer, objective, None, start)
            start = objective.start(rng)
