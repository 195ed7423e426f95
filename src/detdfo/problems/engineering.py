"""The engineering designs of chapter 5. Every constraint is g ≤ 0, unscaled."""

import math
from typing import NamedTuple

from detdfo.native.arrays import Vector
from detdfo.native.jit import inlined

ROOT2 = math.sqrt(2)


def truss(x: Vector) -> float:
    return 100 * (2 * ROOT2 * x[0] + x[1])


def truss_constraints(x: Vector, g: Vector) -> None:
    stiffness = ROOT2 * x[0] ** 2 + 2 * x[0] * x[1]
    g[0] = 2 * (ROOT2 * x[0] + x[1]) / stiffness - 2
    g[1] = 2 * x[1] / stiffness - 2
    g[2] = 2 / (x[0] + ROOT2 * x[1]) - 2


def vessel(x: Vector) -> float:
    shell, head, radius, length = x[0], x[1], x[2], x[3]
    return (
        0.6224 * shell * radius * length
        + 1.7781 * head * radius**2
        + 3.1661 * shell**2 * length
        + 19.84 * shell**2 * radius
    )


def vessel_constraints(x: Vector, g: Vector) -> None:
    shell, head, radius, length = x[0], x[1], x[2], x[3]
    g[0] = 0.0193 * radius - shell
    g[1] = 0.00954 * radius - head
    g[2] = 1296000 - math.pi * radius**2 * length - 4 / 3 * math.pi * radius**3
    g[3] = length - 240


def reducer(x: Vector) -> float:
    x1, x2, x3, x4, x5, x6, x7 = x[0], x[1], x[2], x[3], x[4], x[5], x[6]
    return (
        0.7854 * x1 * x2**2 * (3.3333 * x3**2 + 14.9334 * x3 - 43.0934)
        - 1.508 * x1 * (x6**2 + x7**2)
        + 7.4777 * (x6**3 + x7**3)
        + 0.7854 * (x4 * x6**2 + x5 * x7**2)
    )


@inlined
def fill_reducer(x: Vector, g: Vector, torsion: float) -> None:
    x1, x2, x3, x4, x5, x6, x7 = x[0], x[1], x[2], x[3], x[4], x[5], x[6]
    g[0] = 27 / (x1 * x2**2 * x3) - 1
    g[1] = 397.5 / (x1 * x2**2 * x3**2) - 1
    g[2] = 1.93 * x4**3 / (x2 * x3 * x6**4) - 1
    g[3] = 1.93 * x5**3 / (x2 * x3 * x7**4) - 1
    g[4] = math.sqrt((745 * x4 / (x2 * x3)) ** 2 + torsion) / (110 * x6**3) - 1
    g[5] = math.sqrt((745 * x5 / (x2 * x3)) ** 2 + 157.5e6) / (85 * x7**3) - 1
    g[6] = x2 * x3 / 40 - 1
    g[7] = 5 * x2 / x1 - 1
    g[8] = x1 / (12 * x2) - 1
    g[9] = (1.5 * x6 + 1.9) / x4 - 1
    g[10] = (1.1 * x7 + 1.9) / x5 - 1


def reducer_constraints(x: Vector, g: Vector) -> None:
    fill_reducer(x, g, torsion=1.69e6)


def reducer_constraints_canonical(x: Vector, g: Vector) -> None:
    fill_reducer(x, g, torsion=16.9e6)


def spring(x: Vector) -> float:
    wire, coil, turns = x[0], x[1], x[2]
    return (turns + 2) * coil * wire**2


def spring_constraints(x: Vector, g: Vector) -> None:
    wire, coil, turns = x[0], x[1], x[2]
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    g[0] = 1 - coil**3 * turns / (71785 * wire**4)
    g[1] = shear + 1 / (5108 * wire**2) - 1
    g[2] = 1 - 140.45 * wire / (coil**2 * turns)
    g[3] = (wire + coil) / 1.5 - 1


# The welded beam's load, overhang, Young's modulus and shear modulus
P, L, E, G = 6000.0, 14.0, 30e6, 12e6


class Beam(NamedTuple):
    """The constants in which the published forms of the welded beam differ."""

    moment_factor: float
    moment_divisor: float
    deflection_factor: float
    buckling_modulus: float


BEAM_AS_RUN = Beam(ROOT2, 12.0, 4.0, math.sqrt(E * G))
BEAM_PRINTED = Beam(2 * ROOT2, 4.0, 6.0, E)
BEAM_CANONICAL = Beam(2 * ROOT2, 12.0, 4.0, E)


def beam(x: Vector) -> float:
    weld, length, height, width = x[0], x[1], x[2], x[3]
    return 1.10471 * weld**2 * length + 0.04811 * height * width * (L + length)


@inlined
def weld_shear(x: Vector, form: Beam) -> float:
    weld, length, height = x[0], x[1], x[2]
    arm = (weld + height) / 2
    radius = math.sqrt(length**2 / 4 + arm**2)
    polar_moment = form.moment_factor * weld * length * (length**2 / form.moment_divisor + arm**2)
    direct = P / (ROOT2 * weld * length)
    torsional = P * (L + length / 2) * radius / polar_moment
    return math.sqrt(direct**2 + direct * torsional * length / radius + torsional**2)


@inlined
def fill_beam(x: Vector, g: Vector, form: Beam) -> None:
    weld, length, height, width = x[0], x[1], x[2], x[3]
    buckling = 4.013 * form.buckling_modulus * height * width**3 / (6 * L**2)
    g[0] = weld_shear(x, form) - 13600
    g[1] = 6 * P * L / (width * height**2) - 30000
    g[2] = weld - width
    g[3] = 0.125 - weld
    g[4] = form.deflection_factor * P * L**3 / (E * height**3 * width) - 0.25
    g[5] = P - buckling * (1 - height / (2 * L) * math.sqrt(E / (4 * G)))
    if len(g) > 6:  # WBD1 has no limit on cost
        g[6] = 0.10471 * weld**2 + 0.04811 * height * width * (L + length) - 5


def beam_constraints(x: Vector, g: Vector) -> None:
    fill_beam(x, g, BEAM_AS_RUN)


def beam_constraints_printed(x: Vector, g: Vector) -> None:
    fill_beam(x, g, BEAM_PRINTED)


def beam_constraints_canonical(x: Vector, g: Vector) -> None:
    fill_beam(x, g, BEAM_CANONICAL)


def gear_train(x: Vector) -> float:
    return (1 / 6.931 - x[0] * x[1] / (x[2] * x[3])) ** 2


@inlined
def himmelblau(x: Vector) -> float:
    return 5.3578547 * x[2] ** 2 + 0.8356891 * x[0] * x[4]


def himmelblau_canonical(x: Vector) -> float:
    return himmelblau(x) + 37.293239 * x[0] - 40792.141


@inlined
def fill_himmelblau(x: Vector, g: Vector, sign: float) -> None:
    x1, x2, x3, x4, x5 = x[0], x[1], x[2], x[3], x[4]
    u = 85.334407 + 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4 - 0.0022053 * x3 * x5
    v = 80.51249 + 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2 + sign * 0.0021813 * x3**2
    w = 9.300961 + 0.0047026 * x3 * x5 + 0.0012547 * x1 * x3 + sign * 0.0019085 * x3 * x4
    g[0], g[1] = -u, u - 92
    g[2], g[3] = 90 - v, v - 110
    g[4], g[5] = 20 - w, w - 25


def himmelblau_constraints(x: Vector, g: Vector) -> None:
    fill_himmelblau(x, g, sign=-1.0)


def himmelblau_constraints_canonical(x: Vector, g: Vector) -> None:
    fill_himmelblau(x, g, sign=1.0)
