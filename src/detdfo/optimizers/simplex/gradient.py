"""g-NM (Algorithm 4): Nelder-Mead that polls along a descent direction before it restarts."""

from typing import Literal

import numpy as np

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.arrays import Matrix
from detdfo.native.jit import jitable, kernel
from detdfo.native.random import Random, fill_uniform
from detdfo.optimizers.simplex.polls import (
    LAST_POLL_STEP,
    Poll,
    PollState,
    poll_spanning,
    poll_steepest,
    record_vertex,
    reset_length,
    try_direction,
)
from detdfo.optimizers.simplex.record import PointRecord
from detdfo.optimizers.simplex.solver import SimplexSolver
from detdfo.optimizers.simplex.starts import basis_simplex, draw_basis, standard_simplex
from detdfo.optimizers.simplex.state import Simplex, evaluate_simplex, replace_worst
from detdfo.optimizers.simplex.step import StepResult, has_converged, merge, shrink, step

PollName = Literal["steepest", "spanning", "none"]


class GradientNelderMead(SimplexSolver):
    """The thesis's g-NM: Nelder-Mead with a search along an estimated gradient, and with restarts.

    It starts from W (4.7), a random simplex around the centre of the box, and so it favours optima
    near there. Where Nelder-Mead would shrink or stop, it *polls*: it fits a gradient to the latest
    accepted points, and searches along the direction of W that descends most. After a successful
    poll of a converged simplex it merges (4.10), and after a failed poll it restarts from a new W.
    The options `start`, `restart` and `poll` switch these three additions separately.

    Use it in a few variables, where one Nelder-Mead search would stall or end in a local minimum.

    Source: Algorithm 4 of the thesis.
    """

    start: Literal["basis", "standard"] = "basis"
    """The simplex from which every descent starts. `basis` is W, and `standard` is the small
    simplex (2.14) at a uniformly random point, as `nm` has it.
    """

    restart: bool = True
    """If false, the method returns where it would otherwise restart."""

    poll: PollName = "steepest"
    """Which directions a poll tries. `steepest` tries the one that descends most. `spanning` tries
    all n + 1, steepest first, and fits the gradient to the nearest points, as in the later code of
    the thesis's author. With `none`, the simplex shrinks instead.
    """

    keeps_record: bool = False
    """If true, the accepted points are kept across restarts, as in line 27 of Algorithm 4."""

    def default_simplex(self, run: Evaluator, rng: np.random.Generator) -> Matrix:
        return np.zeros((run.n + 1, run.n))  # it is built where it is drawn

    def descend(self, run: Evaluator, simplex: Simplex, rng: Random) -> None:
        descend_with_polls(run, simplex, self.poll_state(run), rng)

    def poll_state(self, run: Evaluator) -> PollState:
        return PollState(
            poll=Poll[self.poll.upper()],
            shrinks=self.poll == "none",
            restarts=self.restart,
            uses_basis=self.start == "basis",
            has_start=self.initial_simplex is not None or len(run.x0) > 0,
            record=PointRecord.create(run.n, keeps_nearest=self.poll == "spanning"),
            keeps_record=self.keeps_record,
            z=np.zeros(run.n),
            slopes=np.zeros(run.n + 1),
            ranking=np.arange(run.n + 1),
            ones=np.ones(run.n),
        )


class RestartedNelderMead(GradientNelderMead):
    """Nelder-Mead with the starts and restarts of `g-nm`, but without its poll.

    After a failed contraction it shrinks, and on convergence it restarts from a new simplex W.

    Use it as a control, to see how much of g-NM's gain is owed to its gradient.

    Source: ours. It is not in the thesis.
    """

    poll: PollName = "none"

    shrinks: bool = True
    """If false, the method restarts wherever `g-nm` would poll, and so never shrinks."""

    def poll_state(self, run: Evaluator) -> PollState:
        polling = super().poll_state(run)
        polling.shrinks &= self.shrinks
        return polling


@kernel
def descend_with_polls(run: Evaluator, simplex: Simplex, polling: PollState, rng: Random) -> None:
    """Run g-NM from one new simplex after another."""
    while True:
        draw_basis(run, polling.z, rng)
        if run.asked > 0 or not polling.has_start:
            build_start(run, simplex, polling, rng)
        evaluate_simplex(run, simplex)
        reset_length(simplex, polling)
        if polling.keeps_record and polling.record.count > 0:
            record_vertex(polling, simplex, simplex.order[0])  # line 27
        else:
            polling.record.count = 0
            for row in range(len(simplex.order)):
                record_vertex(polling, simplex, row)
        while iterate(run, simplex, polling):
            pass
        if not polling.restarts:
            return
        simplex.counts.restarts += 1


@jitable
def build_start(run: Evaluator, simplex: Simplex, polling: PollState, rng: Random) -> None:
    if polling.uses_basis:
        basis_simplex(run, simplex.members.x, polling.z)
    else:
        fill_uniform(rng, simplex.point, run.sample_lower, run.sample_upper)
        standard_simplex(run, simplex.members.x, simplex.point)


@jitable
def iterate(run: Evaluator, simplex: Simplex, polling: PollState) -> bool:
    """One iteration. False calls for a restart."""
    worst = simplex.order[-1]
    if has_converged(simplex):
        if poll(run, simplex, polling):
            standard_simplex(run, simplex.other, simplex.members.x[simplex.trial])
            merge(run, simplex)  # lines 6-7
            reset_length(simplex, polling)
        elif may_poll_again(polling):  # a new vertex keeps the simplex from staying converged
            try_direction(run, simplex, polling.ranking[0], polling.length)
            replace_worst(simplex, simplex.trial)
        else:
            return False
    elif step(run, simplex) == StepResult.ACCEPTED:
        record_vertex(polling, simplex, worst)  # line 29: that row now holds the accepted point
    elif polling.shrinks:
        shrink(run, simplex)
    elif poll(run, simplex, polling):
        replace_worst(simplex, simplex.trial)  # line 23
    else:
        return may_poll_again(polling)
    return True


@jitable
def poll(run: Evaluator, simplex: Simplex, polling: PollState) -> bool:
    """Whether a poll finds a better point, which is then in the trial row."""
    if polling.poll == Poll.SPANNING:
        return poll_spanning(run, simplex, polling)
    return polling.poll == Poll.STEEPEST and poll_steepest(run, simplex, polling)


@jitable
def may_poll_again(polling: PollState) -> bool:
    """After a failure, only the spanning poll goes on: until its step is too short."""
    return polling.poll == Poll.SPANNING and polling.length >= LAST_POLL_STEP
