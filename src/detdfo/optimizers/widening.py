"""Bounds far wider than the solution, for a method that draws its points from the whole box.

It is given the sampling box around x0 instead. Whenever its best point comes near a side that is
not a true bound, it starts again there in a wider one.
"""

import numpy as np

from detdfo.evaluation.evaluator import Evaluator, Stop
from detdfo.evaluation.penalty import reset_lagrangian
from detdfo.native.arrays import Flags, Vector
from detdfo.optimizers.solver import Solver

MARGIN = 0.05  # of the box
GROWTH = 10.0


def search_widening(solver: Solver, run: Evaluator, rng: np.random.Generator) -> None:
    """`solver.search`, in boxes that grow as they need to."""
    if not solver.needs_box or not len(run.x0) or not _is_open(run, run.lower, run.upper).any():
        solver.search(run, rng)
        return
    lower, upper, observer = run.lower.copy(), run.upper.copy(), run.observer

    def at_edge() -> Flags:
        margin, x = MARGIN * (run.upper - run.lower), run.best.x
        below = (x < run.lower + margin) & (run.lower > lower)
        return below | (x > run.upper - margin) & (run.upper < upper)

    def watch() -> None:
        observer()  # type: ignore[operator]
        if run.stop == Stop.NOT_YET and at_edge().any():
            run.stop = Stop.AT_EDGE

    run.observer, run.observes_gains = watch, True
    while True:
        run.lower[:], run.upper[:] = run.sample_lower, run.sample_upper
        with run.until_finished():
            solver.search(run, rng)
        if run.stop != Stop.AT_EDGE:
            return
        reach, free = (
            np.where(at_edge(), GROWTH, 1.0) * (run.upper - run.lower) / 2,
            _is_open(run, lower, upper),
        )
        run.sample_lower = np.where(free, np.maximum(run.best.x - reach, lower), lower)
        run.sample_upper = np.where(free, np.minimum(run.best.x + reach, upper), upper)
        run.stop = Stop.NOT_YET if run.count < run.budget else Stop.BUDGET
        reset_lagrangian(run.penalty)


def _is_open(run: Evaluator, lower: Vector, upper: Vector) -> Flags:
    return (run.sample_lower > lower) | (run.sample_upper < upper)
