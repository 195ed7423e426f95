"""Carrying out a request: `solve`, with the workers, the checkpoint and the callback around it."""

import logging
import math
import warnings
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

import numpy as np

from detdfo.errors import DetdfoWarning
from detdfo.evaluation.batches import BatchEvaluator
from detdfo.evaluation.black_box import EvaluationTable, no_objective
from detdfo.evaluation.checkpoint import Checkpoint, RunSettings, column_names
from detdfo.evaluation.constraints import ConstraintSet
from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.maps import CallersMap
from detdfo.evaluation.replay import OtherPathError, StoredRows
from detdfo.evaluation.stopping import Stop, stop_on_request
from detdfo.evaluation.workers import Processes, Workers
from detdfo.library.failures import FailurePolicy, FirstFailureNotice, WorkerSource
from detdfo.library.probing import Prober
from detdfo.library.progress import progress_bar
from detdfo.library.recheck import Recheck
from detdfo.library.request import Request
from detdfo.library.result import best_so_far, result_of, too_small_constraint
from detdfo.library.result_types import Result
from detdfo.library.resuming import settings_of
from detdfo.optimizers.solve import solve
from detdfo.problems.custom import constrained, maximized

log = logging.getLogger("detdfo")


class Session:
    """One run of a request. An `Optimizer` passes `told`, which gives the values from `tell`."""

    def __init__(self, request: Request, told: Workers | None = None) -> None:
        self.request, self.told = request, told
        self.run: Evaluator | None = None
        self.checkpoint: Checkpoint | None = None
        self.failures = FailurePolicy(request.records_failures, FirstFailureNotice())
        self.notes: tuple[str, ...] = ()  # for the result's message
        self.doubts: list[str] = []  # likewise, and each is also a warning

    def execute(self) -> Result:
        """Make the run and close all that it opened. An exception gets the result so far."""
        result = None
        try:
            with ExitStack() as resources:
                result = self._execute(resources)
            for doubt in self.doubts:
                result.message += f" But {doubt}"
                warnings.warn(doubt, DetdfoWarning, stacklevel=4)  # the caller's filter may raise
        except BaseException as error:
            with suppress(AttributeError):  # the exception may be a frozen dataclass
                error.partial_result = result or self.result_so_far()  # type: ignore[attr-defined]
            raise
        return result

    def result_so_far(self) -> Result | None:
        """The result of the unfinished run, or None if it has not been set up."""
        if self.run and isinstance(batches := self.run.batch.evaluate, BatchEvaluator):
            return self._result(batches.run_so_far(), Stop.INTERRUPTED)
        return self._result(self.run, Stop.INTERRUPTED) if self.run else None

    def _result(self, run: Evaluator, stop: Stop) -> Result:
        return result_of(run, stop, self.request, self.failures.first_report, self.notes)

    def _execute(self, resources: ExitStack) -> Result:
        request = self.request
        request.rewind_rng()
        if (path := request.given.checkpoint) is not None:
            self.checkpoint = resources.enter_context(closing(Checkpoint(path)))
            self.failures.recall(self.checkpoint)
        settings = settings_of(request, self.checkpoint)
        self.workers = resources.enter_context(closing(self._workers(settings["batch_size"])))
        prober = Prober(request, self.workers, self.failures.notice)
        self._complete_problem(prober, settings)
        earlier, stored = None, None
        if self.checkpoint:
            stored = self._open_checkpoint(self.checkpoint, settings)
        if request.evaluations:
            earlier, self.notes = prober.complete(request.evaluations, self.black_box)
            for note in self.notes:
                log.warning("detdfo: %s", note)
        result = self._search_from(settings, earlier, stored)
        assert self.run
        doubts = [too_small_constraint(self.run, self.problem.constraint_set)]
        if request.recheck and result.success:
            doubts.append(prober.doubt(result.x, self.black_box))
        self.doubts = [doubt for doubt in doubts if doubt]
        return result

    def _workers(self, batch_size: int) -> Workers:
        request, halts = self.request, not self.request.records_failures
        if callable(request.workers):
            return CallersMap(request.workers)
        if request.workers > 1 or request.timeout < math.inf:
            return Processes(halts, min(request.workers, batch_size), request.timeout)
        return Workers(halts)

    def _complete_problem(self, prober: Prober, settings: RunSettings) -> None:
        """Add the caller's constraints and sign to the problem. A new run notes their shape."""
        request, problem = self.request, self.request.problem
        constraints = request.constraints + problem.listed_constraints()
        if "sizes" not in settings:
            settings["sizes"] = prober.measure_sizes(constraints)
        if request.constraints:
            problem = constrained(problem, ConstraintSet(constraints, settings["sizes"]))
        if request.maximize:
            problem = maximized(problem, request.vectorized)
        settings["equalities"] = problem.n_equalities
        self.problem, self.black_box = problem, problem.black_box(request.vectorized)

    def _open_checkpoint(self, checkpoint: Checkpoint, settings: RunSettings) -> EvaluationTable:
        """The checkpoint's rows, once it is known to belong to this problem."""
        request, problem, black_box = self.request, self.problem, self.black_box
        names = column_names(problem.n, problem.n_constraints, problem.has_hard_constraints)
        stored = checkpoint.begin(settings, names)
        is_computed = np.array([not self.told, *~request.is_told(black_box.constraints)], bool)
        if request.recheck and is_computed.any():
            if self.told:
                black_box = replace(black_box, objective=no_objective)
            within_budget = stored.select(slice((np.cumsum(stored.called) <= request.budget).sum()))
            is_noisy = request.solver.is_noisy
            recheck = Recheck(checkpoint, black_box, self.workers, is_computed, is_noisy)
            self.failures.has_worked = recheck.confirm(within_budget, request.tolerance)
        return stored

    def _search_from(
        self, settings: RunSettings, earlier: EvaluationTable | None, stored: EvaluationTable | None
    ) -> Result:
        """Replay the stored rows and go on. If the method asks for others, restart from them."""
        with suppress(OtherPathError):
            return self._search(settings, earlier, stored)
        assert self.checkpoint
        self.checkpoint.restart()
        self.request.rewind_rng()
        return self._search(settings, earlier, stored)

    def _search(
        self, settings: RunSettings, earlier: EvaluationTable | None, stored: EvaluationTable | None
    ) -> Result:
        request, checkpoint = self.request, self.checkpoint
        source = paid = replay = None
        is_plain = type(self.workers) is Workers and not self.told and not request.vectorized
        if checkpoint or request.records_failures or not is_plain:
            workers = self.told or self.workers
            source = WorkerSource(workers, self.black_box, self.failures, checkpoint)
        if checkpoint and stored:
            replay = StoredRows(stored.select(slice(checkpoint.restarted_at, None)))
            if checkpoint.restarted_at:
                paid = stored.select(slice(checkpoint.restarted_at))
        with ExitStack() as displays:
            outcome = solve(
                self.problem,
                request.solver,
                budget=request.budget,
                rng=settings["rng"] if request.given.rng is None else request.given.rng,
                target=request.target,
                x0=request.x0,
                tolerance=request.tolerance,
                scale=request.scale,
                horizon=settings["horizon"],
                patience=request.patience,
                deadline=request.deadline,
                batch_size=settings["batch_size"],
                source=source,
                earlier=earlier,
                paid=paid,
                replay=replay,
                on_start=lambda run: self._observe(run, displays),
            )
        assert self.run
        return self._result(self.run, outcome.stop)

    def _observe(self, run: Evaluator, displays: ExitStack) -> None:
        request, callback, self.run = self.request, self.request.callback, run
        if request.progress:
            displays.enter_context(progress_bar(run, request.maximize))
        if callback:
            stop_on_request(run, lambda: callback(best_so_far(run, request)))
