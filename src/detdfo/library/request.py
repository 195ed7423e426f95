"""A call of `minimize` or `Optimizer`, with every argument checked and converted."""

import time
from numbers import Integral

import numpy as np

from detdfo.errors import InputError
from detdfo.evaluation.constraints import ConstraintSet, read_constraints
from detdfo.evaluation.values import with_sign
from detdfo.library import checks
from detdfo.library.arguments import MinimizeArguments
from detdfo.library.evaluations import read_evaluations
from detdfo.library.progress import read_callback
from detdfo.native.arrays import Flags
from detdfo.optimizers.registry import METHODS, get_method
from detdfo.optimizers.simplex.solver import SimplexSolver

EVALUATIONS_PER_VARIABLE = 10_000
USUAL_BATCH = 32  # when the number of workers is unknown
LARGEST_BATCH = 1_000_000


class Request:
    """The checked arguments. `problem` is in the caller's variables, without `constraints`."""

    def __init__(self, given: MinimizeArguments) -> None:
        self.given = given
        self.deadline = time.time() + checks.read_seconds(given.max_time)
        self.method = get_method(given.method)
        self.solver = self.method.configure(given.options)
        chosen = set(given.options or ())
        if checks.read_flag("noisy", given.noisy):
            self.solver, chosen = self.method.for_noise(self.solver), chosen | {"noisy"}
        self.options = self.solver.model_dump(mode="json", include=chosen)
        self.x0 = checks.read_start(given.x0)
        self.args = given.args if isinstance(given.args, tuple) else (given.args,)
        self.vectorized = checks.read_flag("vectorized", given.vectorized)
        self.problem = checks.read_problem(
            given.fun, given.bounds, self.x0, self.args, given.integrality, self.vectorized
        )
        self.evaluations = read_evaluations(given.evaluations, self.problem)
        has_earlier = bool(self.evaluations and np.isfinite(self.evaluations.f).any())
        checks.check_box(
            self.problem, self.x0, self.method.name, self.solver.needs_box, has_earlier
        )
        checks.check_rng(given.rng)
        self._rng_state = None  # of a generator that the caller passed
        if not isinstance(given.rng, Integral | None):
            self._rng_state = np.random.default_rng(given.rng).bit_generator.state
        self.workers = checks.read_workers(given.workers)
        self.timeout = checks.read_timeout(given.timeout, self.workers)
        self.records_failures = checks.read_on_failure(given.on_failure)
        self.recheck = checks.read_flag("recheck", given.recheck)
        self.batch_size = self._batch_size()
        usual_budget = EVALUATIONS_PER_VARIABLE * self.problem.n
        self.budget = checks.read_count("max_evals", given.max_evals) or usual_budget
        checks.refuse_plain_functions(given.constraints)
        self.constraints = read_constraints(given.constraints, self.problem.n, self.vectorized)
        self.n_told = 0  # how many further values of constraints an `Optimizer` is told
        self.scale = checks.read_log_scale(given.log_scale, self.problem, self.x0)
        self.tolerance = checks.read_tolerance(given.constraint_tol)
        self.maximize = checks.read_flag("maximize", given.maximize)
        target = checks.read_target(given.target)
        self.target = None if target is None else with_sign(target, self.maximize)
        self.patience = checks.read_count("patience", given.patience)
        self.callback = read_callback(given.callback)
        self.progress = checks.read_flag("progress", given.progress)
        self._scale_initial_simplex()

    def rewind_rng(self) -> None:
        """Put the caller's generator back, so that a run that starts again draws the same."""
        if self._rng_state:
            np.random.default_rng(self.given.rng).bit_generator.state = self._rng_state

    def is_told(self, constraints: ConstraintSet) -> Flags:
        """Which entries of g an `Optimizer` is told. Their constraint is the last."""
        return (constraints.owners == len(constraints.members) - 1) & (self.n_told > 0)

    def _batch_size(self) -> int:
        workers = self.workers
        size = checks.read_count("batch_size", self.given.batch_size, LARGEST_BATCH)
        if size is None:
            size = USUAL_BATCH if callable(workers) else workers
            if self.vectorized and workers == 1:
                size = USUAL_BATCH
        if size > 1 and not self.solver.takes_batches:
            name = self.method.name
            able = ", ".join(m.name for m in METHODS.values() if m.solver_class.takes_batches)
            raise InputError(
                f"{name!r} chooses each point from the value of the last, so it gains nothing from "
                f"workers, vectorized or batch_size. These methods take batches: {able}. To keep "
                f"{name!r}, pass batch_size=1."
            )
        return size

    def _scale_initial_simplex(self) -> None:
        solver, problem = self.solver, self.problem
        if self.scale.logged and isinstance(solver, SimplexSolver) and solver.initial_simplex:
            vertices = np.clip(solver.given_simplex(problem.n), problem.lower, problem.upper)
            scaled = self.scale.to_coordinates(vertices).tolist()
            self.solver = solver.model_copy(update={"initial_simplex": scaled})
