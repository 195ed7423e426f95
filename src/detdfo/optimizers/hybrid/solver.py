"""The hybrid's options, and the searchers that they put to work."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator, Stop
from detdfo.optimizers.hybrid.axis_searcher import AxisSearcher
from detdfo.optimizers.hybrid.cma_searcher import CmaSearcher
from detdfo.optimizers.hybrid.context import Handover, SearchContext
from detdfo.optimizers.hybrid.model_searcher import ModelSearcher
from detdfo.optimizers.hybrid.noisy import NoisySearcher
from detdfo.optimizers.hybrid.restarts import RegionSampler
from detdfo.optimizers.hybrid.schedule import Schedule
from detdfo.optimizers.hybrid.searcher import BatchSearcher, Searcher
from detdfo.optimizers.hybrid.sequential import ColonySearcher, SimplexSearcher
from detdfo.optimizers.hybrid.sqp_searcher import SqpSearcher
from detdfo.optimizers.solver import MAX_POPULATION, Solver

SearcherName = Literal["model", "sqp", "axes", "cma-es", "simplex", "colony"]

SEARCHERS: dict[SearcherName, type[Searcher]] = {
    "model": ModelSearcher,
    "sqp": SqpSearcher,
    "axes": AxisSearcher,
    "cma-es": CmaSearcher,
    "simplex": SimplexSearcher,
    "colony": ColonySearcher,
}
MOST_DESCENTS = 32  # at one time
MOST_FIRST_POINTS = 25  # that are drawn in place of a start at which f fails


class Hybrid(Solver):
    """The default method: several searchers take turns on one budget.

    A trust region on a quadratic model opens the run, SQP descends smooth functions, a search
    along the axes solves sums of one term for each variable, and CMA-ES handles rugged functions.
    A searcher that finds better points gets more of the evaluations, and each restarts when it
    has converged.

    Use it when evaluations are costly, or when you do not know what kind of function you have. It
    takes constraints, integers, batches and noise, and needs no tuning.

    Source: this project, not the thesis. Its parts follow Powell's BOBYQA, Baudiš and Pošík's
    Brent-STEP and Hansen's lq-CMA-ES.
    """

    searchers: tuple[SearcherName, ...] = Field(
        ("model", "sqp", "axes", "cma-es", "colony"), min_length=1
    )
    """These searchers take part in the run. Each acts only on problems that suit it. A noisy run
    ignores this option."""

    surrogate: bool = True
    """CMA-ES ranks some of its points by a fitted quadratic, and so saves their evaluations. This
    applies only to problems without constraints and with up to 40 variables."""

    polish: bool = True
    """When a searcher has found a new best point, `sqp` and `simplex` descend from it."""

    nearby: float = Field(0.3, ge=0, le=1)
    """This share of the restarts begins near the best point so far, and the rest elsewhere."""

    discount: float = Field(0.75, ge=0, lt=1)
    """A searcher that has just found a better point gets extra evaluations. 0 turns this off, and
    0.75 gives it four times as many."""

    population: int = Field(10, ge=3, le=MAX_POPULATION)
    """The searcher `colony` keeps this many food sources, and four times as many when it moves
    several variables at once."""

    blocks: bool = True
    """At every other start, the searcher `colony` moves several variables at once and not one."""

    noisy: bool = False
    """The objective gives other values at the same point, so the run looks for a point that is
    good on average. In a study, set it under `options`. In `minimize`, pass `noisy=True`."""

    needs_box: ClassVar[bool] = False
    takes_batches: ClassVar[bool] = True
    fills_batches: ClassVar[bool] = True

    @property
    def is_noisy(self) -> bool:
        return self.noisy

    @property
    def late_kernels(self) -> list[Callable[..., Any]]:
        return [kernel for name in self.searchers for kernel in SEARCHERS[name].kernels]

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        """Evaluate the start, and then let the searchers take turns until the run ends."""
        run.recommends = self.noisy
        with np.errstate(all="ignore"):
            regions = RegionSampler(run, rng, self.nearby)
        first = _first_point(run, rng, regions)
        if (run.lower == run.upper).all() and not self.noisy:
            return
        options = self.population, self.blocks, self.polish, self.surrogate
        context = SearchContext(run, rng, regions, first, self.searchers, *options, for_sqp=first)
        schedule = Schedule(run, self.team(context), self.discount)
        while schedule.turn():
            pass
        run.stop = Stop.STALLED  # the chosen searchers do not suit this problem

    def team(self, context: SearchContext) -> list[Searcher]:
        """The searchers that take part."""
        if self.noisy:
            return [NoisySearcher(context)]
        run, names = context.run, list(dict.fromkeys(self.searchers))
        if run.batch_size > 1 and {"sqp", "cma-es"}.intersection(names):
            # A sequential searcher would leave workers idle.
            names = [name for name in names if issubclass(SEARCHERS[name], BatchSearcher)]
        team = [SEARCHERS[name](context) for name in names]
        if "sqp" in names:  # large batches have room for further descents
            further = min(run.batch_size // (2 * run.n + 2), MOST_DESCENTS)
            team += [SqpSearcher(context, is_main=False) for _ in range(further)]
        return team


def _first_point(run: Evaluator, rng: np.random.Generator, regions: RegionSampler) -> Handover:
    """The start. If f fails there, and no constraint shows the way, a random point that works."""
    with np.errstate(all="ignore"):
        region = regions.first()
    f, g = run.many([run.x0 if len(run.x0) else region.points(region.centre)])
    first = Handover(region, f.item(), g[0])
    is_guided = run.tolerance < run.best.violation < math.inf
    if first.f < math.inf or is_guided or (run.lower == run.upper).all():
        return first
    for _ in range(math.ceil(MOST_FIRST_POINTS / run.batch_size)):
        x = rng.uniform(run.sample_lower, run.sample_upper, (run.batch_size, run.n))
        f, g = run.many(x)
        if f[best := f.argmin()] < math.inf:
            with np.errstate(all="ignore"):
                return Handover(regions.around(x[best], regions.is_low(x[best])), f[best], g[best])
    return first
