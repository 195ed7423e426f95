"""Starting a search from evaluations that were made before it."""

import numpy as np

from detdfo.evaluation.batches import BatchEvaluator
from detdfo.evaluation.black_box import EvaluationTable
from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.stopping import Stop
from detdfo.native.arrays import Matrix
from detdfo.optimizers.box import INFINITE, sampling_box
from detdfo.optimizers.estimate import latest_estimate

MOST_STARTS = 50
LEAST_DISTANCE = 0.05  # between two starts, in some variable, as a share of the box


def start_from(
    batches: BatchEvaluator, free: EvaluationTable | None, paid: EvaluationTable | None
) -> int:
    """Give the run these evaluations, and make the best point so far its x0. Return their number.

    The `paid` ones count towards its budget. A caller's own x0 competes with them all.
    """
    run, scale = batches.run, batches.scale
    tables = [table for table in (free, paid) if table is not None]
    known = EvaluationTable(*map(np.concatenate, zip(*tables, strict=True)))
    known = known.select(known.ranking(run.penalty.inequalities, run.tolerance))
    for table in tables:
        batches.take_in(table, is_paid=table is paid)
    scale.keep_exact(known.x)
    if len(run.x0) and run.stop == Stop.NOT_YET:
        with run.until_finished():
            run.many([run.x0])
        run.asked = 0  # by which a method knows that its first start is still to come
    if run.is_noisy and paid is not None:  # a caller may have picked the `free` ones by their luck
        _recommend_a_mean(run, scale.to_coordinates(paid.x), paid)
    if run.best.f == np.inf:
        return len(known.x)
    run.x0 = run.best.x.copy()
    if not len(run.typical_x) and max(-run.lower.min(), run.upper.max()) >= INFINITE:
        run.typical_x = run.x0
    box = sampling_box(run.lower, run.upper, run.x0, run.penalty.is_scaled)
    run.sample_lower, run.sample_upper = box
    better_half = known.x[: (len(known.x) + 1) // 2]
    run.starts = _well_apart(np.vstack([run.x0, scale.to_coordinates(better_half)]), *box)
    return len(known.x)


def _recommend_a_mean(run: Evaluator, x: Matrix, table: EvaluationTable) -> None:
    """Under noise the lowest value is luck, so a point that was evaluated repeatedly goes first."""
    called = table.called
    mean = latest_estimate(run, x[called], table.f[called], table.g[called])
    if mean and mean.f < np.inf and (mean.violation == 0.0 or run.best.violation > run.tolerance):
        run.recommend(mean.x, mean.f, mean.g, mean.error)


def _well_apart(points: Matrix, lower: Matrix, upper: Matrix) -> Matrix:
    """The points within the box, in their order, without those that are close to an earlier one."""
    chosen, least = list[Matrix](), LEAST_DISTANCE * (upper - lower)
    points = points[((lower <= points) & (points <= upper)).all(axis=1)]
    while len(points) and len(chosen) < MOST_STARTS:
        chosen.append(points[0])
        points = points[(abs(points - points[0]) > least).any(axis=1)]
    return np.array(chosen)
