"""Calls of the constraints alone, which a run needs before it starts. They cost no budget."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from detdfo.errors import InputError
from detdfo.evaluation.black_box import BlackBox, Evaluation, EvaluationTable, no_objective
from detdfo.evaluation.constraints import Constraint, ConstraintSet, count_values
from detdfo.evaluation.failure import Failure
from detdfo.evaluation.scoring import violations
from detdfo.evaluation.stopping import stop_on_request
from detdfo.evaluation.values import with_sign
from detdfo.evaluation.workers import Workers
from detdfo.library.evaluations import EarlierEvaluations
from detdfo.library.failures import FailurePolicy, FirstFailureNotice, WorkerSource
from detdfo.library.request import Request
from detdfo.native.arrays import Vector
from detdfo.optimizers.box import sampling_box
from detdfo.optimizers.solve import solve
from detdfo.problems.custom import constrained, some_point


@dataclass
class Prober:
    request: Request
    workers: Workers
    notice: FirstFailureNotice

    def measure_sizes(self, constraints: list[Constraint]) -> list[int | None]:
        """How many values each constraint returns, from one call where the hard ones hold.

        If that call fails and failures are recorded, random points are tried.
        """
        request, problem = self.request, self.request.problem
        if None not in (sizes := [constraint.size for constraint in constraints]):
            return sizes
        x, policy = some_point(problem, request.x0), self._new_policy()
        box, rng = sampling_box(problem.lower, problem.upper, x, True), np.random.default_rng(0)
        count = partial(count_values, constraints)
        while True:
            ((_, sizes),) = self.workers.each(count, [x], math.inf)
            if not isinstance(sizes, Failure) and None in sizes:
                hard = [(c, size) for c, size in zip(constraints, sizes, strict=True) if c.is_hard]
                x = self._search_allowed_point(ConstraintSet(*zip(*hard, strict=True)), x, rng)
                ((_, sizes),) = self.workers.each(count, [x], math.inf)
            if not isinstance(sizes, Failure):
                return sizes
            if policy.ends_run(sizes):
                raise policy.error_for(sizes)
            policy.record(sizes)
            policy.raise_if_all_fail()
            x = some_point(problem, rng.uniform(*box))

    def complete(
        self, given: EarlierEvaluations, black_box: BlackBox
    ) -> tuple[EvaluationTable, tuple[str, ...]]:
        """Earlier evaluations as the run takes them, with their constraints, and notes on them."""
        constraints, m = black_box.constraints, given.g.shape[1]
        if m == 0 < constraints.count and not self.request.is_told(constraints).any():
            found: dict[int, Evaluation] = {}
            source = self._source(replace(black_box, objective=no_objective))
            source.policy.has_worked = True  # the caller has values at these points
            if len(given.x):
                source(list(given.x), math.inf, found.__setitem__)
            rows = [found[i] for i in range(len(given.x))]
            given = replace(given, g=np.reshape([row.g for row in rows], (-1, constraints.count)))
        elif m != constraints.count:
            raise InputError(
                f"evaluations has {m} values of constraints for each point, but this problem has "
                f"{constraints.count}: one for each upper limit, lower limit and equality."
            )
        breaks_hard = (given.g[:, constraints.is_hard] > 0) & np.isfinite(given.f)[:, None]
        given = given.without(breaks_hard.any(axis=1), "which break keep_feasible")
        f = with_sign(given.f, self.request.maximize)
        return EvaluationTable.of(given.x, f, given.g, np.ones(len(f), bool)), given.notes

    def doubt(self, x: Vector, black_box: BlackBox) -> str | None:
        """A warning if the result x is an earlier point that only its given g makes feasible."""
        given, constraints = self.request.evaluations, black_box.constraints
        is_computed = ~self.request.is_told(constraints)
        if not (given and given.g.size and is_computed.any() and (given.x == x).all(axis=1).any()):
            return None
        ((_, found),) = self.workers.each(replace(black_box, objective=no_objective), [x], math.inf)
        if isinstance(found, Failure):
            return None
        inequalities = constraints.count - constraints.equalities
        violation = violations(np.array(found.g), inequalities)[is_computed].max()
        if violation <= self.request.tolerance:
            return None
        return (
            "x is one of the earlier evaluations, and violates the constraints by "
            f"{violation:.3g}, although its g says that they hold. If they have changed, leave g "
            "out of evaluations."
        )

    def _search_allowed_point(
        self, hard: ConstraintSet, x0: Vector, rng: np.random.Generator
    ) -> Vector:
        """Run the method on the hard constraints alone, until they all hold or it gives up."""
        request = self.request
        problem = replace(constrained(request.problem, hard), objective=no_objective)
        outcome = solve(
            problem,
            request.solver,
            budget=request.budget,
            rng=rng,
            x0=x0,
            tolerance=request.tolerance,
            scale=request.scale,
            source=self._source(problem.black_box()),
            on_start=lambda run: stop_on_request(run, lambda: run.best.f < math.inf),
        )
        return request.scale.to_variables(outcome.x)

    def _source(self, black_box: BlackBox) -> WorkerSource:
        return WorkerSource(self.workers, black_box, self._new_policy())

    def _new_policy(self) -> FailurePolicy:
        """These calls are counted apart from the search's, since they leave out the objective."""
        return FailurePolicy(self.request.records_failures, self.notice)
