"""The thesis's colonies: each is a choice of parts. Defaults are those of section 3.3.1."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.stopping import NO_PAUSE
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
    """The artificial bee colony, which changes one variable of one point at a time.

    The colony keeps a population of points, its *sources*. Each cycle has two phases. The
    *employed* phase visits every source once, and the *onlooker* phase makes as many visits again
    that favour the good sources. A visit changes one variable x to x + φ(x − a), where a is that
    variable in another, random source and φ is uniform on (−1, 1). The change is kept if it is no
    worse. A source that has failed too often is drawn afresh, at most one in a cycle.

    Use it for a cheap function with many local minima whose variables interact little.

    Source: Karaboga. It is Algorithm 1 and equation (2.3) of the thesis, with the defaults of its
    section 3.3.1.
    """

    population: int = Field(30, ge=2, le=MAX_POPULATION)
    """The number of sources, which the thesis calls SN."""

    limit_factor: float = Field(1.0, gt=0, le=1e6)
    """A source is drawn afresh after `limit_factor` × `population` × n failed visits."""

    limit_per_source: bool = True
    """If false, that limit is `limit_factor` × n, as section 3.3.1 has it for ABC-X."""

    selection: Literal["random", "deterministic", "advm"] = "random"
    """How a visit chooses its variable. `random` draws it. With `deterministic`, every source steps
    through its variables in order (section 3.2.1). With `advm`, a share α of the sources does so,
    and the rest draw theirs: this is [A-DVM](../algorithms.md#a-dvm).
    """

    growth: float = Field(0.1, ge=0)
    """The rate per cycle at which A-DVM's α grows towards 1, which is γ of (3.5). With 0 it never
    grows.
    """

    onset: Share = 0.1
    """The share of the budget that is spent before α starts to grow, which is λt of (3.6)."""

    schedule: Literal["smooth", "printed"] = "smooth"
    """With `smooth`, α grows gradually from the onset. `printed` follows (3.5) and (3.6) as they
    stand, so that α starts to grow within a few cycles, and with a jump.
    """

    alpha_range: tuple[Share, Share] = (0.0, 1.0)
    """The least and the greatest value that α may take."""

    rotation: Literal["pointer", "columns", "columns-each-cycle"] = "pointer"
    """How a source steps through its variables. With `pointer`, every variable gets its turn. The
    other two follow the columns of section 3.2.1, which can leave variables out: `columns` rotates
    them after each phase, and `columns-each-cycle` after every second phase.
    """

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
        run_cycles(run, colony, stream, NO_PAUSE)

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
    """A bee colony whose visits search around the best source.

    A visit changes one variable to g + φ(a − b), where g is that variable in the best source, and a
    and b are that variable in two random others. All else is as in `abc`.

    Use it where `abc` converges too slowly. It is greedier, and so is trapped more easily.

    Source: the ABC/best/1 of Gao, Liu and Huang.
    """

    population: int = Field(30, ge=3, le=MAX_POPULATION)

    equation: ClassVar[MoveEquation] = MoveEquation.BEST_1


class GbestAbc2(Abc):
    """A bee colony that searches around the best source, with two random differences.

    A visit changes one variable to g + φ(a − b) + φ(c − d), where g is that variable in the best
    source, a to d are that variable in four random others, and each φ is drawn anew. All else is as
    in `abc`.

    Use it as you would `gbestabc`, if you want more varied steps.

    Source: the ABC/best/2 of Gao, Liu and Huang.
    """

    population: int = Field(30, ge=5, le=MAX_POPULATION)

    equation: ClassVar[MoveEquation] = MoveEquation.BEST_2


class Mabc(Abc):
    """A bee colony whose visits change several variables at once, with an adaptive step size.

    A visit changes one variable as `abc` does, and each other variable with some probability. The
    range of φ widens if more than a fifth of the visits succeed, and narrows if fewer do.

    Use it in place of `abc` when the variables interact, so that they must move together.

    Source: Akay and Karaboga.
    """

    modification_rate: Share = 0.5
    """The probability that a visit also changes each other variable, known as MR."""

    scaling_factor: float = Field(0.7, gt=0)
    """At the start, φ is uniform between minus and plus this number, known as SF."""

    window: float = Field(0.025, gt=0, le=1)
    """The share of the budget between two changes of the scaling factor."""

    one_variable: bool = False
    """If true, a visit changes only one variable, with the probability `modification_rate`, and the
    scaling factor stays fixed. This is the form that fits Tables 3.4 and 3.5 of the thesis.
    """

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
    """A growing bee colony that stands in for ABC-X m1, a tuned configuration that we did not find.

    ABC-X is a framework in which a visit moves a variable to base + φ × difference. We have the
    options of [its authors' program](https://github.com/gurcanyavuz/ABC-X) for moves with one
    difference; the program allows more terms. By default, an employed visit sets two variables to
    g + φ(x − a), and an onlooker's visit sets one to g + φ(g − a). Here x is the visited source, g
    the best and a a random other. Only the limit and the sizes are the thesis's. We chose the moves
    by their fit to its tables.

    Use it to repeat the thesis's comparison, or to try other moves. Do not report it as the
    original.

    Source: the framework of Aydın, Yavuz and Stützle.
    """

    population: int = Field(15, ge=2, le=MAX_POPULATION)
    """The number of sources at the start."""

    max_population: int = Field(66, ge=2, le=MAX_POPULATION)
    """The colony grows until it has this many sources. It does not grow if `population` is as
    large.
    """

    growth_period: int = Field(15, ge=1, le=10**9)
    """The number of cycles after which one more source is added."""

    limit_factor: float = Field(1.06, gt=0, le=1e6)

    scaling_factor: float = Field(1.0, gt=0, le=1e6)
    """φ is uniform between minus and plus this number, which stays constant."""

    employed_base: Base = "best"
    """The source from which an employed visit starts: the visited one (`own`), the best or a random
    other.
    """

    employed_difference: Difference = "own-random"
    """The two sources whose difference an employed visit adds, times φ."""

    employed_variables: int = Field(2, ge=1, le=10**6)
    """How many variables an employed visit draws. The same one may be drawn twice."""

    onlooker_base: Base = "best"
    """The source from which an onlooker's visit starts."""

    onlooker_difference: Difference = "best-random"
    """The two sources whose difference an onlooker's visit adds, times φ."""

    onlooker_variables: int = Field(1, ge=1, le=10**6)
    """How many variables an onlooker's visit draws."""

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
    """A bee colony that stands in for ABC-X m5, another tuned configuration that we did not find.

    It is `abcx-m1` with other defaults, which were likewise chosen by their fit to the thesis's
    tables. An employed visit sets two variables to x + φ(x − a), and an onlooker's visit sets one
    to g + φ(x − a). The colony grows only if you raise `max_population` above `population`, as the
    thesis's config does: from 17 sources to 78.

    Use it to repeat the thesis's comparison. Do not report it as the original.

    Source: the framework of Aydın, Yavuz and Stützle.
    """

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
    """A bee colony with a step from evolution strategies, which stands in for ABC+ES.

    Each visit makes the trial of `abc`, and a replica of that trial which is pulled towards the
    best source. The strength of the pull adapts itself. A visit thus costs two evaluations.

    Use it to repeat the thesis's comparison. Do not report it as the original.

    Source: our reconstruction of a method by Mollinetti and others.
    """

    def moves(self) -> tuple[Move, Move]:
        move = Move(equation=MoveEquation.NEIGHBOUR, replicates=True)
        return move, move
