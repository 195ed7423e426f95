"""The state of a colony."""

from enum import IntEnum

from detdfo.native.arrays import Integers, Vector
from detdfo.native.struct import Struct
from detdfo.optimizers.colony.selection import Selector
from detdfo.optimizers.members import Members


class MoveEquation(IntEnum):
    """How a variable of source x changes. g is the best source; a, b, c, d are random others."""

    NEIGHBOUR = 0  # x + φ(x − a)
    BEST_1 = 1  # g + φ(a − b)
    BEST_2 = 2  # g + φ(a − b) + φ(c − d)
    FRAMEWORK = 3  # ABC-X: base + φ(first − second), each of which is a `FoodSource`


class FoodSource(IntEnum):
    OWN = 0  # x
    BEST = 1  # g
    RANDOM = 2  # a, or another if a has been used


class Move(Struct):
    """What a bee does at a source: the equation on the selected variable, and on any more."""

    equation: MoveEquation
    base: FoodSource = FoodSource.OWN  # these three make up MoveEquation.FRAMEWORK
    first: FoodSource = FoodSource.OWN
    second: FoodSource = FoodSource.RANDOM
    more_variables: int = 0  # ABC-X: drawn at random, each with its own partners
    modification_rate: float = 0.0  # MABC: the chance of every other variable, with one partner
    chance: float = 1.0  # that the selected variable changes at all
    replicates: bool = False  # ABC+ES
    in_blocks: bool = False  # the hybrid: a deterministic move takes several variables at once


class StepSize(Struct):
    """MABC's scaling factor SF on φ, adapted after every `window` moves (never, if 0)."""

    factor: float = 1.0
    window: int = 0
    moves: int = 0
    successes: int = 0


class Colony(Struct):
    """Food sources, and the parts that act on them."""

    members: Members
    selector: Selector
    employed: Move
    onlooker: Move
    step: StepSize

    limit: int  # failures after which a source may be abandoned
    abandons_stalest: bool  # among those past the limit; else the worst
    growth_period: int  # cycles between added sources, while there are spare rows

    failures: Integers
    weights: Vector  # of ABC+ES's replicas
    wheel: Vector  # cumulative fitness
    trial: Vector
    cycle: int = 0
