"""The options and the frame that all simplex methods share."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from detdfo.errors import InputError
from detdfo.native.arrays import Matrix, Vector
from detdfo.native.random import Random
from detdfo.optimizers.evaluator import Evaluator
from detdfo.optimizers.simplex.starts import standard_simplex
from detdfo.optimizers.simplex.state import Simplex
from detdfo.optimizers.solver import Solver


class SimplexSolver(Solver):
    """Starts from `initial_simplex`, else from the standard simplex at x0, else its own way."""

    adaptive: bool = Field(True, description="Gao and Han's coefficients, not the standard ones")
    ftol: float = Field(1e-7, ge=0, description="ε₂ of (5.16): the relative spread of the values")
    xtol: float = Field(1e-7, ge=0, description="ε₃ of (5.16): the relative size of the simplex")
    initial_simplex: tuple[tuple[float, ...], ...] | None = None

    needs_box: ClassVar[bool] = False

    def search(self, run: Evaluator, rng: np.random.Generator) -> dict[str, int]:
        simplex = Simplex.create(run, self.adaptive, self.ftol, self.xtol)
        simplex.members.x[: run.n + 1] = self.first_simplex(run, rng)
        with run.until_finished():
            self.descend(run, simplex, Random.seeded(rng))
        return simplex.tally.counts()

    def first_simplex(self, run: Evaluator, rng: np.random.Generator) -> Matrix:
        if self.initial_simplex is None:
            return standard_at(run, run.x0) if len(run.x0) else self.own_start(run, rng)
        if [len(vertex) for vertex in self.initial_simplex] != [run.n] * (run.n + 1):
            raise InputError(f"option 'initial_simplex' must have shape ({run.n + 1}, {run.n}).")
        return np.array(self.initial_simplex)

    def own_start(self, run: Evaluator, rng: np.random.Generator) -> Matrix:
        raise NotImplementedError

    def descend(self, run: Evaluator, simplex: Simplex, rng: Random) -> None:
        """Run the method from the vertices in `simplex`, which are not yet evaluated."""
        raise NotImplementedError


def standard_at(run: Evaluator, x: Vector) -> Matrix:
    vertices = np.zeros((run.n + 1, run.n))
    standard_simplex(run, vertices, x)
    return vertices
