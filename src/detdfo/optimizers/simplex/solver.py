"""The options and the frame that all simplex methods share."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from detdfo.errors import InputError
from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import Matrix, Vector
from detdfo.native.random import Random
from detdfo.optimizers.simplex.starts import STEP_FROM_ZERO, standard_simplex
from detdfo.optimizers.simplex.state import Simplex
from detdfo.optimizers.solver import Solver

THESIS_FTOL = 1e-7


class SimplexSolver(Solver):
    """Starts from `initial_simplex`, else from the standard simplex at x0, else its own way."""

    adaptive: bool = True
    """If true, the steps use Gao and Han's coefficients, which depend on n, in place of the
    standard ones.
    """

    ftol: float | None = Field(None, ge=0)
    """The simplex has converged when the relative spread of its values is this small, which is ε₂
    of (5.16). If you do not set it, it is 0, or 1e-7 with the thesis's constants and no `x0`.
    """

    xtol: float = Field(1e-7, ge=0)
    """The simplex has also converged when its relative size is this small, which is ε₃ of (5.16).
    """

    xatol: float | None = Field(None, ge=0)
    """SciPy's test of the simplex's absolute size. Setting this or `fatol` replaces the test of
    `ftol` by SciPy's tests.
    """

    fatol: float | None = Field(None, ge=0)
    """SciPy's test of the absolute spread of the simplex's values."""

    stops_at: Literal["both", "either"] = "both"
    """Whether `both` of SciPy's tests must be met, or `either` is enough, as in the later code of
    the thesis's author.
    """

    initial_simplex: tuple[tuple[float, ...], ...] | None = None
    """The n + 1 vertices of the first simplex, one in each row. They replace any other start."""

    needs_box: ClassVar[bool] = False

    def search(self, run: Evaluator, rng: np.random.Generator) -> dict[str, int]:
        # The thesis's test would stop at once on f plus a large constant.
        usual = 0.0 if self.is_scaled or len(run.x0) else THESIS_FTOL
        ftol = usual if self.ftol is None else self.ftol
        simplex = Simplex.create(run, self.adaptive, ftol, self.xtol)
        simplex.xatol = self.xatol or 0.0
        simplex.fatol = np.inf if self.fatol is None else self.fatol
        simplex.needs_both = self.stops_at == "both" or self.fatol is None
        if self.is_scaled:
            simplex.unit = variable_units(run)
        simplex.members.x[: run.n + 1] = self.first_simplex(run, rng)
        with run.until_finished():
            self.descend(run, simplex, Random.seeded(rng))
        return simplex.counts.as_dict()

    def first_simplex(self, run: Evaluator, rng: np.random.Generator) -> Matrix:
        if self.initial_simplex is None:
            return around_x0(run) if len(run.x0) else self.default_simplex(run, rng)
        return self.given_simplex(run.n)

    def given_simplex(self, n: int) -> Matrix:
        if [len(vertex) for vertex in self.initial_simplex or ()] != [n] * (n + 1):
            raise InputError(f"option 'initial_simplex' must have shape ({n + 1}, {n}).")
        return np.array(self.initial_simplex)

    def default_simplex(self, run: Evaluator, rng: np.random.Generator) -> Matrix:
        raise NotImplementedError

    def descend(self, run: Evaluator, simplex: Simplex, rng: Random) -> None:
        """Run the method from the vertices in `simplex`, which are not yet evaluated."""
        raise NotImplementedError


def variable_units(run: Evaluator) -> Vector:
    """The size that each variable is taken to have near 0: 1, unless its box or x0 is smaller."""
    sizes = np.array([run.sample_upper - run.sample_lower, *([abs(run.x0)] if len(run.x0) else [])])
    return np.min(sizes, axis=0, initial=1.0, where=sizes > 0)


def around_x0(run: Evaluator) -> Matrix:
    """The standard simplex, with no edge too short to tell: an integer's is at least 1."""
    vertices = standard_at(run, run.x0)
    for j, x in enumerate(run.x0):
        least = max(STEP_FROM_ZERO, run.steps[j])
        if abs(vertices[j + 1, j] - x) < least:
            towards = least if run.upper[j] - x >= x - run.lower[j] else -least
            vertices[j + 1, j] = np.clip(x + towards, run.lower[j], run.upper[j])
    return vertices


def standard_at(run: Evaluator, x: Vector) -> Matrix:
    vertices = np.zeros((run.n + 1, run.n))
    standard_simplex(run, vertices, x)
    return vertices
