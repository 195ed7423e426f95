"""Constraint handling: how f and the constraints become the one value that a method compares.

The thesis gives no constants for its augmented Lagrangian (5.2). Those below come from its
author's later Nelder-Mead library, except RHO_MAX, which is ours.
"""

import math
from enum import IntEnum
from typing import Literal, Self

import numpy as np

from detdfo.native.arrays import Vector, clamp
from detdfo.native.jit import inlined, part
from detdfo.native.struct import Struct

FEASIBLE = 1e-6  # by default, the largest violation that a reported result may have

STATIC_WEIGHT = 1e4
STATIC_JUMP = 1e7  # shows in the worst values of Table 5.2

INFEASIBLE = 1e150  # above any objective value
VIOLATION_GAIN = 1e20  # so that tiny violations still differ

RHO_START, RHO_GROWTH, RHO_MAX = 2.0, 1.2, 1e8
ENOUGH_PROGRESS = 0.95  # τ
MULTIPLIER_MAX = 1e6
BETA_START, BETA_GROWTH, BETA_MAX = 100.0, 1.2, 1e100

HandlingName = Literal["static", "lagrangian", "feasibility"]


class Handling(IntEnum):
    STATIC = 0
    LAGRANGIAN = 1
    FEASIBILITY = 2


class Penalty(Struct):
    """The rule in use and its state. A vector of constraints holds the g's, then the h's."""

    handling: Handling
    inequalities: int
    multipliers: Vector  # μ for each g, λ for each h
    tolerance: float = FEASIBLE
    rho: float = RHO_START
    beta: float = BETA_START
    last_infeasibility: float = math.inf
    last_outside: float = math.inf

    @classmethod
    def create(
        cls, handling: str, constraints: int, equalities: int, tolerance: float = FEASIBLE
    ) -> Self:
        return cls(
            handling=Handling[handling.upper()],
            inequalities=constraints - equalities,
            multipliers=np.zeros(constraints),
            tolerance=tolerance,
        )


@inlined
def excess(penalty: Penalty, g: Vector, c: int) -> float:
    """By how much constraint c is violated."""
    return max(g[c], 0.0) if c < penalty.inequalities else abs(g[c])


@inlined
def is_violated(penalty: Penalty, g: Vector, c: int) -> bool:
    """Methods hold inequalities exactly, so that they do not profit from the tolerance."""
    return excess(penalty, g, c) > (0.0 if c < penalty.inequalities else penalty.tolerance)


@part
def merit(penalty: Penalty, f: float, g: Vector) -> float:
    if penalty.handling == Handling.LAGRANGIAN:
        return lagrangian(penalty, f, g)
    if penalty.handling == Handling.FEASIBILITY:
        return feasibility_first(penalty, f, g)
    return static_penalty(penalty, f, g)


@part
def feasibility_first(penalty: Penalty, f: float, g: Vector) -> float:
    """Ours: any feasible point beats all others, which rank by violation. It needs no weights."""
    total = 0.0
    for c in range(len(g)):
        if is_violated(penalty, g, c):
            total += excess(penalty, g, c)
    return INFEASIBLE * (1.0 + VIOLATION_GAIN * total) if total > 0.0 else f


@part
def static_penalty(penalty: Penalty, f: float, g: Vector) -> float:
    squares, infeasible = 0.0, False
    for c in range(len(g)):
        squares += excess(penalty, g, c) ** 2
        infeasible |= is_violated(penalty, g, c)
    return f + STATIC_WEIGHT * squares + STATIC_JUMP if infeasible else f


@part
def lagrangian(penalty: Penalty, f: float, g: Vector) -> float:
    """(5.3)."""
    squares, inverse_rho = 0.0, 1.0 / penalty.rho
    for c in range(len(g)):
        shifted = g[c] + penalty.multipliers[c] * inverse_rho
        squares += (max(shifted, 0.0) if c < penalty.inequalities else shifted) ** 2
    return f + 0.5 * penalty.rho * squares


@inlined
def bound_penalty(penalty: Penalty, outside: float) -> float:
    """z² of (5.6) and (5.7), for a point at the distance `outside` from the box."""
    return (penalty.beta * (1.0 + outside)) ** 2 if outside > 0.0 else 0.0


@part
def update_lagrangian(penalty: Penalty, g: Vector, outside: float) -> None:
    """(5.4) and (5.5), given the constraints at the best member."""
    infeasibility = 0.0
    for c in range(len(g)):
        multiplier = penalty.multipliers[c]
        if c < penalty.inequalities:
            distance, least = abs(max(g[c], -multiplier / penalty.rho)), 0.0
        else:
            distance, least = abs(g[c]), -MULTIPLIER_MAX
        infeasibility = max(infeasibility, distance)
        penalty.multipliers[c] = clamp(multiplier + penalty.rho * g[c], least, MULTIPLIER_MAX)
    if infeasibility > ENOUGH_PROGRESS * penalty.last_infeasibility:
        penalty.rho *= RHO_GROWTH
    if penalty.rho > RHO_MAX:
        penalty.rho = RHO_START
    if outside > penalty.last_outside:
        penalty.beta = min(penalty.beta * BETA_GROWTH, BETA_MAX)
    penalty.last_infeasibility, penalty.last_outside = infeasibility, outside


@part
def reset_lagrangian(penalty: Penalty) -> None:
    for c in range(len(penalty.multipliers)):
        penalty.multipliers[c] = 0.0
    penalty.rho, penalty.beta = RHO_START, BETA_START
    penalty.last_infeasibility = penalty.last_outside = math.inf
