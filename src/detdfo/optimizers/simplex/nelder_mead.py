"""The Nelder-Mead method (Algorithm 2)."""

from functools import partial
from typing import ClassVar, Literal

import numpy as np

from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.stopping import NO_PAUSE
from detdfo.native.arrays import Matrix
from detdfo.native.jit import jitable, kernel
from detdfo.native.random import Random, fill_uniform
from detdfo.optimizers.simplex.confirm import confirm_minimum
from detdfo.optimizers.simplex.restart import restart_around, restart_near_best
from detdfo.optimizers.simplex.solver import SimplexSolver, standard_at
from detdfo.optimizers.simplex.starts import scaled_simplex, uniform_simplex
from detdfo.optimizers.simplex.state import Simplex, end_iteration, evaluate_simplex
from detdfo.optimizers.simplex.step import StepResult, has_converged, shrink, step
from detdfo.optimizers.solver import PenaltySolver


class NelderMead(SimplexSolver, PenaltySolver):
    """The Nelder-Mead method, a local search that returns once it has converged.

    It keeps a *simplex* of n + 1 points, and replaces the worst by reflecting it through the
    others, with a longer or shorter step as the values suggest. If no such step helps, the simplex
    shrinks towards its best point. From the same simplex it visits the same points as SciPy's
    Nelder-Mead with the same `adaptive`, which is true by default here and false there.

    Use it, with `x0`, to refine a good point in a few variables when the run should end by itself.

    Source: Nelder and Mead. It is Algorithm 2 of the thesis.
    """

    start: Literal["standard", "scaled"] = "standard"
    """The first simplex if there is no `x0`. `standard` is the small simplex (2.14) at a uniformly
    random point, and `scaled` is the uniform simplex (5.11), scaled to the box.
    """

    restart: bool = False
    """If true, the method goes on from a new simplex where it would otherwise return."""

    restart_at: Literal["random", "best"] = "random"
    """Where that new simplex lies. `random` puts a uniform simplex at a random place. With `best`,
    each vertex is the best point plus standard normal noise, as in the later code of the thesis's
    author.
    """

    stalls_at_jumps: ClassVar[bool] = True

    @property
    def is_local(self) -> bool:
        return not self.restart

    def default_simplex(self, run: Evaluator, rng: np.random.Generator) -> Matrix:
        if self.start == "scaled":
            return scaled_simplex(run.sample_lower, run.sample_upper)
        return standard_at(run, rng.uniform(run.sample_lower, run.sample_upper))

    def descend(self, run: Evaluator, simplex: Simplex, rng: Random) -> None:
        if self.restart:
            descend_repeatedly(run, simplex, uniform_simplex(run.n), self.restart_at == "best", rng)
            return
        descend(run, simplex, True, NO_PAUSE)
        if self.is_scaled:
            may_refine = not self.model_fields_set & {"xtol", "ftol", "xatol", "fatol"}
            confirm_minimum(run, simplex, partial(descend, run, simplex), may_refine)


@jitable
def converge(run: Evaluator, simplex: Simplex, until: int) -> bool:
    """True on convergence; False if the run has been asked for `until` points first."""
    while not has_converged(simplex):
        if run.asked >= until:
            return False
        if step(run, simplex) != StepResult.ACCEPTED:
            shrink(run, simplex)
        end_iteration(run, simplex)
    return True


@kernel
def descend(run: Evaluator, simplex: Simplex, is_new: bool, until: int) -> bool:
    """As `converge`, after evaluating the vertices if they are new."""
    if is_new:
        evaluate_simplex(run, simplex)
    return converge(run, simplex, until)


@kernel
def descend_repeatedly(
    run: Evaluator, simplex: Simplex, uniform: Matrix, at_best: bool, rng: Random
) -> None:
    """Converge, and then start again, without end."""
    evaluate_simplex(run, simplex)
    while True:
        converge(run, simplex, NO_PAUSE)
        if at_best:
            restart_near_best(run, simplex, rng)
        else:
            fill_uniform(rng, simplex.point, run.sample_lower, run.sample_upper)
            restart_around(run, simplex, uniform, rng)
