"""What an optimizer needs to know about a problem, and what a table says about it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from detdfo.errors import InputError
from detdfo.evaluation.black_box import BlackBox
from detdfo.evaluation.constraints import Constraint, ConstraintSet
from detdfo.evaluation.steps import nearest_step
from detdfo.evaluation.values import UserFunction, as_float
from detdfo.native.arrays import Vector
from detdfo.native.calls import CONSTRAINTS, OBJECTIVE, call_constraints, call_objective
from detdfo.native.jit import compiled_address, kernel


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Problem:
    """A test problem, as `get_problem` returns it: a function to minimise within a box.

    Call it with a point to get the objective's value. A value that overflows or is undefined is
    +inf. You can also pass it to `minimize` in place of a function and its bounds. Only what is
    described here is public; the constructor is not.

    Attributes
    ----------
    name : str
        The problem's id.
    title : str
        Its name in tables.
    n : int
        The number of variables.
    lower : ndarray
        The lower bound of each variable.
    upper : ndarray
        The upper bound of each variable.
    f_opt : float
        The least feasible value in the box. A non-zero optimum with no closed form is the best
        known one, refined to double precision.
    x_opt : ndarray or None
        One point that has this value.
    steps : ndarray
        The spacing of each variable's allowed values: 1 for an integer, and 0 for a continuous
        variable. A call rounds the point to these steps.
    n_constraints : int
        The number of constraints.
    depends : tuple or None
        For each constraint, the variables that it depends on, counted from 0. `None` means that
        each depends on all.
    family : str
        For the problems of the thesis's chapter 4, the group in which it lists them.
    residuals : int or None
        For those problems, the number m of squares in the sum.
    properties : frozenset of str
        For the problems of chapter 3, which of continuous, differentiable, separable, scalable and
        multimodal hold.
    note : str
        How the problem departs from the form that the thesis prints.

    Examples
    --------
    >>> import detdfo
    >>> truss = detdfo.get_problem("tbt")
    >>> truss.n, round(truss.f_opt, 4)
    (2, 263.8958)
    >>> round(truss([1.0, 0.5]), 4)
    332.8427
    >>> truss.constraints([1.0, 0.5]).round(3).tolist()
    [-0.414, -1.586, -0.828]
    """

    name: str
    objective: UserFunction
    lower: Vector
    upper: Vector
    f_opt: float | None = None
    x_opt: Vector | None = None
    steps: Vector = field(default_factory=lambda: np.zeros(1))
    fill_constraints: Callable[[Vector, Vector], None] | None = None
    """Writes the inequalities g ≤ 0, then the equalities h = 0, into its second argument."""
    n_constraints: int = 0
    n_equalities: int = 0
    depends: tuple[tuple[int, ...], ...] | None = None
    constraint_set: ConstraintSet | None = None
    """A user's constraints, from which `fill_constraints` was made."""
    compiled: bool = True
    """Whether Numba builds its two functions, on first use."""
    is_custom: bool = False
    """Whether it calls a function of the user's, which may be costly."""
    packages: tuple[str, ...] = ()
    title: str = ""
    family: str = ""
    properties: frozenset[str] = frozenset()
    residuals: int | None = None
    note: str = ""

    def __post_init__(self) -> None:
        for name in ("lower", "upper", "steps", "x_opt"):
            if (values := getattr(self, name)) is not None:
                array = np.full(len(self.lower), values, dtype=float)
                array.flags.writeable = False  # problems are shared between callers
                object.__setattr__(self, name, array)
        object.__setattr__(self, "title", self.title or self.name)

    def __setstate__(self, state: dict[str, object]) -> None:
        """A worker loads the compiled code now, so that this does not count towards a timeout."""
        vars(self).update(state)
        self.warm()

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {self.n} variables, {self.n_constraints} constraints>"

    @property
    def n(self) -> int:
        return len(self.lower)

    @property
    def has_hard_constraints(self) -> bool:
        return bool(self.constraint_set and self.constraint_set.hard)

    @property
    def grid_size(self) -> float:
        """The number of allowed points. It is infinite if any variable is continuous and free."""
        size = 1.0
        for low, high, step in np.column_stack([self.lower, self.upper, self.steps]).tolist():
            if low < high and not (step and math.isfinite(high - low)):
                return math.inf
            if low < high:
                size *= math.floor(high / step) - math.ceil(low / step) + 1
        return size

    def listed_constraints(self) -> list[Constraint]:
        """Its constraints in the form in which a user's are read."""
        if not (m := self.n_constraints):
            return []
        lower = np.where(np.arange(m) < m - self.n_equalities, -np.inf, 0.0)
        return [Constraint(self.constraints, lower, 0.0, size=m)]

    def black_box(self, vectorized: bool = False) -> BlackBox:
        """Its functions as one, which can be sent to a worker."""
        own = self.listed_constraints()
        constraints = self.constraint_set or ConstraintSet(own, [each.size for each in own])
        return BlackBox(self if self.compiled else self.objective, constraints, vectorized)

    def __call__(self, x: ArrayLike) -> float:
        """f(x), with stepped variables on their grid. A non-finite value is +inf."""
        point = self._point(x)
        if self.compiled:
            value = _objective_at(self.objective_address, point)
        else:
            value = as_float(self.objective(point))
        return value if math.isfinite(value) else math.inf

    def constraints(self, x: ArrayLike) -> Vector:
        """Evaluate the constraints.

        Parameters
        ----------
        x : array_like
            A point.

        Returns
        -------
        ndarray
            A value for each constraint. An inequality holds where its value is at most 0. Any
            equalities come last.
        """
        point, g = self._point(x), np.empty(self.n_constraints)
        if self.constraints_address:
            _constraints_at(self.constraints_address, point, g)
        elif self.fill_constraints:
            self.fill_constraints(point, g)
        return np.where(np.isnan(g), np.inf, g)

    @property
    def objective_address(self) -> int:
        """The address of the compiled objective, or 0 for one in Python."""
        return compiled_address(self.objective, OBJECTIVE) if self.compiled else 0

    @property
    def constraints_address(self) -> int:
        if self.compiled and self.fill_constraints:
            return compiled_address(self.fill_constraints, CONSTRAINTS)
        return 0

    def warm(self) -> None:
        """Compile now, so that parallel jobs find the code in the cache."""
        if self.compiled:
            self(self.lower)
            self.constraints(self.lower)

    def _point(self, x: ArrayLike) -> Vector:
        point = np.array(x, dtype=float)
        if point.shape != (self.n,):
            raise InputError(f"x has shape {point.shape}, but {self.name} takes ({self.n},).")
        for j in np.flatnonzero(self.steps):
            point[j] = nearest_step(point[j], self.steps[j])
        return point


@kernel
def _objective_at(address: int, x: Vector) -> float:
    return call_objective(address, x)


@kernel
def _constraints_at(address: int, x: Vector, g: Vector) -> None:
    call_constraints(address, x, g)
