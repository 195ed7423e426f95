"""The thesis's colonies: each is a choice of parts. Defaults are those of section 3.3.1."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from detdfo.evaluation.evaluator import Evaluator
from detdfo.native.random import Random
from detdfo.optimizers.colony.cycle import initialize_colony, run_cycles
from detdfo.optimizers.colony.dispersion import Moments
from detdfo.optimizers.colony.selection import Rotation, Selection, Selector
from detdfo.optimizers.colony.state import Colony, FoodSource, Move, MoveEquation, StepSize
from detdfo.optimizers.members import Members
from detdfo.optimizers.solver import MAX_POPULATION, PenaltySolver

Share = Annotated[float, Field(ge=0, le=1)]
Base = Literal["own", "best", "random"]
Difference = Literal["own-random", "best-random", "best-own", "random-random"]


class Abc(PenaltySolver):
    """Karaboga's colony: a bee moves one variable of a source relative to a random partner."""

    population: int = Field(30, ge=2, le=MAX_POPULATION, description="SN, the number of sources")
    limit_factor: float = Field(1.0, gt=0, le=1e6, description="the limit, over SN·n")
    limit_per_source: bool = Field(True, description="if false, the limit is limit_factor·n")
    selection: Literal["random", "deterministic", "advm"] = "random"
    growth: float = Field(0.1, ge=0, description="γ, the growth rate of α per cycle (3.5)")
    onset: Share = Field(0.1, description="λt, the share of the budget before α grows (3.6)")
    schedule: Literal["smooth", "printed"] = Field(
        "smooth", description="`printed` is (3.5) and (3.6) as they stand: α grows early, and jumps"
    )
    alpha_range: tuple[Share, Share] = (0.0, 1.0)
    rotation: Literal["pointer", "columns", "columns-each-cycle"] = Field(
        "pointer", description="the columns of 3.2.1 move on in each phase, or once in a cycle"
    )

    equation: ClassVar[MoveEquation] = MoveEquation.NEIGHBOUR
    abandons_stalest: ClassVar[bool] = False

    @model_validator(mode="after")
    def _range_ascends(self) -> Self:
        if self.alpha_range[0] > self.alpha_range[1]:
            raise ValueError(f"alpha_range is {self.alpha_range}, but must be (least, most)")
        return self

    @property
    def late_kernels(self) -> list[Callable[..., Any]]:
        return [run_cycles]

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        stream, colony = Random.seeded(rng), self.colony(run, rng)
        initialize_colony(run, colony, run.sample_lower, run.sample_upper, stream)
        run_cycles(run, colony, stream, run.budget)

    def moves(self) -> tuple[Move, Move]:
        """The move of the employed bees, and that of the onlookers."""
        move = Move(equation=self.equation)
        return move, move

    def step_size(self, budget: int) -> StepSize:
        return StepSize()

    def population_growth(self) -> tuple[int, int]:
        """How many sources are added in time, and the cycles between two of them."""
        return 0, 1

    def colony(self, run: Evaluator, rng: np.random.Generator) -> Colony:
        added, period = self.population_growth()
        rows = self.population + added
        employed, onlooker = self.moves()
        sources = self.population if self.limit_per_source else 1
        return Colony(
            members=Members.create(run, self.population, added),
            selector=self.selector(run, rows),
            employed=employed,
            onlooker=onlooker,
            step=self.step_size(run.horizon),
            limit=max(1, int(self.limit_factor * sources * run.n)),
            abandons_stalest=self.abandons_stalest,
            growth_period=period,
            failures=np.zeros(rows, np.int64),
            weights=rng.random(rows),
            wheel=np.zeros(rows),
            trial=np.zeros(run.n),
        )

    def selector(self, run: Evaluator, rows: int) -> Selector:
        """The state of variable selection, with the onset of α's growth turned into cycles."""
        onset = origin = self.onset * (run.horizon // (2 * self.population))
        if self.schedule == "printed" and onset > 0:
            onset, origin = min(run.n**2 / onset, onset), 0.0  # (3.6), with d = n
        return Selector(
            selection=Selection[self.selection.upper()],
            growth=self.growth,
            onset=onset,
            origin=origin,
            least_alpha=self.alpha_range[0],
            most_alpha=self.alpha_range[1],
            rotation=Rotation[self.rotation.upper().replace("-", "_")],
            moments=Moments.create(run.sample_lower, run.sample_upper),
            pointer=np.arange(rows) % run.n,
            deterministic=np.full(rows, self.selection == "deterministic"),
            history=np.zeros(rows, bool),
            followed_rule=np.zeros(rows, bool),
            pool=np.zeros(rows, np.int64),
        )


class GbestAbc(Abc):
    """Gao, Liu and Huang's ABC/best/1: the variable is drawn around that of the best source."""

    population: int = Field(30, ge=3, le=MAX_POPULATION)

    equation: ClassVar[MoveEquation] = MoveEquation.BEST_1


class GbestAbc2(Abc):
    """Their ABC/best/2, with two differences."""

    population: int = Field(30, ge=5, le=MAX_POPULATION)

    equation: ClassVar[MoveEquation] = MoveEquation.BEST_2


class Mabc(Abc):
    """Akay and Karaboga's colony: several variables at once, with an adaptive step size."""

    modification_rate: Share = Field(0.5, description="MR")
    scaling_factor: float = Field(0.7, gt=0, description="SF at the start")
    window: float = Field(0.025, gt=0, le=1, description="m, as a share of the budget")
    one_variable: bool = Field(
        False, description="the form that fits Tables 3.4 and 3.5: one variable, with chance MR"
    )

    def moves(self) -> tuple[Move, Move]:
        if self.one_variable:
            move = Move(equation=MoveEquation.NEIGHBOUR, chance=self.modification_rate)
        else:
            move = Move(equation=MoveEquation.NEIGHBOUR, modification_rate=self.modification_rate)
        return move, move

    def step_size(self, budget: int) -> StepSize:
        window = 0 if self.one_variable else max(1, round(self.window * budget))
        return StepSize(factor=self.scaling_factor, window=window)


class AbcX(Abc):
    """The part of the ABC-X framework whose moves have one difference: base + φ·difference.

    The tuned configurations m1 and m5 were not found. The defaults here stand in for m1: only the
    limit and the sizes are the thesis's, and the moves were fitted to its tables.
    """

    population: int = Field(15, ge=2, le=MAX_POPULATION)
    max_population: int = Field(66, ge=2, le=MAX_POPULATION)
    growth_period: int = Field(15, ge=1, le=10**9, description="cycles between added sources")
    limit_factor: float = Field(1.06, gt=0, le=1e6)
    scaling_factor: float = Field(1.0, gt=0, le=1e6, description="φ is uniform within ± this")
    employed_base: Base = "best"
    employed_difference: Difference = "own-random"
    employed_variables: int = Field(2, ge=1, le=10**6, description="drawn with replacement")
    onlooker_base: Base = "best"
    onlooker_difference: Difference = "best-random"
    onlooker_variables: int = Field(1, ge=1, le=10**6)

    abandons_stalest: ClassVar[bool] = True

    @model_validator(mode="after")
    def _has_partners(self) -> Self:
        differences = self.employed_difference, self.onlooker_difference
        if self.population < 3 and "random-random" in differences:
            raise ValueError("the difference random-random needs a population of at least 3")
        return self

    def moves(self) -> tuple[Move, Move]:
        return (
            _framework_move(self.employed_base, self.employed_difference, self.employed_variables),
            _framework_move(self.onlooker_base, self.onlooker_difference, self.onlooker_variables),
        )

    def step_size(self, budget: int) -> StepSize:
        return StepSize(factor=self.scaling_factor)

    def population_growth(self) -> tuple[int, int]:
        return max(0, self.max_population - self.population), self.growth_period


class AbcxM5(AbcX):
    """A stand-in for m5, fitted like m1's. It grows only if `max_population` is given."""

    population: int = Field(78, ge=2, le=MAX_POPULATION)
    max_population: int = Field(2, ge=2, le=MAX_POPULATION)
    limit_factor: float = Field(0.83, gt=0, le=1e6)
    employed_base: Base = "own"
    onlooker_difference: Difference = "own-random"


def _framework_move(base: Base, difference: Difference, variables: int) -> Move:
    start, first, second = (FoodSource[name.upper()] for name in (base, *difference.split("-")))
    return Move(
        equation=MoveEquation.FRAMEWORK,
        base=start,
        first=first,
        second=second,
        more_variables=variables - 1,
    )


class AbcEs(Abc):
    """A stand-in for ABC+ES: every trial has a replica, with a self-adapted pull to the best."""

    def moves(self) -> tuple[Move, Move]:
        move = Move(equation=MoveEquation.NEIGHBOUR, replicates=True)
        return move, move
