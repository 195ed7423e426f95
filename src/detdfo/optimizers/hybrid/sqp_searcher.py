"""The searcher for smooth functions: SQP descents from one start after another."""

import math
from enum import Enum, auto

from detdfo.optimizers.ask_tell import AskTell, mapped
from detdfo.optimizers.hybrid.context import Handover, SearchContext
from detdfo.optimizers.hybrid.region import Region
from detdfo.optimizers.hybrid.searcher import BatchSearcher
from detdfo.optimizers.hybrid.termination import EarlyTermination
from detdfo.optimizers.sqp.descent import Descent
from detdfo.optimizers.sqp.domain import Domain, Point, evaluated
from detdfo.optimizers.sqp.feasibility import seek_feasibility
from detdfo.optimizers.sqp.ravine import Ravine

FIRST_SHARE, POLISHING_SHARE = 20.0, 1.0
FIRST_LEAD, FIRST_LEAD_PER_VARIABLE = 200, 4  # evaluations, after which the first has halved
MANY_VARIABLES = 20  # beyond which a new descent is less and less worth its cost
EDGE_SCALE = 0.3  # scales: where the model starts to follow an edge that has stopped a descent
CONSTRAINED_SHARE, LOOSE_SHARE, BOXED_SHARE = 10.0, 3.0, 0.4
CONSTRAINED_LEAD = 200  # evaluations a variable, after which that share has halved
REPOLISH_FROM = 100  # evaluations a variable, before which a descent's own end is trusted
LEAST_SHARE, LEAST_SUCCESS_RATE = 0.2, 0.1  # with constraints, and without
SUCCESS_MEMORY, CONSTRAINED_CREDIT = 5, 2  # descents; those that count as successes beforehand
ITERATIONS, ITERATIONS_PER_VARIABLE = 60.0, 12.0  # that a descent may take
MORE_ITERATIONS = 1.2  # the factor on that limit, when it has cut short the leading descent
MOST_BLOCKED_STEPS = 4  # in a row
SAME_VALUE, NEW_VALUE = 1e-9, 1e-13  # relative differences from the best value

# The longest first trial, and the first quasi-Newton step before it is cut to that, in scales
CONSTRAINED_STEPS = 1.0, 3.0
LOOSE_STEPS = 0.3, 30.0  # short, since a long step can land where a fitted model has gone flat
BOXED_STEPS = 1.0, 1e5


class DescentEnd(Enum):
    CONVERGED = auto()
    BEHIND = auto()  # it would not have overtaken the best point
    UNFINISHED = auto()  # it had used its iterations
    FAILED = auto()  # the function is not smooth there
    BLOCKED = auto()  # its steps kept meeting points at which f fails


FAILURES = (DescentEnd.FAILED, DescentEnd.BLOCKED)


class SqpSearcher(BatchSearcher):
    """Moves the continuous variables. Integers keep the values that they start with."""

    def __init__(self, context: SearchContext, is_main: bool = True) -> None:
        """Only the main one takes handovers. The others fill large batches with restarts."""
        super().__init__(context)
        run = self.run
        self.is_main = is_main
        self.free = (run.lower < run.upper) & (run.steps == 0)
        self.n = int(self.free.sum())
        self.is_loose = context.regions.is_loose.any()
        self.most_iterations = ITERATIONS + ITERATIONS_PER_VARIABLE * self.n
        self.success_rate = 1.0  # the recent share of descents that did not fail
        self.is_polishing = False
        self.last_ending = DescentEnd.CONVERGED
        self.stopped_at = math.inf  # the lowest value at which failing points stopped a descent

    def share(self) -> float:
        """Large for a handover, under constraints or loose bounds; small if many descents fail."""
        run, context = self.run, self.context
        if self.n == 0 or (context.model_leads and run.batch_size == 1):
            return 0.0
        if self.is_main and context.is_sqp_due:
            lead = FIRST_LEAD + FIRST_LEAD_PER_VARIABLE * run.n
            fading = 1.0 if len(run.g) or self.is_loose else 1.0 + (run.asked / lead) ** 2
            return max(FIRST_SHARE / fading, POLISHING_SHARE)
        if len(run.g):
            fading = 1.0 + run.asked / (CONSTRAINED_LEAD * run.n)
            share = CONSTRAINED_SHARE * self.success_rate / fading + LEAST_SHARE
        else:
            is_loose = self.is_loose or context.regions.seem_too_wide()
            share = LOOSE_SHARE if is_loose else BOXED_SHARE
            share *= self.success_rate + LEAST_SUCCESS_RATE
        if self.is_polishing:
            share = max(share, POLISHING_SHARE)
        if len(run.g) == 0 and self.last_ending in (DescentEnd.CONVERGED, DescentEnd.BEHIND):
            share *= min(1.0, MANY_VARIABLES / self.n)
        return share

    def search(self) -> AskTell[None]:
        """Descend from one region after another. Every other descent polishes a new best point."""
        context, run = self.context, self.run
        polished = math.inf
        while True:
            handover = context.for_sqp if self.is_main else None
            if handover:
                region, self.is_polishing = handover.region, False
            else:
                region = (
                    context.regions.at_best() if self.is_polishing else context.regions.another()
                )
            ending, f = yield from mapped(
                self.descend(region, handover), region.embedding(self.free)
            )
            if context.for_sqp is handover:
                context.for_sqp = None
            self.starts, self.last_ending = self.starts + 1, ending
            credit = CONSTRAINED_CREDIT if len(run.g) else 0
            weight = 1.0 / min(self.starts + credit, SUCCESS_MEMORY)
            self.success_rate += weight * ((ending not in FAILURES) - self.success_rate)
            holds_best = context.gap(f) <= SAME_VALUE * abs(f) < math.inf
            if ending == DescentEnd.BLOCKED and holds_best and f < self.stopped_at:
                regions, self.stopped_at = context.regions, f
                around = regions.around(run.best.x, regions.is_low(run.best.x), regions.size)
                context.for_model = around.scaled(EDGE_SCALE)
            is_final = ending != DescentEnd.UNFINISHED or not holds_best
            is_trusted = holds_best and run.asked < REPOLISH_FROM * run.n
            if self.is_polishing and is_final:
                polished = run.best.f
            is_new = run.best.f < polished - NEW_VALUE * abs(run.best.f)
            needs_polish = context.polish and is_new and not (is_trusted and is_final)
            self.is_polishing = needs_polish and not self.is_polishing

    def descend(
        self, region: Region, handover: Handover | None
    ) -> AskTell[tuple[DescentEnd, float]]:
        """One descent from the region's centre: how it ended, and at what value."""
        domain = self.context.domain(region, self.free)
        if handover:
            start = handover.point(self.free)
        else:
            start = yield from evaluated(region.centre[self.free])
        if not start.is_finite:
            start = yield from _find_interior(domain, start)
        if not start.is_finite:
            return DescentEnd.FAILED, math.inf
        steps = LOOSE_STEPS if self.is_loose else BOXED_STEPS
        descent = Descent(domain, start, *(CONSTRAINED_STEPS if len(start.g) else steps))
        descent.first_factor = handover.factor if handover else None
        ending = yield from self.iterate(descent, region)
        if ending != DescentEnd.BEHIND:
            yield from descent.restore_feasibility()
        return ending, descent.point.f

    def iterate(self, descent: Descent, region: Region) -> AskTell[DescentEnd]:
        """Step until the descent ends by itself, or is given up."""
        ravine = Ravine(descent)
        termination = EarlyTermination(self.context, descent, region.embedding(self.free))
        while (yield from descent.iterate()):
            if descent.failures and descent.is_rough:
                yield from self.context.check_for_noise(descent.point)
            if descent.blocked_steps >= MOST_BLOCKED_STEPS and not descent.is_constrained:
                return DescentEnd.BLOCKED
            if termination.is_due():
                return DescentEnd.FAILED if descent.is_rough else DescentEnd.BEHIND
            if descent.iterations > self.most_iterations:
                if self.context.gap(descent.point.f) <= descent.decrease:
                    self.most_iterations *= MORE_ITERATIONS
                return DescentEnd.UNFINISHED
            if not descent.is_constrained:
                yield from ravine.watch()
        if descent.has_converged:
            return DescentEnd.CONVERGED
        return DescentEnd.BLOCKED if descent.blocked_steps else DescentEnd.FAILED


def _find_interior(domain: Domain, start: Point) -> AskTell[Point]:
    """A point a little inside the inequalities, for an f that may exist only there."""
    first = domain.inequalities
    if not (math.isfinite(start.g.sum()) and (start.g[:first] > 0.0).any()):
        return start
    inside = yield from seek_feasibility(domain, start, lambda g: g[:first].max() < 0.0)
    return (yield from evaluated(inside.x))
