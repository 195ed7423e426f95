"""What the hybrid's searchers share: the run, the options, and the points that they pass on."""

import math
from dataclasses import dataclass

import numpy as np

from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.penalty import Penalty
from detdfo.native.arrays import Flags, Matrix, Vector
from detdfo.optimizers.ask_tell import AskTell
from detdfo.optimizers.hybrid.region import Region
from detdfo.optimizers.hybrid.restarts import RegionSampler
from detdfo.optimizers.sqp.domain import Domain, Point, evaluated

OPENING = 100  # evaluations, in which a local minimum is left unpolished in favour of restarts
EVIDENT_NOISE, NOISE_FLOOR = 1e-6, 1e-12  # a change at one point: beside its f; beside the first f
NOISE_CHECK_SPACING = 10  # the factor by which the run grows between two checks for noise


@dataclass(frozen=True)
class Handover:
    """An evaluated point, the centre of `region`, from which a descent should go on."""

    region: Region
    f: float
    g: Vector
    factor: Matrix | None = None  # of the inverse Hessian there, if a model has estimated it
    is_settled: bool = False  # it is so near a minimum that only the last digits are left

    def point(self, free: Flags) -> Point:
        return Point(self.region.centre[free], self.f, self.g)


@dataclass
class SearchContext:
    run: Evaluator
    rng: np.random.Generator
    regions: RegionSampler
    first: Handover  # the run's first point

    # The options of `Hybrid` that searchers read
    searchers: tuple[str, ...]
    population: int
    blocks: bool
    polish: bool
    surrogate: bool

    model_leads: bool = False  # the model's first descent is under way, and SQP waits for it
    for_sqp: Handover | None = None  # kept until SQP's descent from there has ended
    for_model: Region | None = None  # where SQP has been stopped by points at which f fails
    next_noise_check: int = 0

    @property
    def is_feasible(self) -> bool:
        return self.run.best.violation <= self.run.tolerance

    @property
    def is_sqp_due(self) -> bool:
        """Whether SQP has a point to go on from, which should not wait any longer."""
        if self.for_sqp is None or "sqp" not in self.searchers:
            return False
        return not self.for_sqp.is_settled or self.run.asked >= OPENING

    def penalty(self, handling: str) -> Penalty:
        """A new penalty, which will take its units from the first points that it sees."""
        run, m = self.run, len(self.run.g)
        return Penalty.create(handling, m, m - run.penalty.inequalities, run.tolerance, scaled=True)

    def domain(self, region: Region, free: Flags) -> Domain:
        """The problem in the free coordinates of a region."""
        run, bounds = self.run, (region.lower[free], region.upper[free])
        inequalities = run.penalty.inequalities
        return Domain(*bounds, region.scale[free], inequalities, run.tolerance, run.batch_size)

    def gap(self, f: float) -> float:
        """How far f lies above the best feasible value."""
        return max(0.0, f - self.run.best.f) if self.is_feasible else 0.0

    def check_for_noise(self, point: Point) -> AskTell[None]:
        """Evaluate a point again, now and then, so that the result can warn of noise."""
        run = self.run
        if run.noise or run.asked < self.next_noise_check:
            return
        self.next_noise_check = NOISE_CHECK_SPACING * run.asked
        change = abs((yield from evaluated(point.x)).f - point.f)
        floor = NOISE_FLOOR * abs(self.first.f) if self.first.f < math.inf else 0.0
        if EVIDENT_NOISE * abs(point.f) + floor < change < math.inf:
            run.noise = change
