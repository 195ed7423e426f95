"""How the hybrid's searchers share the budget."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.random import Random
from detdfo.optimizers.hybrid.searchers import SEARCHERS, Setting
from detdfo.optimizers.solver import MAX_POPULATION, Solver

TURN_PER_VARIABLE = 20  # evaluations
TURN_SHARE = 0.02  # of the evaluations so far, so that long runs switch less often


class Hybrid(Solver):
    """Three searchers take turns, and each starts again when it has nothing more to give.

    The one that has been charged least goes next. Improving the best point earns a discount.
    """

    population: int = Field(10, ge=3, le=MAX_POPULATION, description="of the first colony")
    searchers: tuple[Literal["colony", "simplex", "cma-es"], ...] = Field(
        ("colony", "simplex", "cma-es"), min_length=1
    )
    blocks: bool = Field(True, description="every other colony moves several variables at once")
    polish: bool = Field(True, description="the simplex starts from each new best point")
    nearby: float = Field(0.3, ge=0, le=1, description="the share of restarts near the best point")
    discount: float = Field(0.75, ge=0, lt=1, description="on the turn after an improvement")

    needs_box: ClassVar[bool] = False

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        setting = Setting(
            run, rng, Random.seeded(rng), self.population, self.blocks, self.polish, self.nearby
        )
        charged = {SEARCHERS[name](setting): 0.0 for name in self.searchers}
        price = dict.fromkeys(charged, 1.0)
        while True:
            searcher = min(charged, key=charged.__getitem__)
            spent, best = run.count, (run.best.violation, run.best.f)
            searcher.take_turn(spent + max(TURN_PER_VARIABLE * run.n, int(TURN_SHARE * spent)))
            charged[searcher] += price[searcher] * (run.count - spent)
            improved = best != (run.best.violation, run.best.f)
            price[searcher] = 1.0 - self.discount * improved
