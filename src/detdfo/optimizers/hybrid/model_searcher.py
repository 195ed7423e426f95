"""The searcher that goes first: a trust region on a quadratic through widely spaced points.

It needs few evaluations to come near a minimum, and is not misled by ripples or by few digits.
SQP is quicker in narrow valleys and at the last digits, so the model hands over to it there.
"""

import math

import numpy as np

from detdfo.native.arrays import Matrix
from detdfo.optimizers.ask_tell import AskTell, mapped
from detdfo.optimizers.hybrid.context import OPENING, Handover, SearchContext
from detdfo.optimizers.hybrid.region import Region
from detdfo.optimizers.hybrid.searcher import BatchSearcher
from detdfo.optimizers.sqp.domain import Point, evaluated
from detdfo.optimizers.trust_region.search import TrustRegion

FIRST_SHARE, RESTART_SHARE, EDGE_SHARE = 100.0, 20.0, 4.0
CANDIDATES, SCATTER = 5, 0.8  # a restart is the farthest of so many, in this middle part of the box

# A step takes far longer than one of SQP or CMA-ES, and its time grows with n³.
MOST_VARIABLES = 200
EVALUATIONS, EVALUATIONS_PER_VARIABLE = 40, 10  # that a descent may take
MOST_WORK = 3e5  # the steps of a descent, times n²
EDGE_FACTOR = 10  # a descent along an edge may take so many times more
EDGE_ALLOWANCE, EDGE_FRACTION = 100, 0.01  # for all of those: per variable; of the run

# When a descent ends. Decreases are relative to the spread of the first values.
FINAL, FINAL_ON_EDGE = 4e-3, 1e-9  # resolutions
VALLEY_STEPS = 2
EXHAUSTED, SETTLED = 1e-11, 1e-7  # what the model still predicts: nothing; only the last digits
WELL_CONDITIONED = 100.0  # the spread counts as at most so many times the least curvature
BEHIND_FROM, BEHIND = 0.02, 0.1  # a resolution; the gap to the best, over the model's spread
LEAST_CURVATURE = 1e-8  # of the greatest, in the Hessian that SQP is given
# Widely spaced points overstate the curvature along a valley. BFGS soon corrects steps that are too
# long, but only slowly those that are too short, so SQP's factor is lengthened there.
VALLEY_STRETCH = 30.0


class ModelSearcher(BatchSearcher):
    """Moves the continuous variables of a problem without constraints."""

    def __init__(self, context: SearchContext) -> None:
        super().__init__(context)
        run = self.run
        self.free = (run.lower < run.upper) & (run.steps == 0)
        self.n = int(self.free.sum())
        self.applies = 0 < self.n <= MOST_VARIABLES and len(run.g) == 0
        # Widely spaced points need bounds that tell how wide that is.
        self.goes_first = self.applies and not context.regions.is_loose.any()
        # A restart would draw the integers at random, which other searchers choose far better.
        self.restarts = self.goes_first and len(run.stepped) == 0
        self.visited = [run.best.x.copy()]  # where its descents began and ended
        self.follows_edge, self.evaluations = False, 0
        context.model_leads = self.goes_first
        if self.goes_first and run.batch_size == 1:  # in batches SQP has room to start as well
            context.for_sqp = None

    def share(self) -> float:
        """It has the opening of a run. Later it acts only where SQP has met points that fail."""
        run, context = self.run, self.context
        if context.model_leads:
            return FIRST_SHARE
        is_allowed = self.evaluations < EDGE_ALLOWANCE * self.n + EDGE_FRACTION * run.asked
        if self.follows_edge or (self.applies and context.for_model and is_allowed):
            return EDGE_SHARE
        if self.restarts and run.asked < OPENING and not context.is_sqp_due:
            return RESTART_SHARE
        return 0.0

    def search(self) -> AskTell[None]:
        context = self.context
        while True:
            start = None
            if context.model_leads:
                region, start = context.first.region, context.first.point(self.free)
            elif context.for_model:
                region, context.for_model, self.follows_edge = context.for_model, None, True
            else:
                region = self.unexplored_region()
            yield from mapped(self.descend(region, start), region.embedding(self.free))
            self.starts += 1
            context.model_leads = self.follows_edge = False

    def unexplored_region(self) -> Region:
        """Far from where earlier descents began and ended, unless the bounds seem too wide."""
        regions = self.context.regions
        if self.context.rng.random() < 0.5 * regions.chance_near_zero():
            return regions.near_zero()

        def distance(region: Region) -> float:
            offsets = (region.points(region.centre) - self.visited) / regions.quarter
            return np.linalg.norm(offsets[:, self.free], axis=1).min()

        drawn = [regions.in_box(SCATTER, regions.spans_decades) for _ in range(CANDIDATES)]
        return max(drawn, key=distance)

    def descend(self, region: Region, start: Point | None) -> AskTell[None]:
        """One descent from the region's centre. If it finds the best point, SQP gets that."""
        context, free = self.context, self.free
        start = start or (yield from evaluated(region.centre[free]))
        search = TrustRegion(context.domain(region, free), start, context.rng)
        if not start.is_finite or not (yield from search.begin()):
            return
        spread = float(np.median(search.model.f)) - search.model.value
        was_accurate = False
        while (yield from search.iterate()) and not self.is_over(search, spread):
            was_accurate |= search.accurate_steps > 0
        if not was_accurate and search.resolution < BEHIND_FROM:
            yield from context.check_for_noise(search.point)
        self.evaluations += search.evaluations
        end = search.point
        self.visited += [*region.embedding(free)(np.array([start.x, end.x]))]
        if context.gap(end.f) == 0.0 and not self.follows_edge:
            centre = region.centre.copy()
            centre[free] = end.x
            factor, least_curvature = _inverse_hessian_factor(search)
            is_settled = search.remaining < SETTLED * min(
                spread, WELL_CONDITIONED * least_curvature
            )
            context.for_sqp = Handover(region.moved(centre), end.f, end.g, factor, is_settled)

    def is_over(self, search: TrustRegion, spread: float) -> bool:
        """Whether the descent cannot catch up with the best point, or SQP would now do better."""
        gap = self.context.gap(search.point.f)
        if search.resolution < BEHIND_FROM and gap > BEHIND * np.ptp(search.model.f):
            return True
        n = self.n
        limit = min(EVALUATIONS + EVALUATIONS_PER_VARIABLE * n, 2 * n + MOST_WORK / n**2)
        if search.is_on_edge or self.follows_edge:  # which SQP cannot follow
            return search.resolution < FINAL_ON_EDGE or search.evaluations > EDGE_FACTOR * limit
        return (
            search.valley_steps >= VALLEY_STEPS
            or (search.accurate_steps > 0 and search.remaining < EXHAUSTED * spread)
            or search.resolution < FINAL
            or search.evaluations > limit
        )


def _inverse_hessian_factor(search: TrustRegion) -> tuple[Matrix | None, float]:
    """A first BFGS factor from the model's Hessian, made positive, and its least curvature."""
    if not search.model.is_finite:
        return None, 0.0
    curvatures, axes = np.linalg.eigh(search.model.hessian)
    sizes = np.abs(curvatures)
    if not 0.0 < sizes.max() < math.inf:
        return None, 0.0
    lengths = np.maximum(sizes, LEAST_CURVATURE * sizes.max()) ** -0.5
    if search.valley_steps >= VALLEY_STEPS:
        lengths *= VALLEY_STRETCH
    return search.domain.scale[:, None] * axes * lengths, sizes.item(0)
